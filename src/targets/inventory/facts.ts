import { emailKey } from "../../common/email.js";
import { groupBy } from "../../common/group-by.js";
import { addressTerm, loginParts, loginTerm, nameKey, nameTerm } from "../../common/likeness.js";
import type { Reader } from "../../db/database.js";
import { addressesBefore, addressHistoriesOf } from "../../users/addresses.js";
import { type Reason, readReasons } from "../receipts/reasons.js";
import { receiptId } from "../receipts/rows.js";
import type { Rules } from "../rules.js";
import { type AccountRow, addressesOf, termsOf } from "./account-rows.js";

/** What is known of one user at one target. A plan is made from these, and from nothing else. */
export interface Facts {
  userId: string;
  /** The address that a lock goes by. Null where only the accounts that are blocked already matter. */
  address: string | null;
  formerAddresses: string[];
  /** The `nameKey` of their first and last name. */
  name: string;
  /** Their own accounts at all targets, and the others that may concern them, by key. */
  accounts: Map<string, AccountRow>;
  /** The keys of the accounts that an admin has said are not theirs. */
  dismissed: Set<string>;
  /** The reasons for which their receipt at this target keeps accounts blocked. */
  reasons: Reason[];
}

export type Subject = Pick<Facts, "userId" | "address">;

export function ownAccounts({ accounts, userId }: Facts): AccountRow[] {
  return [...accounts.values()].filter(({ owner_id }) => owner_id === userId);
}

/** Reads each user's own side of the facts, in one round trip. */
export async function readOwnFacts(reader: Reader, target: string, subjects: Subject[]): Promise<Facts[]> {
  const { anyOf } = reader.dialect;
  const userIds = subjects.map(({ userId }) => userId);
  const searched = subjects.flatMap(({ userId, address }) => (address === null ? [] : userId));
  const ifSearched = <Row>(sql: string): Promise<Row[]> | Row[] => (searched.length ? reader.all(sql, [searched]) : []);
  const holders = userIds.map((id) => receiptId(target, id));
  const [accounts, reasons, names, dismissals, histories] = await Promise.all([
    reader.all<AccountRow>(
      `SELECT * FROM target_accounts WHERE id IN (SELECT id FROM target_accounts WHERE owner_id ${anyOf}
       UNION ALL SELECT account_key FROM block_reasons WHERE holder ${anyOf})`,
      [userIds, holders],
    ),
    readReasons(reader, holders),
    ifSearched<{ id: string; first_name: string; last_name: string }>(
      `SELECT id, first_name, last_name FROM users WHERE id ${anyOf}`,
    ),
    ifSearched<{ user_id: string; account_key: string }>(
      `SELECT user_id, account_key FROM account_dismissals WHERE user_id ${anyOf}`,
    ),
    searched.length ? addressHistoriesOf(reader, searched) : undefined,
  ]);
  const byKey = new Map(accounts.map((row) => [row.id, row]));
  const byOwner = groupBy(accounts, ({ owner_id }) => owner_id);
  const nameOf = new Map(names.map(({ id, first_name, last_name }) => [id, nameKey(first_name, last_name)]));
  const dismissed = groupBy(dismissals, ({ user_id }) => user_id);
  return subjects.map(({ userId, address }) => {
    const own = reasons.get(receiptId(target, userId)) ?? [];
    const known = [...(byOwner.get(userId) ?? []), ...own.flatMap(({ row }) => byKey.get(row.account_key) ?? [])];
    return {
      userId,
      address,
      formerAddresses: address === null ? [] : addressesBefore(address, histories?.get(userId) ?? []),
      name: nameOf.get(userId) ?? "",
      accounts: new Map(known.map((row) => [row.id, row])),
      dismissed: new Set(dismissed.get(userId)?.map(({ account_key }) => account_key)),
      reasons: own,
    };
  });
}

