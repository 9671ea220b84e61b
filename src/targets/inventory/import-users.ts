import { emailKey } from "../../common/email.js";
import type { Reader, Transaction } from "../../db/database.js";
import { refreshStatistics } from "../../db/statistics.js";
import { addressesStillTrusted } from "../../users/addresses.js";
import { findUsers, insertUsers } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { newUser, type User } from "../../users/user.js";
import { type Rules, readTargetRow } from "../rules.js";
import {
  type AccountChange,
  type AccountRow,
  accountKey,
  accountsWithAddress,
  addressesOf,
  addressKeysOf,
  NO_OWNER,
  saveAccounts,
} from "./account-rows.js";
import { withDeletedOwner } from "./erase.js";
import { linkIdOf } from "./links.js";
import { MANY_ROWS, type Write } from "./store-list.js";
import { unownedAccounts } from "./sweep.js";

/**
 * The addresses of accounts that have an owner. Another account with one of them may be that person's too, and a user of
 * its own would hide that. This ends when an admin has dismissed it for them.
 */
async function addressesOfOwners(reader: Reader, known: AccountRow[], candidates: AccountRow[]): Promise<string[]> {
  const owned = known.filter(({ owner_id, state }) => owner_id !== null && state !== "gone");
  const sql = `SELECT user_id || ' ' || account_key AS pair FROM account_dismissals WHERE user_id ${reader.dialect.anyOf}`;
  const found =
    owned.length === 0 ? [] : await reader.all<{ pair: string }>(sql, [owned.map(({ owner_id }) => owner_id ?? "")]);
  const dismissed = new Set(found.map(({ pair }) => pair));
  const isInQuestion = ({ owner_id }: AccountRow, key: string): boolean =>
    candidates.some((account) => addressKeysOf(account).includes(key) && !dismissed.has(`${owner_id} ${account.id}`));
  return owned.flatMap((account) => addressKeysOf(account).filter((key) => isInQuestion(account, key)));
}

function mainAddress(row: Pick<AccountRow, "addresses">): string {
  return addressesOf(row)[0] ?? "";
}

/** For each of these addresses that may get a user: the accounts that would be that user's. The first has it as its main one. */
async function groupsOf(reader: Reader, { name }: Rules, addresses: string[], now: number): Promise<AccountRow[][]> {
  const keys = [...new Set(addresses.map(emailKey))];
  const known = await accountsWithAddress(reader, keys);
  const rows = known.filter(
    (row) =>
      row.target === name && row.listed && row.state === "open" && !row.exempt && !row.ignored && row.owner_id === null,
  );
  const { drill_account } = await readTargetRow(reader, name);
  const leftOut = await withDeletedOwner(
    reader,
    rows.map(({ id }) => id),
  );
  if (drill_account !== null) leftOut.add(accountKey(name, JSON.parse(drill_account).id));
  const holders = await findUsers(reader, `email_key ${reader.dialect.anyOf}`, [keys]);
  const taken = new Set([
    ...holders.map(({ email }) => emailKey(email)),
    ...(await addressesStillTrusted(reader, keys, now)).map(({ key }) => key),
    ...(await addressesOfOwners(reader, known, rows)),
  ]);
  const groups = new Map(keys.filter((key) => !taken.has(key)).map((key): [string, AccountRow[]] => [key, []]));
  for (const row of rows.filter(({ id }) => !leftOut.has(id)))
    for (const [position, key] of addressKeysOf(row).entries())
      groups.get(key)?.[position === 0 ? "unshift" : "push"](row);
  return [...groups].flatMap(([key, group]) => (group[0] && emailKey(mainAddress(group[0])) === key ? [group] : []));
}

/** Resolves to their number. */
async function addUsers(tx: Transaction, site: Site, rules: Rules, addresses: string[]): Promise<number> {
  const now = site.clock();
  const [users, linked]: [User[], Map<string, AccountChange>] = [[], new Map()];
  // Read again under the write lock, since an admin, the directory or another target's scan may have come first.
  for (const group of await groupsOf(tx, rules, addresses, now)) {
    const logins = group.filter(({ no_password }) => !no_password);
    const [main] = group;
    const [named] = logins;
    if (!main || !named || logins.length > rules.maxAccounts || group.some(({ id }) => linked.has(id))) continue;
    const names = { firstName: named.first_name, lastName: named.last_name, userName: named.login_name };
    const user = newUser({ ...names, email: mainAddress(main), fromScan: true }, site.tenant, now);
    users.push(user);
    for (const before of logins) {
      const link = { owner_id: user.id, owned_since: now, link_id: linkIdOf(site.secret, user.id, before.id) };
      linked.set(before.id, {
        before,
        after: { ...before, ...NO_OWNER, ...link, matched_by: "scan", matched_address: emailKey(user.email) },
      });
    }
  }
  if (users.length === 0) return 0;
  await insertUsers(tx, users);
  await saveAccounts(tx, [...linked.values()]);
  await tx.run("UPDATE targets SET scan_added = scan_added + ? WHERE name = ?", [users.length, rules.name]);
  return users.length;
}

/** Adds a user for each open account in the stored list that has an address and no owner. Resolves to their number. */
export async function importUsers(site: Site, rules: Rules, write: Write): Promise<number> {
  let [added, nextRefresh] = [0, MANY_ROWS];
  for await (const accounts of unownedAccounts(site.db, rules.name)) {
    const addresses = accounts.map(mainAddress).filter(Boolean);
    if ((await groupsOf(site.db, rules, addresses, site.clock())).length === 0) continue;
    added += await write((tx) => addUsers(tx, site, rules, addresses));
    if (added < nextRefresh) continue;
    nextRefresh *= 4;
    await refreshStatistics(site.db, "users (id, email_key, state), target_accounts (owner_id)");
  }
  return added;
}
