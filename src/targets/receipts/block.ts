import type { SessionsResult } from "../../api/targets.js";
import { MINUTE } from "../../common/time.js";

/** The longest that we expect a target to need until it has made a write and shows it. */
export const MAX_LAG: number = 2 * MINUTE;

/** The attributes that we have set, by name. A restore undoes these and nothing else. */
export type Changes = Record<string, { was: string; set: string }>;

/** What our recent writes mean for the next read. */
export interface Timing {
  /** When a restore was sent, unless a block has been accepted since. */
  restoreSentAt?: number;
  /** A write that was not seen to take effect may still do so until then. */
  mayLandUntil?: number;
}

/** What we remember of our block on one account. With no `changes`, the block is someone else's. */
export type Block = Timing &
  (
    | { phase: "none" }
    | {
        /**
         * `sent` was not refused, and has not been read back. With `hidden`, the target stopped showing the account in
         * answer to it. `undone` was found open again, and a new block was refused.
         */
        phase: "sent" | "hidden" | "undone";
        changes: Changes;
        /** The target did not say whether the account was open before. */
        neverSeenOpen?: boolean;
        hasDrifted?: boolean;
      }
    | { phase: "read-back"; changes: Changes; hasDrifted?: boolean; sessions?: SessionsResult }
    /** A restore was not refused. Either it has not been read back, or an earlier write may still land. */
    | { phase: "restore-sent"; changes: Changes }
  );

/** A row of `blocks`, with its state parsed. An account that has none has the version 0. */
export interface StoredBlock {
  /** Rises with each change. A try whose version is old stores nothing, and begins again. */
  version: number;
  state: Block;
  /** The holder whose restore is on its way. Nobody else touches the account meanwhile. */
  restoringBy: string | null;
}

export const NO_BLOCK: StoredBlock = { version: 0, state: { phase: "none" }, restoringBy: null };

export function changesOf(block: Block): Changes {
  return block.phase === "none" ? {} : block.changes;
}

export function isOurs(block: Block): boolean {
  return Object.keys(changesOf(block)).length > 0;
}

export function timingOf({ restoreSentAt, mayLandUntil }: Timing): Timing {
  return { restoreSentAt, mayLandUntil };
}

/** The block once we no longer answer for it. */
export function forgotten(block: Block): Block {
  return { ...timingOf(block), phase: "none" };
}

/** Soon after a restore, the target may still show the block, or hide the account, though it is open. */
export function mayBeStale({ restoreSentAt }: Timing, now: number): boolean {
  return restoreSentAt !== undefined && now < restoreSentAt + MAX_LAG;
}

export function mayStillLand({ mayLandUntil = 0 }: Timing, now: number): boolean {
  return now < mayLandUntil;
}

/** Moves times that lie in the future to now, since the clock has been set back. */
export function asOf(block: Block, now: number): Block {
  const { restoreSentAt = 0, mayLandUntil = 0 } = block;
  if (restoreSentAt <= now && mayLandUntil <= now + MAX_LAG) return block;
  return {
    ...block,
    restoreSentAt: block.restoreSentAt && Math.min(restoreSentAt, now),
    mayLandUntil: block.mayLandUntil && Math.min(mayLandUntil, now + MAX_LAG),
  };
}
