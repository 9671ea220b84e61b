import { setImmediate as nextTurn } from "node:timers/promises";
import { foldCase } from "../../common/text.js";
import type { Reader, Statements, Transaction } from "../../db/database.js";
import { addressesStillTrusted, addressForLock } from "../../users/addresses.js";
import { findUsers } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import type { User } from "../../users/user.js";
import { addressMayBeReused } from "../receipts/desired-state.js";
import { openQuestions, type Plan, plan } from "../receipts/plan.js";
import { applyPolicy } from "../receipts/policy.js";
import { IS_WATCHED, isWatched, questionsOf, type ReceiptRow, readRows, receiptId, recheck } from "../receipts/rows.js";
import { type Rules, storedTargets } from "../rules.js";
import { AccountEdits } from "./account-edits.js";
import { type AccountRow, addressKeysOf, keyRange } from "./account-rows.js";
import { type Claim, withClaim } from "./claims.js";
import { type Facts, readFacts } from "./facts.js";
import type { Write } from "./store-list.js";

// A sweep makes each user's plan from the store alone, without asking the target. It stores the owners that it finds,
// and has those receipts tried again that the stored accounts contradict.

/** A lock waits for one transaction of this size at most. */
const USERS_PER_COMMIT = 100;
const ACCOUNTS_PER_READ = 2000;

export interface StoredPlan extends Plan {
  facts: Facts;
  receipt: ReceiptRow | undefined;
}

/** What a lock of each user would do at a target, as far as the store knows. */
export async function plansFromStore(reader: Reader, rules: Rules, given: User[], now: number): Promise<StoredPlan[]> {
  // Anyone can sign up with any address, so only an activated user owns an account.
  const users = given.filter(({ state }) => state === "registered");
  const receipts = await readRows(
    reader,
    users.map(({ id }) => receiptId(rules.name, id)),
  );
  const subjects = [];
  for (const user of users) subjects.push({ userId: user.id, address: await addressForLock(reader, user, now) });
  return (await readFacts(reader, rules, subjects)).map((facts) => {
    const receipt = receipts.get(receiptId(rules.name, facts.userId));
    const draft = plan(rules, facts, addressMayBeReused(receipt, now));
    return { ...applyPolicy(draft, rules, facts, { holdsBlocks: false, userIsDeleted: false }), facts, receipt };
  });
}

/** Why a receipt must be tried again, if it must. */
function contradiction({ receipt, actions, facts }: StoredPlan): "seen-open" | "routine" | undefined {
  if (!receipt || !isWatched(receipt)) return undefined;
  const isKept = ({ block_key }: AccountRow): boolean => facts.reasons.some(({ row }) => row.block_key === block_key);
  const hasOpenAccount = actions.some(
    (action) =>
      action.do === "block" &&
      action.account.state === "open" &&
      (receipt.wanted === "blocked" || isKept(action.account)),
  );
  const questions = receipt.wanted === "blocked" ? openQuestions(actions).map(({ account }) => account.id) : [];
  const known = questionsOf(receipt).map(({ key }) => key);
  const isNew = (key: string): boolean => !known.includes(key);
  if ((hasOpenAccount || questions.length > 0) && receipt.proof !== null) return "seen-open";
  // A try that is under way may have read the store before this.
  const mayBeBehind =
    hasOpenAccount && receipt.state === "waiting" && receipt.failures === 0 && receipt.accounts !== "[]";
  return mayBeBehind || questions.some(isNew) || questions.length !== known.length ? "routine" : undefined;
}

/** Of two users who each have one of an account's addresses, the one with its main address gets it. */
function rank({ account, address }: Claim): number {
  return addressKeysOf(account).indexOf(address ?? "");
}

/** Resolves to whether any account has gained an owner. */
export async function sweepUsers(tx: Transaction, site: Site, rules: Rules, users: User[]): Promise<boolean> {
  const now = site.clock();
  const plans = await plansFromStore(tx, rules, users, now);
  const claims = plans.flatMap(({ facts, claims }) => claims.map((claim) => ({ ...claim, userId: facts.userId })));
  const edits = new AccountEdits(site, new Map(claims.map(({ account }) => [account.id, account])));
  for (const claim of claims.sort((one, other) => rank(one) - rank(other)))
    if (edits.get(claim.account.id)?.owner_id === null) edits.set(withClaim(claim.account, claim.userId, claim, now));
  if (claims.length > 0) await edits.save(tx, await storedTargets(tx));
  for (const cause of ["seen-open", "routine"] as const) {
    const ids = plans.flatMap((one) => (contradiction(one) === cause && one.receipt?.id) || []);
    await recheck(tx, ids, cause, now);
  }
  return claims.length > 0;
}

