import { addressTerm } from "../../common/likeness.js";
import type { Statements } from "../database.js";

/** Goes through a table, or a part of it, in the order of its IDs. */
export async function inPages<Row extends { id: string }>(
  tx: Statements,
  table: string,
  work: (rows: Row[]) => Promise<void>,
  condition = "1 = 1",
): Promise<void> {
  const sql = `SELECT * FROM ${table} WHERE id > ? AND ${condition} ORDER BY id LIMIT 500`;
  for (let rows = await tx.all<Row>(sql, [""]); rows.length > 0; rows = await tx.all<Row>(sql, [rows.at(-1)?.id ?? ""]))
    await work(rows);
}

/** Format 3 did not store a target's kind. Only a directory's accounts have a location, and their IDs are global. */
export function blockKeyOf(systemId: string, accountId: string, location: string | null | undefined): string {
  return `${location ? "*" : systemId} ${accountId}`;
}

export interface UnlistedAccount {
  id: string;
  name: string;
  place: string;
  location?: string | null;
  /** The key of its address, if that is known. */
  address?: string;
}

/** Adds an account that a link or a receipt knows of, and no list has. The next read fills in the rest. */
export async function addUnlistedAccount(
  tx: Statements,
  target: string,
  account: UnlistedAccount,
  isBlocked: boolean,
): Promise<void> {
  const { id: account_id, name, place: system_id, location = null, address } = account;
  const id = `${target} ${account_id}`;
  const unknown = { digest: "", login_name: "", first_name: "", last_name: "", search_text: "" };
  await tx.insertRows("target_accounts", [
    {
      ...{ id, target, account_id, name, location, system_id, ...unknown, listed: 0 },
      block_key: blockKeyOf(system_id, account_id, location),
      state: isBlocked ? "blocked" : "open",
      addresses: JSON.stringify(address ? [address] : []),
    },
  ]);
  if (address) await tx.insertRows("account_terms", [{ account_key: id, term: addressTerm(address) }]);
}
