import type { CommitBatch, Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import { AccountEdits } from "../inventory/account-edits.js";
import { accountsByKey } from "../inventory/account-rows.js";
import { type Claim, withClaim } from "../inventory/claims.js";
import { withRead } from "../inventory/sighting.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { type StoredTarget, storedTargets, type TargetRow } from "../rules.js";
import type { Target } from "../target.js";
import type { StoredBlock } from "./block.js";
import { eraseAccountsAt } from "./erase.js";
import type { AccountRef } from "./ledger.js";
import { type BlockRow, type LiveReason, type ReasonRow, reasonsForAccounts } from "./reasons.js";
import { type ReceiptRow, readRows, recheck, writeRows } from "./rows.js";

/** Gives the receipt after a try. `stored` may be about a later status change than the try was. */
export type ReceiptChange = (
  stored: ReceiptRow,
  tx: Transaction,
  target: TargetRow,
) => Promise<ReceiptRow> | ReceiptRow;

/** What one ledger stores at once. It is stored whole, or not at all. */
export interface Entry {
  site: Site;
  target: Target;
  holder: string;
  /** As the try read it. */
  receipt: ReceiptRow | undefined;
  change?: ReceiptChange;
  /** Whether nothing is to be stored if the receipt has changed since. */
  mustBeCurrent: boolean;
  sightings: [key: string, RemoteAccount | undefined][];
  claims: Claim[];
  /** Each block that the try has gone by, with the version that it read. */
  blocks: { key: string; accountId: string; version: number; next: StoredBlock | undefined }[];
  /** Undefined drops a reason. */
  reasons: [id: string, ReasonRow | undefined][];
  /** The account whose restore is about to be sent. */
  restores?: AccountRef;
  /** The IDs of the accounts whose restore was sent. */
  restored?: string[];
  isStored?: boolean;
}

/** What the store holds as a commit begins, and what the entries so far have made of it. */
interface Snapshot {
  targets: StoredTarget[];
  receipts: Map<string, ReceiptRow>;
  accounts: AccountEdits;
  versions: Map<string, number>;
  liveReasons: LiveReason[];
}

async function readSnapshot(tx: Transaction, site: Site, entries: Entry[]): Promise<Snapshot> {
  const blockKeys = entries.flatMap(({ blocks }) => blocks.map(({ key }) => key));
  const sql = `SELECT id, version FROM blocks WHERE id ${tx.dialect.anyOf}`;
  const [targets, receipts, accounts, versions, liveReasons] = await Promise.all([
    storedTargets(tx),
    readRows(
      tx,
      entries.flatMap(({ receipt }) => receipt?.id ?? []),
    ),
    accountsByKey(
      tx,
      entries.flatMap(({ sightings, claims }) => [
        ...sightings.map(([key]) => key),
        ...claims.map(({ account }) => account.id),
      ]),
    ),
    blockKeys.length === 0 ? [] : tx.all<Pick<BlockRow, "id" | "version">>(sql, [blockKeys]),
    reasonsForAccounts(
      tx,
      entries.flatMap(({ restores, restored = [] }) => restores?.account_id ?? restored),
    ),
    site.audit.readHead(tx),
  ]);
  const byKey = new Map(versions.map(({ id, version }) => [id, version]));
  return { targets, receipts, accounts: new AccountEdits(site, accounts), versions: byKey, liveReasons };
}

/** Whether all that the entry rests on is still so. */
function isValid(entry: Entry, snapshot: Snapshot, receipt: ReceiptRow | undefined): boolean {
  const { holder, restores } = entry;
  const wasErased = receipt?.due_at === null;
  if (wasErased || (entry.mustBeCurrent && receipt?.revision !== entry.receipt?.revision)) return false;
  const keepsBlocked = (other: LiveReason): boolean =>
    other.block_key === restores?.block_key && other.holder !== holder && other.in_force === 1;
  const isTaken = ({ account }: Claim): boolean =>
    (snapshot.accounts.get(account.id)?.owner_id ?? receipt?.user_id) !== receipt?.user_id;
  return (
    entry.blocks.every(({ key, version }) => (snapshot.versions.get(key) ?? 0) === version) &&
    !(restores && snapshot.liveReasons.some(keepsBlocked)) &&
    !entry.claims.some(isTaken)
  );
}

function editAccounts(
  { site, target, receipt, sightings, claims }: Entry,
  edits: AccountEdits,
  isCurrent: boolean,
): void {
  for (const [key, seen] of sightings) {
    const stored = edits.get(key);
    if (seen) edits.set(withRead(target, stored, seen), receipt);
    else if (stored && stored.state !== "gone") edits.set({ ...stored, state: "gone" }, receipt);
  }
  if (!receipt || !isCurrent) return;
  for (const claim of claims) {
    const row = edits.get(claim.account.id);
    if (row?.owner_id === null) edits.set(withClaim(row, receipt.user_id, claim, site.clock()), receipt);
  }
}

/** The receipts that may have confirmed an account just before we opened it. Two URLs may lead to one system. */
function affectedByRestore({ holder, receipt, restored = [], blocks }: Entry, { liveReasons }: Snapshot): string[] {
  if (restored.length === 0) return [];
  const isAffected = (other: LiveReason): boolean =>
    restored.includes(other.account_id) &&
    other.holder !== holder &&
    (other.user_id === receipt?.user_id || blocks.some(({ key }) => key === other.block_key));
  return liveReasons.filter(isAffected).map((other) => other.holder);
}

/** The entries that share a commit share their statements. */
export const ledgerEntries: CommitBatch<Entry> = {
  async write(tx, entries): Promise<void> {
    const site = entries[0]?.site;
    if (!site) return;
    const snapshot = await readSnapshot(tx, site, entries);
    const [receipts, blocks] = [new Map<string, ReceiptRow>(), new Map<string, BlockRow>()];
    const [reasons, affected] = [new Map<string, ReasonRow | undefined>(), new Set<string>()];
    for (const entry of entries) {
      const target = snapshot.targets.find(({ row }) => row.fingerprint === entry.target.fingerprint)?.row;
      const receipt = entry.receipt && snapshot.receipts.get(entry.receipt.id);
      entry.isStored = target !== undefined && isValid(entry, snapshot, receipt);
      if (!target || !entry.isStored) continue;
      editAccounts(entry, snapshot.accounts, receipt?.revision === entry.receipt?.revision);
      for (const { key: id, accountId: account_id, next } of entry.blocks) {
        if (!next) continue;
        const { version, state, restoringBy: restoring_by } = next;
        snapshot.versions.set(id, version);
        blocks.set(id, {
          id,
          account_id,
          version,
          state: JSON.stringify(state),
          restoring_by,
          changed_at: site.clock(),
        });
      }
      for (const [id, row] of entry.reasons) {
        reasons.set(id, row);
        if (row?.ending === null) snapshot.liveReasons.push({ ...row, target: null, user_id: null, in_force: 1 });
      }
      for (const id of affectedByRestore(entry, snapshot)) affected.add(id);
      if (receipt && entry.change) receipts.set(receipt.id, await entry.change(receipt, tx, target));
    }
    await writeRows(tx, snapshot.receipts, [...receipts.values()]);
    await tx.upsertRows("blocks", [...blocks.values()]);
    await tx.upsertRows(
      "block_reasons",
      [...reasons.values()].filter((row) => row !== undefined),
    );
    const dropped = [...reasons].flatMap(([id, row]) => (row ? [] : id));
    if (dropped.length > 0) await tx.execute(`DELETE FROM block_reasons WHERE id ${tx.dialect.anyOf}`, [dropped]);
    await snapshot.accounts.save(tx, snapshot.targets);
    await recheck(tx, [...affected], "incomplete", site.clock());
    const finished = [...receipts.values()].filter(
      ({ id, deleted_at }) => !deleted_at && snapshot.receipts.get(id)?.deleted_at,
    );
    for (const { target, user_id } of finished) await eraseAccountsAt(tx, target, user_id);
  },
  committed: () => undefined,
};
