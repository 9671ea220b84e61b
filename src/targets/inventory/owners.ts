import { hash } from "node:crypto";
import { emailKey } from "../../common/email.js";
import type { Reader } from "../../db/database.js";
import { trustedAddress } from "../../users/addresses.js";
import type { User } from "../../users/user.js";
import type { AccountRow } from "./account-rows.js";

export type OwnedRow = AccountRow & { owner_id: string | null; link_id: string | null };

/** Anyone can sign up with any address, so only an activated user owns an account. */
const OWNER_BY_ADDRESS = `SELECT u.id FROM target_addresses t JOIN users u ON u.email_key = t.address_key
  WHERE t.account_key = a.id AND u.state = 'registered' ORDER BY t.position, u.twin LIMIT 1`;

/** Selects `OwnedRow`s, as `a`. The owner is the user who is linked to the account, or else the one who has its address. */
export const SELECT_OWNED: string = `SELECT a.*, l.link_id, coalesce(l.user_id, (${OWNER_BY_ADDRESS})) AS owner_id
  FROM target_accounts a LEFT JOIN account_links l ON l.id = a.id`;

/** The listed accounts, at all targets, that have one of these addresses. */
export function accountsWithAddress(reader: Reader, addresses: string[]): Promise<OwnedRow[]> {
  const keys = `SELECT account_key FROM target_addresses WHERE address_key ${reader.dialect.anyOf}`;
  return reader.all<OwnedRow>(`${SELECT_OWNED} WHERE a.id IN (${keys}) ORDER BY a.id`, [addresses.map(emailKey)]);
}

export function accountsByKey(reader: Reader, keys: string[]): Promise<OwnedRow[]> {
  return reader.all<OwnedRow>(`${SELECT_OWNED} WHERE a.id ${reader.dialect.anyOf} ORDER BY a.id`, [keys]);
}

/** The listed accounts that a lock of this user would reach by their address. */
export async function accountsByAddressOf(reader: Reader, user: User): Promise<OwnedRow[]> {
  if (user.state !== "registered") return [];
  return (await accountsWithAddress(reader, [trustedAddress(user)])).filter(({ link_id }) => link_id === null);
}

/** So many accounts are looked at for one search. An exact match sorts first. */
const MAX_FOUND_BY_LOGIN = 500;

/** The UserIDs of those who own an account whose login name starts with this word of a search. */
export async function ownersByLoginName(reader: Reader, word: string): Promise<string[]> {
  const sql = `${SELECT_OWNED} WHERE a.login_key >= ? AND a.login_key < ? ORDER BY a.login_key LIMIT ${MAX_FOUND_BY_LOGIN}`;
  const rows = await reader.all<OwnedRow>(sql, [word, `${word}\u{10ffff}`]);
  return rows.flatMap(({ owner_id }) => owner_id ?? []);
}

/** What is kept of an account whose owner was deleted. An ID can be a name, so it is hashed. */
export function deletedOwnerKey(accountKey: string): string {
  return hash("sha256", accountKey).slice(0, 32);
}

/** Those of these accounts whose owner was deleted. */
export async function withDeletedOwner(reader: Reader, accountKeys: string[]): Promise<Set<string>> {
  const sql = `SELECT id FROM deleted_owners WHERE id ${reader.dialect.anyOf}`;
  const found = new Set(
    (await reader.all<{ id: string }>(sql, [accountKeys.map(deletedOwnerKey)])).map(({ id }) => id),
  );
  return new Set(found.size === 0 ? [] : accountKeys.filter((key) => found.has(deletedOwnerKey(key))));
}
