import type { RemoteAccount } from "../kinds/kind.js";
import { accountName, findByAddress, reasonToExempt, reasonToExemptAddress } from "../matching.js";
import { failureOf, type ReconcileContext, readAccount, remember, takeSteps } from "./account-steps.js";
import { end, NOTHING_TO_UNDO } from "./decide.js";
import { asReported, isFollowed, isOurs, isToBeReported, type ManagedAccount } from "./managed-account.js";
import { type Candidate, exclusions, isCurrent, withLinks, withMatches } from "./select.js";
import {
  type AccountResult,
  EARLIER_BLOCK_STAYS,
  type Summary,
  summarizeBlock,
  summarizeRestore,
} from "./summarize.js";

/** What a user's status asks of one target. */
export interface DesiredState {
  /** The address whose accounts are to be blocked. Null if the user is let in. */
  address: string | null;
  /** An intruder may have chosen it, to turn the lock away from their account. */
  addressInDoubt: boolean;
  /** The time of the status change. */
  wantedAt: number;
  disabledAt: number | null;
  /** For a user who is let in: our blocks stay. */
  holdBlocks: boolean;
  userIsDeleted: boolean;
}

const NO_RESTORE = 'This target has "restore": false.';
const EARLIER_MATCH_STAYS = "The account that was matched earlier stays blocked.";

/** Reads an account, and goes on with what was read. A failure to read is that account's result. */
async function withRead<Result>(
  tools: ReconcileContext,
  account: ManagedAccount,
  next: (candidate: Candidate) => Result | Promise<Result>,
): Promise<Result | AccountResult> {
  let seen: RemoteAccount | undefined;
  try {
    seen = await readAccount(tools, account);
  } catch (error) {
    return { account, seen, outcome: failureOf(error) };
  }
  return next({ account, seen });
}

function leave(tools: ReconcileContext, account: ManagedAccount, reason: string | undefined): AccountResult {
  const step = end(account, reason);
  return { account: remember(tools, step.account), seen: undefined, outcome: step.outcome };
}

export async function restoreAccount(
  tools: ReconcileContext,
  wantedAt: number,
  account: ManagedAccount,
): Promise<AccountResult> {
  const restore = (candidate: Candidate): Promise<AccountResult> => takeSteps(tools, "restore", wantedAt, candidate);
  if (!isOurs(account)) {
    // Only the receipt's list of accounts needs this read, so a target that is down fails nothing.
    return restore({ account, seen: await readAccount(tools, account).catch(() => undefined) });
  }
  const reason = await tools.store.handOver(account);
  return reason ? leave(tools, account, reason) : withRead(tools, account, restore);
}

/** Also where the block has failed or is someone else's, since a session may outlast either. */
async function endSessions(tools: ReconcileContext, result: AccountResult): Promise<AccountResult> {
  const { account, seen, outcome } = result;
  if (!seen) return result;
  if (!tools.driver.endSessions) return { ...result, sessions: "unsupported" };
  if (account.sessions) return { ...result, sessions: account.sessions };
  try {
    const sessions = await tools.driver.endSessions(seen);
    // While the account is open, new sessions can begin, so each try must end them again.
    return {
      ...result,
      sessions,
      account: outcome.is === "blocked" ? remember(tools, { ...account, sessions }) : account,
    };
  } catch (error) {
    const reason = `The sessions there could not be ended. ${failureOf(error).reason}`;
    return { ...result, sessions: "failed", outcome: outcome.is === "failed" ? outcome : { is: "failed", reason } };
  }
}

/** Reads each account that is the user's by today's address and configuration. */
async function readCurrent(
  tools: ReconcileContext,
  address: string,
  matches: RemoteAccount[],
): Promise<(Candidate | AccountResult)[]> {
  const read: (Candidate | AccountResult)[] = [];
  for (const account of tools.store.accounts) {
    if (account.phase === "ended" || !isCurrent(account, tools.rules, address)) continue;
    const match = matches.find(({ id }) => id === account.id);
    // A search may be older than a read by ID, or leave the state out.
    const searchIsEnough = match && !isFollowed(account) && match.state !== "unknown";
    read.push(searchIsEnough ? { account, seen: match } : await withRead(tools, account, (candidate) => candidate));
  }
  return read;
}

