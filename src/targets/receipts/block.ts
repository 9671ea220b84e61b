import type { SessionsResult } from "../../api/targets.js";
import { MINUTE } from "../../common/time.js";
import type { RemoteRef } from "../kinds/kind.js";

/** The longest that we expect a target to need until it has made a write and shows it. */
export const MAX_LAG: number = 2 * MINUTE;

export type Phase =
  /** It has the user's address, and we have not taken it on. It is forgotten when it loses the address. */
  | "untouched"
  /** It is to be blocked, and is followed by its ID from here on. Nothing has been written. */
  | "matched"
  /** A block was not refused, and has not been read back. */
  | "block-sent"
  | "blocked-by-us"
  /** The target stopped showing it in answer to our block. */
  | "removed-by-us"
  | "blocked-by-others"
  /** A restore was not refused. Either it has not been read back, or an earlier write may still land. */
  | "restore-sent"
  /** We have restored it or left it as it is. */
  | "ended";

/** What we remember of a user's account at a target. Receipts store a list of these as JSON. */
export interface ManagedAccount extends RemoteRef {
  name: string;
  /** The target's `place` and `match`, and the key of the address, when it was last found. */
  place: string;
  match: string;
  address: string;
  firstSeenAt: number;
  /** Absent if it is the user's by its address. `disowned` has lost its link, or is now linked to another user. */
  tie?: "linked" | "disowned";
  phase: Phase;
  /** As last read. Undefined if the target no longer shows it. */
  blocked?: boolean;
  /** The marks that we have set. A restore undoes these and nothing else. */
  changes: Record<string, { was: string; set: string }>;
  /** The target did not say whether it was open before our block. */
  neverSeenOpen?: boolean;
  /** When a restore was sent, unless a block has been accepted since. */
  restoreSentAt?: number;
  /** A write that was not seen to take effect may still do so until then. */
  doubtUntil?: number;
  /** Its block has been found undone since the user was locked or disabled. */
  hasDrifted?: boolean;
  sessions?: SessionsResult;
  /** With `ended`: why it was not restored, and the time of the status change whose receipt has said so. */
  ending?: { reason?: string; reportedFor?: number };
}

export function isOurs(account: ManagedAccount): boolean {
  return Object.keys(account.changes).length > 0;
}

/** Whether we answer for it: it is read by its ID, whatever its address is now. */
export function isFollowed({ phase }: ManagedAccount): boolean {
  return phase !== "untouched" && phase !== "ended";
}

/** Whether it belongs in the receipt of a restore. An ending is repeated until a receipt has reported it. */
export function isToBeReported({ ending }: ManagedAccount, wantedAt: number): boolean {
  return (ending?.reportedFor ?? wantedAt) === wantedAt;
}

export function asReported(account: ManagedAccount, wantedAt: number): ManagedAccount {
  return account.ending ? { ...account, ending: { reportedFor: wantedAt, ...account.ending } } : account;
}

/** Soon after a restore, the target may still show the block, or hide the account, though it is open. */
export function mayBeStale({ restoreSentAt }: ManagedAccount, now: number): boolean {
  return restoreSentAt !== undefined && now < restoreSentAt + MAX_LAG;
}

export function isInDoubt({ doubtUntil = 0 }: ManagedAccount, now: number): boolean {
  return now < doubtUntil;
}
