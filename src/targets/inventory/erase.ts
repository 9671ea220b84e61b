import { hash } from "node:crypto";
import type { Reader, Transaction } from "../../db/database.js";
import { type AccountRow, deleteAccounts } from "./account-rows.js";

/** What is kept of an account whose owner was deleted. An ID can be a name, so it is hashed. */
function deletedOwnerKey(accountKey: string): string {
  return hash("sha256", accountKey).slice(0, 32);
}

/** Notes that no scan is to add a user for these accounts. */
export async function noteOwnerDeleted(tx: Transaction, accounts: AccountRow[]): Promise<void> {
  for (const { id } of accounts)
    await tx.execute("INSERT INTO deleted_owners (id) VALUES (?) ON CONFLICT DO NOTHING", [deletedOwnerKey(id)]);
}

/** Erases the names and addresses of a deleted user's accounts. */
export async function eraseAccounts(tx: Transaction, accounts: AccountRow[]): Promise<void> {
  await noteOwnerDeleted(tx, accounts);
  await deleteAccounts(
    tx,
    accounts.map(({ id }) => id),
  );
}

/** Those of these accounts whose owner was deleted. */
export async function withDeletedOwner(reader: Reader, accountKeys: string[]): Promise<Set<string>> {
  const sql = `SELECT id FROM deleted_owners WHERE id ${reader.dialect.anyOf}`;
  const found = new Set(
    (await reader.all<{ id: string }>(sql, [accountKeys.map(deletedOwnerKey)])).map(({ id }) => id),
  );
  return new Set(found.size === 0 ? [] : accountKeys.filter((key) => found.has(deletedOwnerKey(key))));
}
