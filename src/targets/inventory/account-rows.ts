import { hash } from "node:crypto";
import { LIMITS } from "../../api/limits.js";
import { emailKey, isEmail } from "../../common/email.js";
import { cleanText, illegalCharacter, truncate } from "../../common/text.js";
import type { Statements } from "../../db/database.js";
import { guessNames } from "../../users/names.js";
import { searchWords } from "../../users/search/terms.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { accountName, hasAddress, reasonToExempt } from "../matching.js";
import type { Target } from "../target.js";

const MAX_ADDRESSES = 100;
/** With a longer ID, an index entry could pass PostgreSQL's limit. */
const MAX_ID_BYTES = 1000;

/** An account as the last scan found it. */
export type AccountRow = {
  /** See `accountKey`. */
  id: string;
  target: string;
  account_id: string;
  /** Of all that the scan read but the state, so that an unchanged account needs no write. */
  digest: string;
  /** Receipts keep this up to date between scans. */
  blocked: number;
  name: string;
  location: string | null;
  login_name: string;
  login_key: string;
  first_name: string;
  last_name: string;
  /** A list, as JSON. */
  addresses: string;
  search_text: string;
  /** Why no user is added for it, whoever has its address. */
  spared: string | null;
};

export function accountKey(target: string, accountId: string): string {
  return `${target} ${accountId}`;
}

/** The condition that a key is one of this target's, with its parameters. It can use the index on that key. */
export function keysOf(column: string, target: string): [string, string, string] {
  return [`${column} >= ? AND ${column} < ?`, `${target} `, `${target}!`];
}

export function addressesOf(row: Pick<AccountRow, "addresses">): string[] {
  return JSON.parse(row.addresses);
}

/** A system's own admins may block with only some of our marks. An account that does not say counts as open. */
export function looksBlocked({ state, mayLogIn }: RemoteAccount): boolean {
  return state === "blocked" || (state === "partly-blocked" && !mayLogIn);
}

function sparedBecause(target: Target, account: RemoteAccount): string | undefined {
  const isDrills = target.drill && hasAddress(account, target.drill.address);
  return reasonToExempt(target, account) ?? (isDrills ? "It is the drill's test account." : undefined);
}

export function digestOf(target: Target, account: RemoteAccount): string {
  const { name, location, loginName, addresses, person } = account;
  const read = [name, location, loginName, addresses, person, sparedBecause(target, account)];
  return hash("sha256", JSON.stringify(read), "base64").slice(0, 16);
}

function namesOf({ person = {} }: RemoteAccount, fallback: string): { firstName: string; lastName: string } {
  const [firstName, lastName] = [person.firstName, person.lastName].map((name = "") => cleanText(name, LIMITS.name));
  if (firstName && lastName) return { firstName, lastName };
  const guessed = guessNames(cleanText(person.displayName ?? "", LIMITS.profileText), fallback);
  // Many directories have only the surname as a field of its own, and the whole name in cn.
  const surnameIsPart = lastName && lastName !== guessed.firstName && !lastName.includes(" ");
  return { firstName: firstName || guessed.firstName, lastName: surnameIsPart ? lastName : guessed.lastName };
}

export function toAccountRow(target: Target, account: RemoteAccount): AccountRow {
  if (Buffer.byteLength(account.id) > MAX_ID_BYTES || illegalCharacter(account.id))
    throw new Error("An account has an ID that is too long, or that holds a control character.");
  const name = accountName(account);
  const login = cleanText(account.loginName ?? account.name, LIMITS.profileText);
  const byKey = new Map(account.addresses.map((address) => [emailKey(address), address.trim()]));
  const addresses = [...byKey.values()].filter(isEmail).slice(0, MAX_ADDRESSES);
  const { firstName, lastName } = namesOf(account, addresses[0] ?? login);
  return {
    id: accountKey(target.name, account.id),
    target: target.name,
    account_id: account.id,
    digest: digestOf(target, account),
    blocked: Number(looksBlocked(account)),
    name,
    // A place that cannot be stored is no loss, since the ID finds the account too.
    location: account.location === undefined || illegalCharacter(account.location) ? null : account.location,
    // A DN is no login name, and every search for "uid" would find it.
    login_name: login === account.location ? "" : login,
    login_key: login === account.location ? "" : truncate(searchWords(login).join(" "), LIMITS.profileText),
    first_name: firstName,
    last_name: lastName,
    addresses: JSON.stringify(addresses),
    search_text: searchWords([name, login, firstName, lastName, ...addresses].join(" ")).join(" "),
    spared: sparedBecause(target, account) ?? null,
  };
}

export async function deleteAccounts(tx: Statements, keys: string[]): Promise<void> {
  if (keys.length === 0) return;
  await tx.run(`DELETE FROM target_accounts WHERE id ${tx.dialect.anyOf}`, [keys]);
  await tx.run(`DELETE FROM target_addresses WHERE account_key ${tx.dialect.anyOf}`, [keys]);
}

export async function replaceAccounts(tx: Statements, rows: AccountRow[]): Promise<void> {
  await deleteAccounts(
    tx,
    rows.map(({ id }) => id),
  );
  await tx.insertRows("target_accounts", rows);
  await tx.insertRows(
    "target_addresses",
    rows.flatMap((row) =>
      addressesOf(row).map((address, position) => ({ account_key: row.id, position, address_key: emailKey(address) })),
    ),
  );
}

/** Notes what a receipt has read, so that a lock that came after the last scan does not look like a finding. */
export async function noteBlocked(tx: Statements, blockedByKey: Map<string, boolean>): Promise<void> {
  if (blockedByKey.size === 0) return;
  const listed = await tx.all<Pick<AccountRow, "id" | "blocked">>(
    `SELECT id, blocked FROM target_accounts WHERE id ${tx.dialect.anyOf}`,
    [[...blockedByKey.keys()]],
  );
  const stale = listed.filter(({ id, blocked }) => Number(blockedByKey.get(id)) !== blocked);
  await tx.updateRows(
    "target_accounts",
    stale.map(({ id, blocked }) => ({ id, blocked: 1 - blocked })),
  );
}