/** Restores accounts that are no longer this user's. Resolves to the first failure. */
async function restoreOthers(
  tools: ReconcileContext,
  desired: DesiredState,
  accounts: ManagedAccount[],
): Promise<string | undefined> {
  let failure: string | undefined;
  for (const account of desired.userIsDeleted ? [] : accounts) {
    const { outcome, account: after } =
      account.tie && !tools.rules.restore
        ? leave(tools, account, NO_RESTORE)
        : await restoreAccount(tools, desired.wantedAt, account);
    const isLeft = outcome.is === "left" && outcome.reason !== NOTHING_TO_UNDO && account.tie;
    // The name belongs to the account's new owner now, whose deletion must erase it.
    const name = isLeft ? after.id : "";
    const nameless = after.tie && after.ending ? { ...after, name, location: undefined } : after;
    // This receipt may have worse news to tell, so the receipt of the unlock reports a block that is left too.
    remember(tools, isLeft ? nameless : asReported(nameless, desired.wantedAt));
    if (isLeft && isOurs(account))
      failure ??= `${account.name} is no longer this user's, and is not restored. ${outcome.reason}`;
    if (outcome.is === "failed")
      failure ??= `${account.name} was matched earlier, and is not yet restored. ${outcome.reason}`;
  }
  return failure;
}

/**
 * Giving a locked user a new address is part of cleaning up, and must not open their account. So while that address
 * finds nothing, the accounts that were matched earlier are kept blocked. Resolves to the summary that includes them.
 */
async function keepEarlierAccounts(
  tools: ReconcileContext,
  wantedAt: number,
  earlier: ManagedAccount[],
  ofLinks: Summary,
): Promise<Summary> {
  const results: AccountResult[] = [];
  for (const account of earlier) results.push(await keepBlocked(tools, wantedAt, account));
  const summary = summarizeBlock(results, tools.rules, undefined);
  if (summary.state === "not-found" || !isDone(ofLinks)) return ofLinks;
  return summary.state === "confirmed" ? { ...ofLinks, detail: EARLIER_MATCH_STAYS } : summary;
}

function isDone({ state }: Summary): boolean {
  return state === "confirmed" || state === "not-found";
}

/** Where accounts may be hidden, the blocks of a user's other accounts say nothing about a linked one that is missing. */
function hiddenLink({ rules }: ReconcileContext, summary: Summary, results: AccountResult[]): string | undefined {
  if (!rules.kind.hidesAccounts || summary.state !== "confirmed") return undefined;
  const hidden = results.find(
    ({ account, outcome }) =>
      account.tie === "linked" && account.place === rules.place && outcome.is === "missing" && !isOurs(account),
  );
  return (
    hidden &&
    `The target does not show the linked account ${hidden.account.name}, so it may be open. If it was deleted there, end the link.`
  );
}

/** Searches by address and reads the links. Resolves to the matches, or to why the search failed. */
async function findAccounts(
  tools: ReconcileContext,
  desired: DesiredState,
  address: string,
): Promise<{ matches: RemoteAccount[]; failure?: string }> {
  const { rules, driver, store, clock } = tools;
  const search = await findByAddress(driver, address).then(
    (found) => ({ found, failure: undefined }),
    (error: unknown) => ({ found: [], failure: failureOf(error).reason }),
  );
  const { own, foreign } = await store.links([...search.found, ...store.accounts]);
  const matches = search.found.filter(({ id }) => !foreign.includes(id));
  // After a failed search, the accounts that we know already are still kept blocked.
  const known = search.failure ? store.accounts : withMatches(store.accounts, matches, rules, address, clock());
  // A deletion ends all links, but no block. And only a search shows that an account lacks the user's address.
  const linksMayEnd = !search.failure && !desired.userIsDeleted;
  const isDisowned = ({ id, tie }: ManagedAccount): boolean =>
    foreign.includes(id) || (tie === "linked" && linksMayEnd);
  const untied = known.map(
    (account): ManagedAccount => (isDisowned(account) ? { ...account, tie: "disowned" } : account),
  );
  store.accounts = withLinks(untied, own, address, clock());
  return { matches, failure: search.failure };
}

