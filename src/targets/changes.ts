import { inChunks } from "../common/chunks.js";
import { emailKey } from "../common/email.js";
import type { Transaction } from "../db/database.js";
import { addressesBefore, addressHistoriesOf, trustedAddress } from "../users/addresses.js";
import type { Site, UserChange } from "../users/site.js";
import type { User } from "../users/user.js";
import { AccountEdits } from "./inventory/account-edits.js";
import {
  type AccountRow,
  accountsOwnedBy,
  accountsWithAddress,
  addressKeysOf,
  NO_OWNER,
  saveAccounts,
} from "./inventory/account-rows.js";
import { eraseAccounts, noteOwnerDeleted } from "./inventory/erase.js";
import { askForSweeps, sweepUsers } from "./inventory/sweep.js";
import { rowAfter } from "./receipts/desired-state.js";
import { eraseAccountsAt } from "./receipts/erase.js";
import { eraseNamesInPastBlocks, type PastBlockRow, toPastBlock } from "./receipts/history.js";
import { questionsOf, type ReceiptRow, receiptId, recheck, rowsOfUsers, writeRows } from "./receipts/rows.js";
import { isConfigured, type StoredTarget, storedTargets } from "./rules.js";

/** Writes what the changes ask of each target. A receipt that is replaced goes into `past_blocks`. */
async function recordDesiredStates(
  tx: Transaction,
  targets: StoredTarget[],
  changes: UserChange[],
  rows: ReceiptRow[],
): Promise<void> {
  const stored = new Map(rows.map((row) => [row.id, row]));
  const changed = new Map<string, ReceiptRow>();
  const past: PastBlockRow[] = [];
  for (const target of targets) {
    for (const change of changes) {
      const id = receiptId(target.row.name, change.user.id);
      const before = changed.get(id) ?? stored.get(id);
      const row = rowAfter(target, change, before);
      if (!row) continue;
      changed.set(id, row);
      const isReplaced = change.what === "status" || row.wanted_at !== before?.wanted_at;
      if (before?.wanted === "blocked" && isReplaced) past.push(toPastBlock(before));
    }
  }
  await writeRows(tx, stored, [...changed.values()]);
  await tx.insertRows("past_blocks", past);
}

/** Gives a user the stored accounts that have their address, without waiting for the next scan. */
async function claimAccounts(tx: Transaction, site: Site, targets: StoredTarget[], user: User): Promise<void> {
  const unowned = (await accountsWithAddress(tx, [user.email, trustedAddress(user)])).filter(
    ({ owner_id }) => owner_id === null,
  );
  for (const { rules } of targets.filter(isConfigured)) {
    if (!unowned.some(({ target }) => target === rules.name)) continue;
    if (await sweepUsers(tx, site, rules, [user])) await askForSweeps(tx, rules.name);
  }
}

/** Gives up the accounts that only an address has brought which an admin has now taken back. */
async function giveUpAccounts(
  tx: Transaction,
  site: Site,
  targets: StoredTarget[],
  user: User,
  since: number,
): Promise<void> {
  const own = await accountsOwnedBy(tx, user.id);
  const address = emailKey(user.email);
  // An intruder's second change to the same address must not cost the user the accounts of their first one.
  const history = (await addressHistoriesOf(tx, [user.id])).get(user.id) ?? [];
  const kept = [address, ...addressesBefore(user.email, history).map(emailKey)];
  const cameInBetween = (account: AccountRow): boolean =>
    account.link_id === null &&
    (account.owned_since ?? 0) >= since &&
    !kept.includes(account.matched_address ?? address) &&
    !addressKeysOf(account).includes(address);
  const edits = new AccountEdits(site, new Map(own.map((account) => [account.id, account])));
  for (const account of own.filter(cameInBetween)) edits.set({ ...account, ...NO_OWNER });
  await edits.save(tx, targets);
  await askForSweeps(tx);
}

/** An erased account may still be someone else's way in, so the receipts that ask about it wait for a scan to list it again. */
async function keepQuestionsOpen(
  tx: Transaction,
  targets: StoredTarget[],
  erased: AccountRow[],
  now: number,
): Promise<void> {
  const sql =
    "SELECT * FROM receipts WHERE target = ? AND state IN ('unverified', 'failing', 'waiting') AND possible <> '[]'";
  for (const { row } of targets.filter(({ row }) => erased.some(({ target }) => target === row.name))) {
    const asks = (receipt: ReceiptRow): boolean =>
      questionsOf(receipt).some(({ key }) => erased.some(({ id }) => id === key));
    const ids = (await tx.all<ReceiptRow>(sql, [row.name])).filter(asks).map(({ id }) => id);
    if (ids.length === 0) continue;
    await tx.execute(`UPDATE receipts SET awaited_scan = ? WHERE id ${tx.dialect.anyOf}`, [
      row.last_begun_scan + 1,
      ids,
    ]);
    await recheck(tx, ids, "incomplete", now);
  }
}

/** Where a block is still to be finished, the accounts only leave the list. They are erased when that is done. */
async function eraseAccountsOf(tx: Transaction, targets: StoredTarget[], user: User, now: number): Promise<void> {
  const unfinished = (await rowsOfUsers(tx, [user.id]))
    .filter(({ due_at }) => due_at !== null)
    .map(({ target }) => target);
  const withAddress = user.state === "registered" ? await accountsWithAddress(tx, [trustedAddress(user)]) : [];
  const [own, unowned] = [await accountsOwnedBy(tx, user.id), withAddress.filter(({ owner_id }) => owner_id === null)];
  const keys = [[...own, ...unowned].map(({ id }) => id)];
  await tx.execute(`UPDATE account_dismissals SET name = '' WHERE account_key ${tx.dialect.anyOf}`, keys);
  await tx.execute("DELETE FROM account_dismissals WHERE user_id = ?", [user.id]);
  await eraseAccounts(tx, unowned);
  await noteOwnerDeleted(tx, own);
  await saveAccounts(
    tx,
    own.map((before) => ({ before, after: { ...before, listed: 0, digest: "" } })),
  );
  for (const { row } of targets) if (!unfinished.includes(row.name)) await eraseAccountsAt(tx, row.name, user.id);
  await eraseNamesInPastBlocks(tx, [user.id]);
  if (own.length + unowned.length === 0) return;
  await keepQuestionsOpen(tx, targets, [...own, ...unowned], now);
  await askForSweeps(tx);
}

async function recordOwners(tx: Transaction, site: Site, targets: StoredTarget[], change: UserChange): Promise<void> {
  const { user } = change;
  if (change.what === "deleted") return eraseAccountsOf(tx, targets, user, change.time);
  if (change.what === "address" && change.takenBackSince !== undefined)
    await giveUpAccounts(tx, site, targets, user, change.takenBackSince);
  if (change.what === "address" || change.what === "added") await claimAccounts(tx, site, targets, user);
}

/** Writes all that follows for the targets from changes to users, in the transaction that makes those changes. */
export function recordChanges(tx: Transaction, site: Site, changes: UserChange[]): Promise<void> {
  return inChunks(changes, async (chunk) => {
    const userIds = chunk.map(({ user }) => user.id);
    const [targets, rows] = await Promise.all([storedTargets(tx), rowsOfUsers(tx, userIds), site.audit.readHead(tx)]);
    if (targets.length === 0) return;
    await recordDesiredStates(tx, targets, chunk, rows);
    for (const change of chunk) await recordOwners(tx, site, targets, change);
  });
}
