import type { BlockAttributes, RemoteAccount } from "../kinds/kind.js";
import { type Block, changesOf, forgotten, isOurs, MAX_LAG, mayBeStale, mayStillLand, timingOf } from "./block.js";
import { ENDINGS, type Ending } from "./endings.js";

/** All that the next step for one account depends on. */
export interface Situation {
  goal: "block" | "restore";
  block: Block;
  /** What was just read. Undefined if the target does not show the account. */
  seen: RemoteAccount | undefined;
  /** The write that this try has sent. `before` is the block as it would be without it. */
  write?: { accepted: boolean; before: Block; readAsBlocked: boolean };
  /** How often this try has read the account again. */
  reads: number;
  /** Whether a missing account may merely be hidden, or be at a system that is no longer the target. */
  mayBeHidden: boolean;
  /** Until when a restore goes on looking for an account that is missing. */
  searchesUntil: number;
  now: number;
}

/** How one account ends a try. After `ended`, the block is forgotten unless a write may still land. */
export type Outcome = { is: "blocked" | "missing" } | { is: "ended"; ending: Ending } | { is: "failed"; cause: string };

/** `block` is what to remember. For a write it is stored first, so that no write can be forgotten. */
export type Step =
  | { do: "write"; block: Block; attributes: BlockAttributes; ifRefused: Block; drifted: boolean }
  | { do: "read"; block: Block; afterMs: number }
  | { do: "finish"; block: Block; outcome: Outcome };

/** The pauses before each read of a write that does not show at once. */
const READ_BACK_PAUSES_MS = [0, 100, 400, 1000];

const NOT_SHOWN_YET = "The target does not show the account, though it was restored a moment ago.";
const STILL_LOST = `${ENDINGS.lost} If it was deleted, dismiss it.`;

function finish(block: Block, outcome: Outcome): Step {
  return { do: "finish", block, outcome };
}

function readAgainOrFail({ goal, block, reads }: Situation): Step {
  const afterMs = READ_BACK_PAUSES_MS[reads];
  if (afterMs !== undefined) return { do: "read", block, afterMs };
  return finish(block, { is: "failed", cause: `The target took the ${goal}, but does not show it.` });
}

/**
 * Takes back the `mayLandUntil` of a write that was accepted and then read back. If the account read as blocked before,
 * the read-back does not prove that our block has landed.
 */
function withWriteSeen({ goal, block, write }: Situation): Block {
  const wasSeen = write?.accepted && !(goal === "block" && write.readAsBlocked);
  return wasSeen ? { ...block, mayLandUntil: write.before.mayLandUntil } : block;
}

function hasDrifted(block: Block): true | undefined {
  return ("hasDrifted" in block && block.hasDrifted) || undefined;
}

function wasNeverSeenOpen(block: Block): true | undefined {
  return ("neverSeenOpen" in block && block.neverSeenOpen) || undefined;
}

function sendBlock({ block, now }: Situation, seen: RemoteAccount): Step {
  const changes = { ...changesOf(block) };
  for (const [name, set] of Object.entries(seen.attributesToSet)) {
    // An unknown value may be our own block, so it never replaces what we saw before.
    if (seen.state !== "unknown" || !changes[name]) changes[name] = { was: seen.blockAttributes[name] ?? "", set };
  }
  const drifted = block.phase === "read-back" && seen.state !== "blocked";
  const kept = { ...timingOf(block), hasDrifted: drifted || hasDrifted(block) };
  const neverSeenOpen = (seen.state === "unknown" && (!isOurs(block) || wasNeverSeenOpen(block))) || undefined;
  const sent: Block = { ...kept, phase: "sent", changes, neverSeenOpen };
  const undone: Block = { ...kept, phase: "undone", changes: changesOf(block), neverSeenOpen: wasNeverSeenOpen(block) };
  const unsent = isOurs(block) ? undone : forgotten(block);
  const present = Object.entries(seen.blockAttributes).filter(([name]) => seen.state === "blocked" || name in changes);
  return {
    do: "write",
    attributes: { ...Object.fromEntries(present), ...seen.attributesToSet },
    block: { ...sent, mayLandUntil: now + MAX_LAG },
    // Even if this block is refused, an earlier one may still land.
    ifRefused: mayStillLand(block, now) ? sent : unsent,
    drifted,
  };
}