/** Such an account is not blocked, since the former address may be the wrong one just as well. An admin must decide. */
async function openUnderFormerAddress({ rules, driver, store }: ReconcileContext): Promise<string | undefined> {
  for (const address of await store.formerAddresses()) {
    const found = await findByAddress(driver, address);
    const { foreign } = await store.links(found);
    const isKnown = (id: string): boolean =>
      foreign.includes(id) || store.accounts.some((one) => one.id === id && isFollowed(one));
    const open = found.find((one) => one.state !== "blocked" && !isKnown(one.id) && !reasonToExempt(rules, one));
    if (open) {
      return `The user's address was changed shortly before the lock, and an account with a former address is open: ${accountName(open)}. If an intruder made that change, change the address back. If not, accept the change in the user's review.`;
    }
  }
  return undefined;
}

async function blockAll(tools: ReconcileContext, desired: DesiredState, address: string): Promise<Summary> {
  const { rules, store } = tools;
  const spared = reasonToExemptAddress(rules, address);
  if (spared)
    return { state: "skipped", detail: store.accounts.some(isOurs) ? `${spared} ${EARLIER_BLOCK_STAYS}` : spared };
  const { matches, failure } = await findAccounts(tools, desired, address);
  const candidates = await readCurrent(tools, address, matches);
  const excluded = exclusions(candidates, rules, desired.disabledAt);
  const results: AccountResult[] = [];
  for (const [index, candidate] of candidates.entries()) {
    const { account, seen } = candidate;
    const outcome = excluded[index];
    if ("outcome" in candidate) results.push(candidate);
    else if (outcome)
      results.push({
        account: remember(tools, { ...account, blocked: seen && seen.state === "blocked" }),
        seen,
        outcome,
      });
    else results.push(await endSessions(tools, await takeSteps(tools, "block", desired.wantedAt, candidate)));
  }
  let summary = summarizeBlock(results, rules, failure);
  const others = store.accounts.filter((account) => isFollowed(account) && !isCurrent(account, rules, address));
  const earlier = others.filter(({ tie }) => !tie);
  // A linked account that lacks the address does not show that the address is the right one.
  const byAddress = results.filter(({ account }) => !account.tie || matches.some(({ id }) => id === account.id));
  if (!failure && byAddress.every(({ outcome }) => outcome.is === "missing"))
    summary = await keepEarlierAccounts(tools, desired.wantedAt, earlier, summary);
  // An account that an earlier address or configuration matched is restored only once the right one is blocked.
  const isRightOneBlocked =
    byAddress.some(({ outcome }) => outcome.is === "blocked") && /^(confirmed|unverified)$/.test(summary.state);
  const notRestored = await restoreOthers(tools, desired, isRightOneBlocked ? others : others.filter(({ tie }) => tie));
  const doubt =
    hiddenLink(tools, summary, results) ??
    (isDone(summary) && desired.addressInDoubt ? await openUnderFormerAddress(tools) : undefined);
  return doubt
    ? { ...summary, state: "unverified", detail: doubt }
    : { ...summary, detail: summary.detail ?? notRestored };
}

function keepBlocked(tools: ReconcileContext, wantedAt: number, account: ManagedAccount): Promise<AccountResult> {
  return withRead(tools, account, async (candidate): Promise<AccountResult> => {
    const reason = candidate.seen && reasonToExempt(tools.rules, candidate.seen);
    return reason
      ? { ...candidate, outcome: { is: "spared", reason } }
      : endSessions(tools, await takeSteps(tools, "block", wantedAt, candidate));
  });
}

async function restoreAll(tools: ReconcileContext, desired: DesiredState): Promise<Summary> {
  const { wantedAt } = desired;
  const reasonToKeep = desired.userIsDeleted
    ? "The user was deleted, so nothing is restored."
    : !tools.rules.restore && NO_RESTORE;
  const results: AccountResult[] = [];
  for (const account of tools.store.accounts) {
    if (!isToBeReported(account, wantedAt)) continue;
    if (account.ending) results.push(leave(tools, account, account.ending.reason));
    else if (reasonToKeep) results.push(leave(tools, account, reasonToKeep));
    else
      results.push(
        await (desired.holdBlocks && isOurs(account) ? keepBlocked : restoreAccount)(tools, wantedAt, account),
      );
  }
  return reasonToKeep ? { state: "skipped", detail: reasonToKeep } : summarizeRestore(results);
}

/** One try at making a user's accounts at a target what their status asks for. Throws if the target asks us to wait. */
export function reconcile(tools: ReconcileContext, desired: DesiredState): Promise<Summary> {
  return desired.address === null ? restoreAll(tools, desired) : blockAll(tools, desired, desired.address);
}
