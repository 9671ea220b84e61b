import { DAY } from "../../common/time.js";
import type { BlockAttributes, RemoteAccount } from "../kinds/kind.js";
import { isInDoubt, isOurs, MAX_LAG, type ManagedAccount, mayBeStale } from "./managed-account.js";

/** All that the next step for one account depends on. */
export interface Situation {
  goal: "block" | "restore";
  /** The time of the status change that asks for it. */
  wantedAt: number;
  account: ManagedAccount;
  /** What was just read. Undefined if the target does not show the account. */
  seen: RemoteAccount | undefined;
  /** The write that this try has sent. `before` is the account as it would be without it. */
  write?: { accepted: boolean; before: ManagedAccount };
  /** How often this try has read the account again. */
  reads: number;
  /** Whether a missing account may merely be hidden, or be at a system that is no longer the target. */
  mayBeHidden: boolean;
  now: number;
}

/** How one account ends a try. `left` is not restored, on purpose. */
export type Outcome = { is: "blocked" | "missing" | "restored" } | { is: "left" | "failed"; reason: string };

/** `account` is what to remember. For a write it is stored first, so that no write can be forgotten. */
export type Step =
  | {
      do: "write";
      account: ManagedAccount;
      blockAttributes: BlockAttributes;
      ifRefused: ManagedAccount;
      drifted: boolean;
    }
  | { do: "claim"; account: ManagedAccount }
  | { do: "read"; account: ManagedAccount; afterMs: number }
  | { do: "finish"; account: ManagedAccount; outcome: Outcome };

/** The pauses before each read of a write that does not show at once. */
const READ_BACK_PAUSES_MS = [0, 100, 400, 1000];
/** How long a restore waits for a directory's account that has gone missing. */
const SEARCH_FOR_LOST_ACCOUNT = 7 * DAY;

export const NOTHING_TO_UNDO = "There is no block of Lockkeeper's to undo.";

const REASONS = {
  blockedBefore: "The account was already blocked when the lock reached it, so Lockkeeper leaves it as it is.",
  otherBlock: "Our block is undone, but the account also has a block, or a part of one, that Lockkeeper did not make.",
  neverSeenOpen:
    "The target never said whether the account was open, so Lockkeeper does not open it. Check it there, and restore it by hand.",
  notShownYet: "The target does not show the account, though it was restored a moment ago.",
  hidden: "The target no longer shows the account, so it must be restored there by hand.",
  lost: "The blocked account can no longer be found, so our block may still be on it. It was deleted, or moved to where the service account cannot see it.",
};

function finish(account: ManagedAccount, outcome: Outcome): Step {
  return { do: "finish", account, outcome };
}

/** Ends our care for an account. With a reason, it was not restored. */
export function end(account: ManagedAccount, reason?: string): Extract<Step, { do: "finish" }> {
  const forgotten = { changes: {}, neverSeenOpen: undefined, hasDrifted: undefined, sessions: undefined };
  return {
    do: "finish",
    account: { ...account, ...forgotten, phase: "ended", ending: { reason } },
    outcome: reason === undefined ? { is: "restored" } : { is: "left", reason },
  };
}

function readAgainOrFail({ goal, account, reads }: Situation): Step {
  const afterMs = READ_BACK_PAUSES_MS[reads];
  if (afterMs !== undefined) return { do: "read", account, afterMs };
  return finish(account, { is: "failed", reason: `The target took the ${goal}, but does not show it.` });
}

/** A write that was accepted and then read back leaves no doubt of its own. A block over a block shows nothing. */
function withWriteSeen({ goal, account, write }: Situation): ManagedAccount {
  const wasSeen = write?.accepted && !(goal === "block" && write.before.blocked);
  return wasSeen ? { ...account, doubtUntil: write.before.doubtUntil } : account;
}

function sendBlock({ account, now }: Situation, seen: RemoteAccount, drifted: boolean): Step {
  const changes = { ...account.changes };
  for (const [name, set] of Object.entries(seen.attributesToSet)) {
    // An unknown value may be our own block, so it never replaces what we saw before.
    if (seen.state !== "unknown" || !changes[name]) changes[name] = { was: seen.blockAttributes[name] ?? "", set };
  }
  const neverSeenOpen = seen.state === "unknown" && (!isOurs(account) || account.neverSeenOpen);
  const present = Object.entries(seen.blockAttributes).filter(([name]) => seen.state === "blocked" || name in changes);
  const open = { ...account, sessions: undefined, hasDrifted: drifted || account.hasDrifted };
  const sent: ManagedAccount = { ...open, phase: "block-sent", changes, neverSeenOpen };
  const unsent: ManagedAccount = { ...open, phase: isOurs(account) ? account.phase : "matched" };
  return {
    do: "write",
    blockAttributes: { ...Object.fromEntries(present), ...seen.attributesToSet },
    account: { ...sent, doubtUntil: now + MAX_LAG },
    // Even if this block is refused, an earlier one may still land.
    ifRefused: isInDoubt(account, now) ? sent : unsent,
    drifted,
  };
}

