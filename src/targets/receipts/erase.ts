import { DAY } from "../../common/time.js";
import type { Database, Reader, Transaction } from "../../db/database.js";
import { accountsOwnedBy } from "../inventory/account-rows.js";
import { eraseAccounts } from "../inventory/erase.js";
import { MAX_LAG } from "./block.js";
import { erased } from "./desired-state.js";
import { type ReceiptRow, receiptId, writeRows } from "./rows.js";

/** How long the block of a deleted user is still tried. */
const FINISH_FOR = 7 * DAY;

const HAS_NO_REASON = "NOT EXISTS (SELECT 1 FROM block_reasons r WHERE r.account_id = blocks.account_id)";

/** Forgets a deleted user's accounts at one target, once nothing more is to be done there. Their blocks stay for good. */
export async function eraseAccountsAt(tx: Transaction, target: string, userId: string): Promise<void> {
  const own = (await accountsOwnedBy(tx, userId)).filter((account) => account.target === target);
  await tx.execute("DELETE FROM block_reasons WHERE holder = ?", [receiptId(target, userId)]);
  await tx.execute(`DELETE FROM blocks WHERE id ${tx.dialect.anyOf} AND ${HAS_NO_REASON}`, [
    own.map(({ block_key }) => block_key),
  ]);
  await eraseAccounts(tx, own);
}

/** Also for targets that are down, or no longer configured. */
export async function eraseOverdueAddresses(db: Database, now: number): Promise<void> {
  const overdue = (reader: Reader): Promise<ReceiptRow[]> =>
    reader.all("SELECT * FROM receipts WHERE deleted_at < ? LIMIT 50", [now - FINISH_FOR]);
  while ((await overdue(db)).length > 0) {
    await db.write(async (tx) => {
      const rows = await overdue(tx);
      await writeRows(tx, new Map(rows.map((row) => [row.id, row])), rows.map(erased));
      for (const { target, user_id } of rows) await eraseAccountsAt(tx, target, user_id);
    });
  }
}

/** A block that has ended is remembered only while the target may still show it. */
export async function forgetEndedBlocks(db: Database, now: number): Promise<void> {
  const isOver = `changed_at < ? AND ${HAS_NO_REASON}`;
  const page = `SELECT id FROM blocks WHERE ${isOver} LIMIT 500`;
  const ended = (): Promise<{ id: string }[]> => db.background.all(page, [now - MAX_LAG]);
  for (let rows = await ended(); rows.length > 0; rows = await ended()) {
    const values = [rows.map(({ id }) => id), now - MAX_LAG];
    await db.write((tx) => tx.run(`DELETE FROM blocks WHERE id ${tx.dialect.anyOf} AND ${isOver}`, values));
  }
}
