import type { MatchedBy } from "../../api/inventory.js";
import { emailKey } from "../../common/email.js";
import { addressTerm, termsOfListed } from "../../common/likeness.js";
import { type RowChange, writeChanges } from "../../db/changed-columns.js";
import type { Reader, Transaction } from "../../db/database.js";
import type { Exemption } from "../matching.js";
import type { Rules } from "../rules.js";

/** What a scan or a lock has read of an account. */
export type Identity = {
  account_id: string;
  /** `gone` was read by its ID, and not shown. */
  state: "open" | "blocked" | "gone";
  name: string;
  location: string | null;
  login_name: string;
  first_name: string;
  last_name: string;
  /** The `nameKey` of its first and last name. Empty if the target shows none, and they are only guessed. */
  name_key: string;
  /** A list, as JSON. */
  addresses: string;
  exempt: Exemption | null;
};

export type Ownership = {
  owner_id: string | null;
  matched_by: MatchedBy | null;
  /** The key of the address that made it theirs, directly or by way of another account's login name. */
  matched_address: string | null;
  owned_since: number | null;
  link_id: string | null;
  /** The keys of the addresses that it has given up under this owner, as JSON. */
  former_addresses: string;
  ignored: number;
};

/** One account at one target. It outlasts the account itself while it has an owner. */
export type AccountRow = Identity &
  Ownership & {
    /** See `accountKey`. */
    id: string;
    target: string;
    /** The target's `systemId` when the account was last seen. */
    system_id: string;
    /** The ID of its row in `blocks`, which all targets that reach the account share. */
    block_key: string;
    /** Whether the last scan found it. */
    listed: number;
    /** Of what that scan read but the state, so that an unchanged account needs no write. */
    digest: string;
    no_password: number;
    /** The login name with which it was first seen, in folded case. */
    first_login: string;
    search_text: string;
  };

export type AccountChange = RowChange<AccountRow>;

/** The `digest` of an account that an earlier scan found, and the last one did not. */
export const DROPPED = "-";

export const NO_OWNER: Ownership = {
  owner_id: null,
  matched_by: null,
  matched_address: null,
  owned_since: null,
  link_id: null,
  former_addresses: "[]",
  ignored: 0,
};

export function accountKey(target: string, accountId: string): string {
  return `${target} ${accountId}`;
}

export function blockKey({ hasGlobalIds, systemId }: Rules, accountId: string): string {
  return `${hasGlobalIds ? "*" : systemId} ${accountId}`;
}

/** The bounds between which this target's keys lie. */
export function keyRange(target: string): [after: string, before: string] {
  return [`${target} `, `${target}!`];
}

/** Whether it was seen at a system that the target no longer names, where its ID may be a stranger's. */
export function isAtFormerSystem(rules: Rules, row: AccountRow): boolean {
  return row.system_id !== rules.systemId && !rules.hasGlobalIds;
}

export function addressesOf(row: Pick<Identity, "addresses">): string[] {
  return JSON.parse(row.addresses);
}

export function addressKeysOf(row: Pick<Identity, "addresses">): string[] {
  return addressesOf(row).map(emailKey);
}

/** Only an account in the last scan can be a look-alike. */
export function termsOf(row: AccountRow): string[] {
  return [...addressesOf(row).map(addressTerm), ...(row.listed ? termsOfListed(row) : [])];
}

export async function accountsByKey(reader: Reader, keys: readonly string[]): Promise<Map<string, AccountRow>> {
  const sql = `SELECT * FROM target_accounts WHERE id ${reader.dialect.anyOf}`;
  const rows = keys.length === 0 ? [] : await reader.all<AccountRow>(sql, [keys]);
  return new Map(rows.map((row) => [row.id, row]));
}

export function accountsOwnedBy(reader: Reader, userId: string): Promise<AccountRow[]> {
  return reader.all<AccountRow>("SELECT * FROM target_accounts WHERE owner_id = ? ORDER BY id", [userId]);
}

/** The accounts, at all targets, that have one of these addresses. */
export function accountsWithAddress(reader: Reader, addresses: readonly string[]): Promise<AccountRow[]> {
  const keys = `SELECT account_key FROM account_terms WHERE term ${reader.dialect.anyOf}`;
  return reader.all(`SELECT * FROM target_accounts WHERE id IN (${keys}) ORDER BY id`, [addresses.map(addressTerm)]);
}

function deleteTerms(tx: Transaction, keys: string[]): Promise<void> | undefined {
  if (keys.length > 0) return tx.execute(`DELETE FROM account_terms WHERE account_key ${tx.dialect.anyOf}`, [keys]);
  return undefined;
}

/** Writes accounts, and keeps `account_terms` in step. */
export async function saveAccounts(tx: Transaction, changes: AccountChange[]): Promise<void> {
  await writeChanges(tx, "target_accounts", changes);
  const indexed = ["listed", "addresses", "login_name", "name_key", "search_text"] as const;
  const outdated = changes.filter(({ before, after }) => indexed.some((column) => before?.[column] !== after[column]));
  await deleteTerms(
    tx,
    outdated.flatMap(({ before }) => before?.id ?? []),
  );
  await tx.insertRows(
    "account_terms",
    outdated.flatMap(({ after }) => termsOf(after).map((term) => ({ account_key: after.id, term }))),
  );
}

export async function deleteAccounts(tx: Transaction, keys: string[]): Promise<void> {
  if (keys.length > 0) await tx.execute(`DELETE FROM target_accounts WHERE id ${tx.dialect.anyOf}`, [keys]);
  await deleteTerms(tx, keys);
}
