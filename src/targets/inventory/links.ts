import { createHmac } from "node:crypto";
import { Fault } from "../../api/faults.js";
import type { IgnoredAccount } from "../../api/inventory.js";
import type { Origin } from "../../audit/log.js";
import { emailKey } from "../../common/email.js";
import { quote } from "../../common/text.js";
import type { Transaction } from "../../db/database.js";
import { trustedAddress } from "../../users/addresses.js";
import { type Caller, guardSensitiveChange, writeAs } from "../../users/caller.js";
import { findUser, requireUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { notRegistered, type User } from "../../users/user.js";
import { blockingStatuses } from "../receipts/desired-state.js";
import { newReason } from "../receipts/reasons.js";
import { isWatched, questionsOf, type ReceiptRow, readRows, receiptId, recheck } from "../receipts/rows.js";
import { type ConfiguredTarget, storedTargets } from "../rules.js";
import { AccountEdits } from "./account-edits.js";
import {
  type AccountRow,
  accountKey,
  accountsByKey,
  accountsOwnedBy,
  addressKeysOf,
  NO_OWNER,
} from "./account-rows.js";
import { askForSweeps, plansFromStore } from "./sweep.js";

// What an admin says of an account: whose it is, whose it is not, and that it is no person's.

/** It is the same whenever this user and this account meet, so a review sees that a change was taken back. */
export function linkIdOf(secret: string, userId: string, key: string): string {
  return createHmac("sha256", secret).update(`link ${userId} ${key}`).digest("hex").slice(0, 32);
}

function sensitively<T>(
  site: Site,
  caller: Caller,
  change: (tx: Transaction, origin: Origin) => Promise<T>,
): Promise<T> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    return change(tx, origin);
  });
}

async function requireAccount(tx: Transaction, target: string, accountId: string): Promise<AccountRow> {
  const key = accountKey(target, accountId);
  const account = (await accountsByKey(tx, [key])).get(key);
  if (account) return account;
  throw new Fault(
    "not-found",
    `No scan or lock has seen an account with the ID ${quote(accountId)} at ${target}. If it is new, scan again.`,
  );
}

async function describeOwner(tx: Transaction, userId: string): Promise<string> {
  const owner = await findUser(tx, userId);
  return owner ? `${owner.email} (${owner.id})` : "a deleted user";
}

/** The change may also make the account a possible one of other users, or end that. A sweep finds them. */
async function store(
  tx: Transaction,
  site: Site,
  origin: Origin,
  before: AccountRow,
  after: AccountRow,
): Promise<void> {
  const edits = new AccountEdits(site, new Map([[before.id, before]]));
  edits.set(after);
  await edits.save(tx, await storedTargets(tx), origin);
  await askForSweeps(tx);
}

async function receiptOf(tx: Transaction, target: string, userId: string): Promise<ReceiptRow | undefined> {
  const id = receiptId(target, userId);
  return (await readRows(tx, [id])).get(id);
}

/** Also a restore that is failing may depend on the account. */
async function retryReceipt(tx: Transaction, target: string, userId: string, now: number): Promise<void> {
  const id = receiptId(target, userId);
  await recheck(tx, [id], "incomplete", now);
  const unfinished = "wanted = 'restored' AND hold_blocks = 0 AND due_at IS NOT NULL";
  await tx.run(`UPDATE receipts SET revision = revision + 1, due_at = 0 WHERE id = ? AND ${unfinished}`, [id]);
}

/** Refuses to take an account from its owner without `Move`, or in a way that would open it. */
async function requireMovable(
  tx: Transaction,
  account: AccountRow,
  move: boolean,
  taker: { isBlocked: boolean; holds: boolean },
): Promise<void> {
  if (account.owner_id === null) return;
  const whose = await describeOwner(tx, account.owner_id);
  const receipt = await receiptOf(tx, account.target, account.owner_id);
  if (receipt && isWatched(receipt) && !(receipt.hold_blocks ? taker.holds : taker.isBlocked)) {
    const message = `The account is kept blocked for ${whose}, and this link would end that. If it is not theirs, dismiss it for them first.`;
    throw new Fault("wrong-state", message);
  }
  if (account.link_id !== null && !move)
    throw new Fault(
      "wrong-state",
      `The account is linked to ${whose}. To take it from them, move it (--move on the command line).`,
    );
}