function decideBlock(situation: Situation): Step {
  const { block, seen, write, mayBeHidden, now } = situation;
  if (!seen) {
    if (mayBeHidden && mayBeStale(block, now)) return finish(block, { is: "failed", cause: NOT_SHOWN_YET });
    if (!mayBeHidden || (block.phase !== "sent" && block.phase !== "hidden")) return finish(block, { is: "missing" });
    return finish({ ...block, ...timingOf(withWriteSeen(situation)), phase: "hidden" }, { is: "blocked" });
  }
  // After a restore, only a new block makes sure.
  if (seen.state !== "blocked" || mayBeStale(block, now))
    return write ? readAgainOrFail(situation) : sendBlock(situation, seen);
  if (block.phase === "read-back") return finish(block, { is: "blocked" });
  const timing = timingOf(withWriteSeen(situation));
  return finish(
    { ...timing, phase: "read-back", changes: changesOf(block), hasDrifted: hasDrifted(block) },
    { is: "blocked" },
  );
}

/** While an earlier write may still land, the block is remembered as it is, and the account is read again later. */
function end({ now }: Situation, block: Block, ending: Ending): Step {
  return finish(isOurs(block) && mayStillLand(block, now) ? block : forgotten(block), { is: "ended", ending });
}

function decideRestore(situation: Situation): Step {
  const { block, seen, write, mayBeHidden, searchesUntil, now } = situation;
  if (!isOurs(block)) return end(situation, block, block.phase === "none" ? "nothing-to-undo" : "blocked-before");
  if (!seen) {
    if (mayBeHidden) return end(situation, block, "hidden");
    if (now >= searchesUntil) return finish(forgotten(block), { is: "ended", ending: "lost" });
    return finish(block, { is: "failed", cause: STILL_LOST });
  }
  // Only a target that shows a block can have meant "open" by saying nothing.
  if (wasNeverSeenOpen(block) && seen.state !== "blocked") return end(situation, block, "never-seen-open");

  // An attribute with a third value has been changed by someone else since, and stays.
  const changes = changesOf(block);
  const untouched = Object.entries(changes).filter(
    ([name, { was, set }]) => seen.state === "unknown" || [was, set].includes(seen.blockAttributes[name] ?? ""),
  );
  const stillInEffect = untouched.some(([name, { was }]) => seen.blockAttributes[name] !== was);
  if (write && stillInEffect) return readAgainOrFail(situation);
  // The first restore is sent whatever is read, since the read may be older than our block.
  if (!write && (stillInEffect || (untouched.length > 0 && block.phase !== "restore-sent"))) {
    return {
      do: "write",
      attributes: Object.fromEntries(untouched.map(([name, { was }]) => [name, was])),
      block: { phase: "restore-sent", changes, restoreSentAt: now, mayLandUntil: now + MAX_LAG },
      ifRefused: block,
      drifted: false,
    };
  }
  const hasOtherBlock = seen.state === "blocked" || seen.state === "partly-blocked";
  return end(situation, withWriteSeen(situation), hasOtherBlock ? "other-block" : "restored");
}

/** The one place that decides what to do next with an account at a target. It reads and writes nothing. */
export function decide(situation: Situation): Step {
  const { goal, block, write } = situation;
  if (goal === "restore") return decideRestore(situation);
  // The target takes writes in order, so a block that it has accepted outlasts any earlier restore.
  return decideBlock(write?.accepted ? { ...situation, block: { ...block, restoreSentAt: undefined } } : situation);
}
