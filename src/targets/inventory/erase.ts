import type { Statements } from "../../db/database.js";
import type { UserChange } from "../../users/site.js";
import { rowsOfUser } from "../receipts/read.js";
import { accountsOf } from "../receipts/rows.js";
import { accountKey, deleteAccounts } from "./account-rows.js";
import { linksOfUser } from "./link-rows.js";
import { recheckOtherUsers } from "./links.js";
import { accountsByAddressOf, deletedOwnerKey } from "./owners.js";

/**
 * Erases the names and addresses of a deleted user's accounts, and notes that no scan is to add a user for them.
 * Resolves to the news with the user's links, since a block that is under way must still reach those accounts.
 */
export async function eraseAccountsOf(tx: Statements, news: UserChange): Promise<UserChange> {
  const { user, time } = news;
  const links = await linksOfUser(tx, user.id);
  await tx.run("DELETE FROM account_links WHERE user_id = ?", [user.id]);
  for (const link of links) await recheckOtherUsers(tx, link, time);
  const listed = [...links, ...(await accountsByAddressOf(tx, user))].map(({ id }) => id);
  await deleteAccounts(tx, listed);
  const inReceipts = (await rowsOfUser(tx, user.id)).flatMap((row) =>
    accountsOf(row).flatMap(({ id, tie }) => (tie === "disowned" ? [] : accountKey(row.target, id))),
  );
  for (const key of new Set([...listed, ...inReceipts])) {
    await tx.run("INSERT INTO deleted_owners (id) VALUES (?) ON CONFLICT DO NOTHING", [deletedOwnerKey(key)]);
  }
  return { ...news, links };
}
