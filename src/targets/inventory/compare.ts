import { setImmediate as nextTurn } from "node:timers/promises";
import { plural } from "../../common/text.js";
import type { Reader } from "../../db/database.js";
import type { Driver, RemoteAccount } from "../kinds/kind.js";
import { findByAddresses } from "../matching.js";
import type { Target } from "../target.js";
import { type AccountRow, accountKey, accountsByKey, addressesOf, type Identity, keyRange } from "./account-rows.js";
import { PackedList } from "./packed-list.js";
import { digestOf, stateOf, toIdentity } from "./sighting.js";

/** The differences are kept in memory until the list is complete, so a target that lists without end must be stopped. */
const MAX_ACCOUNTS = 1_000_000;
const MAX_BYTES = 200 * 1024 * 1024;
/** What an entry of a Map takes, apart from its key. */
const BYTES_PER_ID = 64;
const MAX_PAGES_WITHOUT_NEWS = 100;
const STORED_PAGE = 2000;
/** Of the accounts that a list no longer has, so many are looked up one by one. */
const SPOT_CHECKS = 25;

export type Listed = Identity & Pick<AccountRow, "digest">;

/** What a complete list of a target's accounts changes in the stored one. */
export interface Differences {
  /** The accounts that are new or changed. */
  changed: PackedList<Listed>;
  /** The keys of the accounts that are no longer listed. */
  gone: string[];
  /** The keys of the accounts that have only a part of a block, which may not stop a login. */
  partlyBlocked: string[];
}

export interface Source {
  target: Target;
  driver: Driver;
  /** Makes a request to the target, and makes it again after a pause that the target asks for. */
  ask<Answer>(request: () => Promise<Answer>): Promise<Answer>;
  /** Is told how many accounts have been read so far. */
  onProgress(accounts: number): Promise<void>;
}

/** Each stored account's digest and state, by its ID. */
async function storedVersions(reader: Reader, target: string): Promise<Map<string, string>> {
  const versions = new Map<string, string>();
  const [start, end] = keyRange(target);
  const sql = `SELECT account_id, digest || state AS version FROM target_accounts WHERE id > ? AND id < ? AND listed = 1
    ORDER BY id LIMIT ${STORED_PAGE}`;
  for (let after = start; ; await nextTurn()) {
    const page = await reader.all<{ account_id: string; version: string }>(sql, [after, end]);
    for (const { account_id, version } of page) versions.set(account_id, version);
    const last = page[STORED_PAGE - 1];
    if (!last) return versions;
    after = accountKey(target, last.account_id);
  }
}

async function* allPages({ driver, ask }: Source): AsyncGenerator<RemoteAccount[]> {
  let cursor: string | undefined;
  do {
    const { accounts, next } = await ask(() => driver.list(cursor));
    yield accounts;
    cursor = next;
  } while (cursor !== undefined);
}

async function lookUp({ target, driver, ask }: Source, row: AccountRow): Promise<RemoteAccount[]> {
  const [address] = addressesOf(row);
  if (address !== undefined) return ask(() => findByAddresses(driver, [address]));
  // Elsewhere a read by ID can also find an account that has rightly left the list, such as one moved out of the base.
  if (!target.hidesAccounts) return [];
  const account = await ask(() => driver.read({ id: row.account_id }));
  return account ? [account] : [];
}

/** A server can cut a list short and call it complete, and one that changes while it is read can skip an account. */
async function requireGone(reader: Reader, source: Source, gone: string[]): Promise<void> {
  const step = Math.ceil(gone.length / SPOT_CHECKS);
  const sample = gone.filter((_, index) => index % step === 0);
  for (const row of (await accountsByKey(reader, sample)).values()) {
    const found = await lookUp(source, row);
    // Some systems leave blocked accounts out of their lists.
    if (found.some((account) => account.id === row.account_id && stateOf(account) === "open")) {
      throw new Error(
        `The list lacks ${plural(gone.length, "account")} that the last scan found, but a search still finds such an account. The list may be cut off. Scan again, and check the target's size limits.`,
      );
    }
  }
}

/** Reads all of a target's accounts, and writes nothing. Throws if the list may be incomplete. */
export async function compareWithTarget(reader: Reader, source: Source): Promise<Differences> {
  const { target } = source;
  const SEEN = "";
  const versions = await storedVersions(reader, target.name);
  const [changed, partlyBlocked]: [PackedList<Listed>, string[]] = [new PackedList(), []];
  let [count, idBytes, pagesWithoutNews] = [0, 0, 0];
  for await (const accounts of allPages(source)) {
    pagesWithoutNews++;
    const news: Listed[] = [];
    for (const account of accounts) {
      const stored = versions.get(account.id);
      if (stored === SEEN) continue;
      const digest = digestOf(target, account);
      if (stored !== digest + stateOf(account)) news.push({ ...toIdentity(target, account), digest });
      if (account.state === "partly-blocked") partlyBlocked.push(accountKey(target.name, account.id));
      versions.set(account.id, SEEN);
      [count, idBytes, pagesWithoutNews] = [count + 1, idBytes + account.id.length + BYTES_PER_ID, 0];
    }
    changed.add(news);
    if (count > MAX_ACCOUNTS) throw new Error(`The target lists over ${plural(MAX_ACCOUNTS, "account")}.`);
    if (idBytes + changed.bytes > MAX_BYTES)
      throw new Error("The target's list is too large to be kept. It may have no end.");
    if (pagesWithoutNews > MAX_PAGES_WITHOUT_NEWS) throw new Error("The target's list does not end: its pages repeat.");
    await source.onProgress(count);
  }
  if (count === 0) {
    throw new Error(
      "The target shows no account at all. Check where Lockkeeper searches, and its right to read there.",
    );
  }
  const gone: string[] = [];
  for (const [id, version] of versions) if (version !== SEEN) gone.push(accountKey(target.name, id));
  await requireGone(reader, source, gone);
  return { changed, gone, partlyBlocked };
}