/** Makes an account this user's. If they are locked or disabled, it is blocked at once. */
export function linkAccount(
  site: Site,
  caller: Caller,
  userId: string,
  target: ConfiguredTarget,
  { accountId, move }: { accountId: string; move: boolean },
): Promise<void> {
  return sensitively(site, caller, async (tx, origin) => {
    const [user, { name }, { time }] = [await requireUser(tx, userId), target.rules, origin];
    if (user.state !== "registered") throw notRegistered(user);
    const account = await requireAccount(tx, name, accountId);
    const isTheirs = account.owner_id === userId;
    if (isTheirs && account.link_id !== null) return;
    const receipt = await receiptOf(tx, name, userId);
    const isBlocked = blockingStatuses(target, user, time, receipt?.wanted_for).length > 0;
    if (!isTheirs) await requireMovable(tx, account, move, { isBlocked, holds: receipt?.hold_blocks === 1 });
    const link = { matched_by: "link", link_id: linkIdOf(site.secret, userId, account.id) } as const;
    const owned = isTheirs ? account : { ...account, ...NO_OWNER, owner_id: userId, owned_since: time };
    await store(tx, site, origin, account, { ...owned, ...link });
    await tx.run("DELETE FROM account_dismissals WHERE user_id = ? AND account_key = ?", [userId, account.id]);
    // With this reason in place at once, the former owner's receipt does not open the account in between.
    if (isBlocked || (receipt?.hold_blocks && account.state === "blocked"))
      await tx.upsertRows("block_reasons", [newReason(receiptId(name, userId), account)]);
    if (isBlocked) tx.defer(site.userChanges, { what: "sync", user, time, targets: [name], bulk: false });
    site.audit.append(tx, origin, {
      type: "user.account.linked",
      userId,
      after: { Target: name, LinkID: link.link_id },
    });
  });
}

function withoutLink(account: AccountRow, user: User): AccountRow {
  const address = emailKey(trustedAddress(user));
  if (!addressKeysOf(account).includes(address)) return { ...account, ...NO_OWNER };
  return { ...account, link_id: null, matched_by: "address", matched_address: address };
}

/** The account stays theirs if it has their address. Otherwise our block for them ends. */
export function unlinkAccount(site: Site, caller: Caller, userId: string, linkId: string): Promise<void> {
  return sensitively(site, caller, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    const account = (await accountsOwnedBy(tx, userId)).find(({ link_id }) => link_id === linkId);
    if (!account) throw new Fault("not-found", `This user has no link ${quote(linkId)}.`);
    await store(tx, site, origin, account, withoutLink(account, user));
    await retryReceipt(tx, account.target, userId, origin.time);
  });
}

async function isInPlan(tx: Transaction, user: User, { id, target }: AccountRow, now: number): Promise<boolean> {
  const rules = (await storedTargets(tx)).find(({ row }) => row.name === target)?.rules;
  const [plan] = rules ? await plansFromStore(tx, rules, [user], now) : [];
  const keys = plan?.actions.map((action) => ("account" in action ? action.account.id : action.reason.row.account_key));
  const asked = plan?.receipt ? questionsOf(plan.receipt).map(({ key }) => key) : [];
  return [...(keys ?? []), ...asked].includes(id);
}

/** Says that an account is not this user's, until an admin links it. Our block for them ends. */
export function dismissAccount(
  site: Site,
  caller: Caller,
  userId: string,
  target: string,
  accountId: string,
): Promise<void> {
  return sensitively(site, caller, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    if (userId === caller.userId)
      throw new Fault("own-account", "You cannot say that an account is not your own. Ask another Site Admin.");
    const account = await requireAccount(tx, target, accountId);
    const sql = "INSERT INTO account_dismissals (user_id, account_key, name) VALUES (?, ?, ?) ON CONFLICT DO NOTHING";
    const concernsThem = account.owner_id === userId || (await isInPlan(tx, user, account, origin.time));
    if ((await tx.run(sql, [userId, account.id, account.name])) === 0) return;
    if (!concernsThem)
      throw new Fault("wrong-state", `${quote(account.name)} is neither this user's account nor a possible one.`);
    if (account.owner_id === userId) await store(tx, site, origin, account, { ...account, ...NO_OWNER });
    await retryReceipt(tx, target, userId, origin.time);
    const after = { Target: target, LinkID: account.link_id ?? linkIdOf(site.secret, userId, account.id) };
    site.audit.append(tx, origin, { type: "user.account.dismissed", userId, after });
  });
}

/** Marks an account without an owner as no person's, or takes that back. */
export function ignoreAccount(
  site: Site,
  caller: Caller,
  target: string,
  { accountId, isIgnored, comments }: { accountId: string; isIgnored: boolean; comments?: string },
): Promise<IgnoredAccount> {
  return sensitively(site, caller, async (tx, origin) => {
    const account = await requireAccount(tx, target, accountId);
    if (isIgnored && account.owner_id !== null) {
      const whose = await describeOwner(tx, account.owner_id);
      throw new Fault("wrong-state", `The account belongs to ${whose}. Dismiss it for them first.`);
    }
    if (account.ignored !== Number(isIgnored)) {
      await store(tx, site, origin, account, { ...account, ignored: Number(isIgnored) });
      const after = { Target: target, LinkID: linkIdOf(site.secret, "nobody", account.id) };
      site.audit.append(tx, origin, { type: `target.account.${isIgnored ? "" : "un"}ignored`, comments, after });
    }
    return { ID: accountId, Name: account.name, Ignored: isIgnored };
  });
}
