import { retryWait } from "../../common/repeat.js";
import { DAY, MINUTE, SECOND } from "../../common/time.js";
import type { Rules } from "../rules.js";
import { MAX_LAG } from "./block.js";
import { type ReceiptRow, URGENCY } from "./rows.js";
import type { Summary } from "./summarize.js";

// Says when a receipt is tried next.

export type Pace = Pick<Rules, "recheckSeconds">;

/** A try's result. `waitMs` is how long the target asked us to stay away. */
export type Result = Summary & { startedAt: number; waitMs?: number };

/** A lock of one user, as opposed to one of many. Whatever pause a target asks for, it is tried once a minute. */
export const SINGLE_LOCKS: readonly number[] = [URGENCY.block, URGENCY.blockAgain];

export function recheckWait({ recheckSeconds }: Pace, rechecks: number, age: number): number {
  const first = recheckSeconds * SECOND;
  return Math.round(Math.min(first * 2 ** rechecks, Math.max(first, age < DAY ? 15 * MINUTE : DAY)));
}

/** While a write may still land, the account is read again after 1 s, and then after twice as long each time. */
function waitForLateWrite({ mayLandUntil = 0, startedAt }: Result, now: number): number | undefined {
  // A time that ended during the try may have been judged before its end.
  return mayLandUntil > startedAt ? Math.max(SECOND, now - (mayLandUntil - MAX_LAG)) : undefined;
}

type Turn = Pick<ReceiptRow, "urgency" | "due_at" | "failures" | "rechecks">;

function afterFailure(row: ReceiptRow, { waitMs = 0 }: Result, now: number): Turn {
  const [failures, { rechecks }] = [row.failures + 1, row];
  const wait = Math.max(waitMs, retryWait(failures, 5 * MINUTE));
  const isNewBlock = row.wanted === "blocked" && row.proof === null;
  if (!isNewBlock || !SINGLE_LOCKS.includes(row.urgency))
    return {
      urgency: isNewBlock ? URGENCY.blockInBulkAgain : URGENCY.otherAgain,
      due_at: now + wait,
      failures,
      rechecks,
    };
  // A single lock that was only told to wait must not fall behind the bulk change that used the quota up.
  const urgency = waitMs > 0 ? row.urgency : URGENCY.blockAgain;
  return { urgency, due_at: now + Math.min(wait, MINUTE), failures, rechecks };
}

/** `row` has its new state already. */
export function nextTurn(row: ReceiptRow, result: Result, pace: Pace, now: number): Turn {
  if (row.state === "failing") return afterFailure(row, result, now);
  const turn = { urgency: URGENCY.recheck, failures: 0, rechecks: row.rechecks };
  // The end of a scan makes a receipt due that waits for it.
  if (row.state === "waiting") return { ...turn, urgency: row.urgency, due_at: now + (row.reason ? MINUTE : SECOND) };
  const soon = waitForLateWrite(result, now);
  if (row.wanted === "restored" && !row.hold_blocks) return { ...turn, due_at: soon === undefined ? null : now + soon };
  const longest = result.hasUnfinishedRestore ? MINUTE : DAY;
  const usual = Math.min(recheckWait(pace, row.rechecks, now - row.wanted_at), longest);
  if (soon !== undefined && soon < usual) return { ...turn, due_at: now + soon };
  return { ...turn, rechecks: row.rechecks + 1, due_at: now + usual };
}