/** The addresses under which an account may be this user's: their own first, then their accounts', then former ones. */
export function addressesToSearch(facts: Facts, own: AccountRow[]): string[] {
  if (facts.address === null) return [];
  const all = [facts.address, ...own.flatMap(addressesOf), ...facts.formerAddresses];
  return [...groupBy(all, emailKey).values()].map(([first = ""]) => first);
}

/** The terms of the user's login names and of their address. An account with one of these terms has a login name like it. */
export function loginTermsOf({ address }: Facts, own: AccountRow[]): string[] {
  const logins = [address ?? "", ...own.flatMap(({ login_name, first_login }) => [login_name, first_login])];
  return [...new Set(logins)].map(loginParts).flatMap((parts) => (parts.length > 0 ? loginTerm(parts) : []));
}

/** Which further accounts a plan for one user must know of. */
export interface Lookup {
  terms: string[];
  keys: string[];
  /** With `matchLogin`: the login names that are theirs at the other target, unless someone else's are the same. */
  logins: string[];
}

export function lookupFor({ matchLogin }: Rules, facts: Facts, own: AccountRow[]): Lookup {
  if (facts.address === null) return { terms: [], keys: [], logins: [] };
  return {
    terms: [...addressesToSearch(facts, own).map(addressTerm), ...loginTermsOf(facts, own), nameTerm(facts.name)],
    keys: [],
    logins: own.flatMap(({ target, first_login }) => (target === matchLogin && first_login ? first_login : [])),
  };
}

/** Resolves to the accounts that each lookup asks for, in one round trip. */
export async function lookUpAccounts(reader: Reader, rules: Rules, lookups: Lookup[]): Promise<AccountRow[][]> {
  const { anyOf } = reader.dialect;
  const all = (part: keyof Lookup): string[] => [...new Set(lookups.flatMap((lookup) => lookup[part]))];
  const [terms, keys, logins] = [all("terms"), all("keys"), all("logins")];
  const [here, namesakes] = await Promise.all([
    terms.length + keys.length === 0
      ? []
      : reader.all<AccountRow>(
          `SELECT * FROM target_accounts WHERE target || '' = ? AND id IN (SELECT account_key FROM account_terms
           WHERE term ${anyOf} UNION ALL SELECT id FROM target_accounts WHERE id ${anyOf})`,
          [rules.name, terms, keys],
        ),
    logins.length === 0
      ? []
      : reader.all<AccountRow>(
          `SELECT * FROM target_accounts WHERE first_login ${anyOf} AND owner_id IS NOT NULL AND target || '' = ?`,
          [logins, rules.matchLogin ?? ""],
        ),
  ]);
  const byKey = new Map(here.map((row) => [row.id, row]));
  const byLogin = groupBy(namesakes, ({ first_login }) => first_login);
  const byTerm = groupBy(
    here.flatMap((row) => termsOf(row).map((term) => ({ term, row }))),
    ({ term }) => term,
  );
  return lookups.map((lookup) => [
    ...lookup.keys.flatMap((key) => byKey.get(key) ?? []),
    ...lookup.terms.flatMap((term) => byTerm.get(term)?.map(({ row }) => row) ?? []),
    ...lookup.logins.flatMap((login) => byLogin.get(login) ?? []),
  ]);
}

export function addAccounts({ accounts }: Facts, rows: AccountRow[]): void {
  for (const row of rows) if (!accounts.has(row.id)) accounts.set(row.id, row);
}

/** All that the store knows of these users at one target. */
export async function readFacts(reader: Reader, rules: Rules, subjects: Subject[]): Promise<Facts[]> {
  const all = await readOwnFacts(reader, rules.name, subjects);
  const lookups = all.map((facts) => lookupFor(rules, facts, ownAccounts(facts)));
  const found = await lookUpAccounts(reader, rules, lookups);
  for (const [index, facts] of all.entries()) addAccounts(facts, found[index] ?? []);
  return all;
}
