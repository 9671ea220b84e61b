import type { ReceiptState } from "../../api/targets.js";
import type { Statements } from "../../db/database.js";
import { accountsOf, type ReceiptRow } from "./rows.js";

/** How a block stood when a later status change took its receipt over. Reports are made from these. */
export type PastBlockRow = Pick<ReceiptRow, "user_id" | "wanted_at" | "target" | "revision" | "blocked_at"> & {
  state: ReceiptState;
  /** The names of its accounts, as JSON. */
  names: string;
};

export function toPastBlock(row: ReceiptRow): PastBlockRow {
  const { user_id, wanted_at, target, revision, blocked_at } = row;
  const names = JSON.stringify(accountsOf(row).map(({ name }) => name));
  // A check that is under way, or that got no answer, takes nothing from what was proven.
  return { user_id, wanted_at, target, revision, state: row.proof ?? row.state, blocked_at, names };
}

export async function eraseNamesInPastBlocks(tx: Statements, userIds: string[]): Promise<void> {
  await tx.run(`UPDATE past_blocks SET names = '[]' WHERE user_id ${tx.dialect.anyOf}`, [userIds]);
}
