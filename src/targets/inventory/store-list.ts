import { inChunks } from "../../common/chunks.js";
import type { Transaction } from "../../db/database.js";
import { refreshStatistics } from "../../db/statistics.js";
import type { Site } from "../../users/site.js";
import { findByAddresses } from "../matching.js";
import { receiptId, recheck } from "../receipts/rows.js";
import { storedTargets, updateTargetRow } from "../rules.js";
import type { Target } from "../target.js";
import { AccountEdits } from "./account-edits.js";
import {
  type AccountRow,
  accountKey,
  accountsByKey,
  DROPPED,
  deleteAccounts,
  keyRange,
  NO_OWNER,
} from "./account-rows.js";
import type { Differences, Source } from "./compare.js";
import { withIdentity } from "./sighting.js";

export const MANY_ROWS = 1000;
/** An address that more accounts have is nobody's own. */
const MAX_SHARING = 12;

/** Runs one small transaction, so that locks get their turn between them. Throws once the scan must stop. */
export type Write = <Result>(change: (tx: Transaction) => Promise<Result>) => Promise<Result>;

async function edit(
  tx: Transaction,
  site: Site,
  keys: string[],
  change: (stored: AccountRow | undefined, index: number) => AccountRow | undefined,
): Promise<void> {
  const edits = new AccountEdits(site, await accountsByKey(tx, keys));
  for (const [index, key] of keys.entries()) {
    const row = change(edits.get(key), index);
    if (row) edits.set(row);
  }
  await edits.save(tx, await storedTargets(tx));
}

/** An account that has an owner, or that an admin has ignored, is kept for the time when it returns. */
async function unlist(tx: Transaction, site: Site, keys: string[]): Promise<void> {
  const forgotten: string[] = [];
  await edit(tx, site, keys, (stored) => {
    if (stored?.owner_id === null && !stored.ignored) forgotten.push(stored.id);
    else if (stored) return { ...stored, listed: 0, digest: DROPPED };
    return undefined;
  });
  await deleteAccounts(tx, forgotten);
}

/** A list may show a part of a block as a whole one, so the receipts of such accounts read them again. */
async function recheckOwners(tx: Transaction, keys: string[], now: number): Promise<void> {
  const accounts = [...(await accountsByKey(tx, keys)).values()];
  const ids = accounts.flatMap(({ target, owner_id }) => (owner_id === null ? [] : receiptId(target, owner_id)));
  await recheck(tx, ids, "routine", now);
}

/** The accounts from another system that the first scan of this one has not found again are no longer anyone's. */
async function disownFormerSystem(site: Site, { name, systemId }: Target, write: Write): Promise<void> {
  const sql = "SELECT id FROM target_accounts WHERE id > ? AND id < ? AND system_id <> ?";
  const rows = await site.db.background.all<{ id: string }>(sql, [...keyRange(name), systemId]);
  const disown = (stored: AccountRow | undefined): AccountRow | undefined =>
    stored && stored.system_id !== systemId ? { ...stored, ...NO_OWNER, state: "gone" } : undefined;
  await inChunks(
    rows.map(({ id }) => id),
    (keys) => write((tx) => edit(tx, site, keys, disown)),
  );
}

/** An address card does not count towards `maxAccounts`, but only a search tells that an entry has no password. */
async function markAddressCards(site: Site, { target, driver, ask }: Source, write: Write): Promise<void> {
  const sql = `SELECT t.term FROM target_accounts a JOIN account_terms t ON t.account_key = a.id
    WHERE a.id > ? AND a.id < ? AND t.term LIKE 'a %' AND a.state = 'open' AND a.no_password = 0 GROUP BY t.term
    HAVING count(*) BETWEEN 2 AND ${MAX_SHARING} AND count(a.owner_id) < count(*)`;
  for (const { term } of await site.db.background.all<{ term: string }>(sql, keyRange(target.name))) {
    const cards = (await ask(() => findByAddresses(driver, [term.slice(2)]))).filter((one) => one.hasNoPassword);
    const keys = cards.map(({ id }) => accountKey(target.name, id));
    if (keys.length > 0) await write((tx) => edit(tx, site, keys, (stored) => stored && { ...stored, no_password: 1 }));
  }
}

/** Brings the stored list of a target's accounts up to date. */
export async function storeList(site: Site, source: Source, differences: Differences, write: Write): Promise<void> {
  const { target } = source;
  for (const page of differences.changed.drain()) {
    await inChunks(page, (chunk) => {
      const keys = chunk.map(({ account_id }) => accountKey(target.name, account_id));
      const listed = (stored: AccountRow | undefined, index: number): AccountRow | undefined => {
        const seen = chunk[index];
        return seen && { ...withIdentity(target, stored, seen), listed: 1, digest: seen.digest };
      };
      return write((tx) => edit(tx, site, keys, listed));
    });
  }
  await inChunks(differences.partlyBlocked, (keys) => write((tx) => recheckOwners(tx, keys, site.clock())));
  if (differences.changed.count >= MANY_ROWS)
    await refreshStatistics(site.db, "target_accounts (id, target, state, owner_id), account_terms");
  await inChunks(differences.gone, (keys) => write((tx) => unlist(tx, site, keys)));
  if (!target.hasGlobalIds) await disownFormerSystem(site, target, write);
  if (target.kind.hasAddressCards && differences.changed.count > 0) await markAddressCards(site, source, write);
  await write((tx) => updateTargetRow(tx, target.name, { list_place: target.systemId }));
}
