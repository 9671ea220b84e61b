import { groupBy } from "../common/group-by.js";
import type { Row, Statements } from "./database.js";

/** A row as it is stored, if it is, and as it is to be. */
export interface RowChange<Stored> {
  before: Stored | undefined;
  after: Stored;
}

function difference(before: Row, after: Row): Row {
  const changed: Row = { id: after.id ?? null };
  for (const column in after) if (after[column] !== before[column]) changed[column] = after[column] ?? null;
  return changed;
}

/** Inserts the new rows. Of the others it writes only the columns that differ, which spares the other columns' indexes. */
export async function writeChanges(tx: Statements, table: string, changes: RowChange<Row>[]): Promise<void> {
  const [added, updated]: [Row[], Row[]] = [[], []];
  for (const { before, after } of changes) {
    if (!before) added.push(after);
    else if (before !== after) updated.push(difference(before, after));
  }
  await tx.insertRows(table, added);
  for (const [columns, rows] of groupBy(updated, (row) => Object.keys(row).join()))
    if (columns !== "id") await tx.updateRows(table, rows);
}
