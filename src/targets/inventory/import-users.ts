import { setImmediate as nextTurn } from "node:timers/promises";
import { emailKey } from "../../common/email.js";
import type { Reader, Transaction } from "../../db/database.js";
import { refreshStatistics } from "../../db/statistics.js";
import { addressesStillTrusted } from "../../users/addresses.js";
import { findUsers, insertUsers } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { newUser, type User } from "../../users/user.js";
import { readHealth } from "../health/state.js";
import { findByAddress } from "../matching.js";
import type { Target } from "../target.js";
import { accountKey, addressesOf, keysOf } from "./account-rows.js";
import type { Source } from "./compare.js";
import { type LinkRow, newLink } from "./link-rows.js";
import { accountsWithAddress, type OwnedRow, SELECT_OWNED, withDeletedOwner } from "./owners.js";
import { MANY_ROWS, type Write } from "./store-list.js";

/** A lock waits for one such transaction at most. */
const USERS_PER_COMMIT = 100;
const ACCOUNTS_PER_READ = 2000;

/** The open accounts that have an address and no owner, page by page. */
async function* ownerless(reader: Reader, target: string): AsyncGenerator<string[]> {
  const [, start, end] = keysOf("id", target);
  const sql = `SELECT id, CASE WHEN blocked = 0 AND spared IS NULL AND owner_id IS NULL THEN addresses ELSE '[]' END AS addresses
    FROM (${SELECT_OWNED} WHERE a.id > ? AND a.id < ? ORDER BY a.id LIMIT ${ACCOUNTS_PER_READ}) AS page ORDER BY id`;
  for (let after: string | undefined = start; after !== undefined; await nextTurn()) {
    const page: Pick<OwnedRow, "id" | "addresses">[] = await reader.all(sql, [after, end]);
    const addresses = page.flatMap((row) => addressesOf(row)[0] ?? []);
    while (addresses.length > 0) yield addresses.splice(0, USERS_PER_COMMIT);
    after = page[ACCOUNTS_PER_READ - 1]?.id;
  }
}

/** The accounts that a lock still holds on to, though their addresses have changed. They have an owner already. */
async function followedByReceipts(reader: Reader, rows: OwnedRow[]): Promise<Set<string>> {
  const sql = `SELECT r.target, a.account_id FROM receipt_accounts a JOIN receipts r ON r.id = a.receipt_id
    WHERE a.account_id ${reader.dialect.anyOf} AND r.followed > 0`;
  const found = await reader.all<{ target: string; account_id: string }>(sql, [rows.map((row) => row.account_id)]);
  return new Set(found.map(({ target, account_id }) => accountKey(target, account_id)));
}

/** A user with one of these would be the owner a second time. A blocked account's main address may have gone to a new hire. */
function addressesOfOwner(row: OwnedRow): string[] {
  if (row.owner_id === null) return [];
  return addressesOf(row)
    .slice(row.blocked ? 1 : 0)
    .map(emailKey);
}

/** For each of these addresses that may get a user: the accounts that would be that user's. The first has it as its main one. */
async function groupsOf(reader: Reader, target: Target, addresses: string[], now: number): Promise<OwnedRow[][]> {
  const keys = [...new Set(addresses.map(emailKey))];
  const listed = await accountsWithAddress(reader, keys);
  const rows = listed.filter(
    (row) => row.target === target.name && !row.blocked && row.spared === null && row.owner_id === null,
  );
  const { drill_account } = await readHealth(reader, target.name);
  const leftOut = new Set([
    ...(await withDeletedOwner(
      reader,
      rows.map(({ id }) => id),
    )),
    ...(await followedByReceipts(reader, rows)),
    ...(drill_account === null ? [] : [accountKey(target.name, JSON.parse(drill_account).id)]),
  ]);
  const holders = await findUsers(reader, `email_key ${reader.dialect.anyOf}`, [keys]);
  const taken = new Set([
    ...holders.map(({ email }) => emailKey(email)),
    ...(await addressesStillTrusted(reader, keys, now)),
    ...listed.flatMap(addressesOfOwner),
  ]);
  const groups = new Map(keys.filter((key) => !taken.has(key)).map((key): [string, OwnedRow[]] => [key, []]));
  for (const row of rows.filter(({ id }) => !leftOut.has(id))) {
    for (const [position, address] of addressesOf(row).entries()) {
      groups.get(emailKey(address))?.[position === 0 ? "unshift" : "push"](row);
    }
  }
  return [...groups].flatMap(([key, group]) => (group[0] && emailKey(mainAddress(group[0])) === key ? [group] : []));
}

function mainAddress(row: OwnedRow): string {
  return addressesOf(row)[0] ?? "";
}

/** An address card does not count towards `maxAccounts`, but only a search tells that an entry has no password. */
async function findAddressCards({ target, driver, ask }: Source, groups: OwnedRow[][]): Promise<Set<string>> {
  const cards = new Set<string>();
  for (const [first, ...others] of groups) {
    if (!first || others.length === 0 || others.length > 2 * target.maxAccounts + 10) continue;
    for (const { id, hasNoPassword } of await ask(() => findByAddress(driver, mainAddress(first)))) {
      if (hasNoPassword) cards.add(accountKey(target.name, id));
    }
  }
  return cards;
}

async function addUsers(
  tx: Transaction,
  site: Site,
  target: Target,
  addresses: string[],
  cards: Set<string>,
): Promise<void> {
  const now = site.clock();
  const [users, links]: [User[], Map<string, LinkRow>] = [[], new Map()];
  // Read again under the write lock, since an admin, the directory or another target's scan may have come first.
  for (const group of await groupsOf(tx, target, addresses, now)) {
    const logins = group.filter(({ id }) => !cards.has(id));
    const [main] = group;
    const [named] = logins;
    if (!main || !named || logins.length > target.maxAccounts || group.some(({ id }) => links.has(id))) continue;
    const names = { firstName: named.first_name, lastName: named.last_name, userName: named.login_name };
    const user = newUser({ ...names, email: mainAddress(main), fromScan: true }, site.tenant, now);
    users.push(user);
    for (const row of logins) links.set(row.id, newLink(site.secret, target.place, user.id, row));
  }
  if (users.length === 0) return;
  await insertUsers(tx, users);
  await tx.insertRows("account_links", [...links.values()]);
  await tx.run("UPDATE targets SET scan_added = scan_added + ? WHERE name = ?", [users.length, target.name]);
}

/** Adds a user for each open account in the stored list that has an address and no owner. */
export async function importUsers(site: Site, source: Source, write: Write): Promise<void> {
  const { target } = source;
  let [added, nextRefresh] = [0, MANY_ROWS];
  for await (const addresses of ownerless(site.db, target.name)) {
    const groups = await groupsOf(site.db, target, addresses, site.clock());
    const cards = await findAddressCards(source, groups);
    if (groups.length > 0) await write((tx) => addUsers(tx, site, target, addresses, cards));
    added += groups.length;
    if (added < nextRefresh) continue;
    nextRefresh *= 4;
    await refreshStatistics(site.db, "users (id, email_key, state), account_links (id, user_id)");
  }
}