function decideBlock(situation: Situation, wasBlocked: boolean): Step {
  const { account, seen, write, reads, mayBeHidden, now } = situation;
  const { phase } = account;
  if (!seen) {
    if (mayBeHidden && mayBeStale(account, now)) return finish(account, { is: "failed", reason: REASONS.notShownYet });
    const removedByUs = mayBeHidden && (phase === "block-sent" || phase === "removed-by-us");
    if (!removedByUs) return finish(account, { is: "missing" });
    return finish({ ...withWriteSeen(situation), phase: "removed-by-us", blocked: true }, { is: "blocked" });
  }
  // After a restore, only a new block makes sure.
  if (seen.state !== "blocked" || mayBeStale(account, now)) {
    return write ? readAgainOrFail(situation) : sendBlock(situation, seen, wasBlocked && seen.state !== "blocked");
  }
  if (isOurs(account)) {
    return finish({ ...withWriteSeen(situation), phase: "blocked-by-us", neverSeenOpen: undefined }, { is: "blocked" });
  }
  // At first sight it may be the block of another receipt, which is about to be undone.
  if (phase !== "blocked-by-others" && reads === 0) return { do: "claim", account: { ...account, phase: "matched" } };
  return finish({ ...withWriteSeen(situation), phase: "blocked-by-others" }, { is: "blocked" });
}

/** While an earlier write may still land, the account is remembered as it is, and read again later. */
function endUnlessInDoubt({ now }: Situation, account: ManagedAccount, reason?: string): Step {
  const step = end(account, reason);
  return isInDoubt(account, now) ? { ...step, account } : step;
}

function decideRestore(situation: Situation): Step {
  const { wantedAt, account, seen, write, mayBeHidden, now } = situation;
  if (!isOurs(account)) {
    const foundBlocked = account.phase === "blocked-by-others" || account.phase === "block-sent";
    return end(account, foundBlocked ? REASONS.blockedBefore : NOTHING_TO_UNDO);
  }
  if (!seen) {
    if (mayBeHidden) return endUnlessInDoubt(situation, account, REASONS.hidden);
    if (now > wantedAt + SEARCH_FOR_LOST_ACCOUNT) return end(account, REASONS.lost);
    return finish(account, { is: "failed", reason: REASONS.lost });
  }
  // Only a target that shows a block can have meant "open" by saying nothing.
  if (account.neverSeenOpen && seen.state !== "blocked")
    return endUnlessInDoubt(situation, account, REASONS.neverSeenOpen);

  // A mark with a third value has been changed by someone else since, and stays.
  const untouched = Object.entries(account.changes).filter(
    ([name, { was, set }]) => seen.state === "unknown" || [was, set].includes(seen.blockAttributes[name] ?? ""),
  );
  const stillInEffect = untouched.some(([name, { was }]) => seen.blockAttributes[name] !== was);
  if (write && stillInEffect) return readAgainOrFail(situation);
  // The first restore is sent whatever is read, since the read may be older than our block.
  if (!write && (stillInEffect || (untouched.length > 0 && account.phase !== "restore-sent"))) {
    const sent = {
      phase: "restore-sent",
      neverSeenOpen: undefined,
      restoreSentAt: now,
      doubtUntil: now + MAX_LAG,
    } as const;
    const blockAttributes = Object.fromEntries(untouched.map(([name, { was }]) => [name, was]));
    return { do: "write", blockAttributes, account: { ...account, ...sent }, ifRefused: account, drifted: false };
  }
  const hasOtherBlock = seen.state === "blocked" || seen.state === "partly-blocked";
  return endUnlessInDoubt(situation, withWriteSeen(situation), hasOtherBlock ? REASONS.otherBlock : undefined);
}

/** The one place that decides what to do next with an account at a target. It reads and writes nothing. */
export function decide(given: Situation): Step {
  const { account, seen, write } = given;
  const wasBlocked = account.blocked === true && /^(blocked|removed)-by/.test(account.phase);
  const updated: ManagedAccount = {
    ...account,
    blocked: seen && seen.state === "blocked",
    // The target takes writes in order, so a block that it has accepted outlasts any earlier restore.
    restoreSentAt: given.goal === "block" && write?.accepted ? undefined : account.restoreSentAt,
  };
  const situation = { ...given, account: updated };
  return given.goal === "block" ? decideBlock(situation, wasBlocked) : decideRestore(situation);
}