type Unowned = Pick<AccountRow, "id" | "addresses" | "login_name">;

/** The UserIDs of those who may claim one of these accounts. */
async function claimants(reader: Reader, { matchLogin }: Rules, accounts: Unowned[], now: number): Promise<string[]> {
  const { anyOf } = reader.dialect;
  const keys = accounts.flatMap(addressKeysOf);
  const logins = accounts.flatMap(({ addresses, login_name }) => (addresses === "[]" ? foldCase(login_name) : []));
  const byLogin = `SELECT owner_id AS id FROM target_accounts WHERE first_login ${anyOf} AND owner_id IS NOT NULL AND target || '' = ?`;
  const found = [
    ...(await reader.all<{ id: string }>(`SELECT id FROM users WHERE email_key ${anyOf}`, [keys])),
    ...(await addressesStillTrusted(reader, keys, now)),
    ...(matchLogin === undefined ? [] : await reader.all<{ id: string }>(byLogin, [logins, matchLogin])),
  ];
  return [...new Set(found.map(({ id }) => id))];
}

/** A target's accounts that have no owner, in small groups. */
export async function* unownedAccounts(reader: Reader, target: string): AsyncGenerator<Unowned[]> {
  const [start, end] = keyRange(target);
  const sql = `SELECT id, addresses, login_name FROM target_accounts WHERE owner_id IS NULL AND id > ? AND id < ?
    ORDER BY owner_id, id LIMIT ${ACCOUNTS_PER_READ}`;
  for (let after: string | undefined = start; after !== undefined; await nextTurn()) {
    const page: Unowned[] = await reader.all(sql, [after, end]);
    after = page[ACCOUNTS_PER_READ - 1]?.id;
    while (page.length > 0) yield page.splice(0, USERS_PER_COMMIT);
  }
}

/** The users whom a sweep must look at: those who may claim an account, and then those whose blocks are watched. */
async function* usersToSweep({ db, clock }: Site, rules: Rules): AsyncGenerator<string[]> {
  for await (const accounts of unownedAccounts(db, rules.name)) yield await claimants(db, rules, accounts, clock());
  const sql = `SELECT user_id FROM receipts WHERE target = ? AND ${IS_WATCHED} ORDER BY user_id`;
  const watched = await db.background.all<{ user_id: string }>(sql, [rules.name]);
  while (watched.length > 0) yield watched.splice(0, USERS_PER_COMMIT).map(({ user_id }) => user_id);
}

/** Has every target swept soon, by the node that works for it. */
export async function askForSweeps(tx: Statements, except = ""): Promise<void> {
  await tx.run("UPDATE targets SET needs_sweep = 1 WHERE needs_sweep <> 1 AND name <> ?", [except]);
}

/** Takes the write lock only for the users for whom something changes. */
export async function sweepTarget(site: Site, rules: Rules, write: Write): Promise<void> {
  const { db, clock } = site;
  const users = (reader: Reader, ids: string[]): Promise<User[]> => findUsers(reader, `id ${db.dialect.anyOf}`, [ids]);
  await write((tx) => tx.run("UPDATE targets SET needs_sweep = 2 WHERE name = ?", [rules.name]));
  for await (const ids of usersToSweep(site, rules)) {
    await nextTurn();
    const plans = ids.length === 0 ? [] : await plansFromStore(db, rules, await users(db, ids), clock());
    const affected = plans.flatMap((one) => (one.claims.length > 0 || contradiction(one) ? one.facts.userId : []));
    if (affected.length === 0) continue;
    await write(async (tx) => {
      if (await sweepUsers(tx, site, rules, await users(tx, affected))) await askForSweeps(tx, rules.name);
    });
  }
  await write((tx) => tx.run("UPDATE targets SET needs_sweep = 0 WHERE name = ? AND needs_sweep = 2", [rules.name]));
}
