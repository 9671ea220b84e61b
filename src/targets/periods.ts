import { readHead } from "../audit/chain.js";
import type { Reader, Statements } from "../db/database.js";
import type { Rules } from "./rules.js";

/** A stretch of the audit log during which a target was configured in one way. A report needs to know that. */
export type PeriodRow = {
  target: string;
  first_sequence: number;
  /** Null while it lasts. */
  last_sequence: number | null;
  /** Its `on`, joined by commas. */
  statuses: string;
  from_scim: number;
  /** Null for a target of format 2 that has not been configured since, so that its kind is unknown. */
  hides_accounts: number | null;
};

export function readPeriods(reader: Reader): Promise<PeriodRow[]> {
  return reader.all<PeriodRow>("SELECT * FROM target_periods ORDER BY target, first_sequence");
}

/** Notes which targets a starting node has. Where nodes differ, the last one started counts. */
export async function recordPeriods(tx: Statements, targets: readonly Rules[]): Promise<void> {
  const { sequence } = await readHead(tx);
  const current = (await readPeriods(tx)).filter(({ last_sequence }) => last_sequence === null);
  const wanted = targets.map(({ name, on, fromScim, hidesAccounts }) => ({
    ...{ target: name, first_sequence: sequence + 1, statuses: on.join() },
    ...{ from_scim: Number(fromScim), hides_accounts: Number(hidesAccounts) },
  }));
  for (const { target, hides_accounts } of wanted) {
    const sql = "UPDATE target_periods SET hides_accounts = ? WHERE target = ? AND hides_accounts IS NULL";
    await tx.run(sql, [hides_accounts, target]);
  }
  const isSame = (old: PeriodRow, row: (typeof wanted)[number]): boolean =>
    old.target === row.target &&
    old.statuses === row.statuses &&
    old.from_scim === row.from_scim &&
    (old.hides_accounts ?? row.hides_accounts) === row.hides_accounts;
  for (const { target } of current.filter((old) => !wanted.some((row) => isSame(old, row)))) {
    await tx.run("UPDATE target_periods SET last_sequence = ? WHERE target = ? AND last_sequence IS NULL", [
      sequence,
      target,
    ]);
    await tx.run("DELETE FROM target_periods WHERE target = ? AND first_sequence > last_sequence", [target]);
  }
  await tx.insertRows(
    "target_periods",
    wanted.filter((row) => !current.some((old) => isSame(old, row))),
  );
}
