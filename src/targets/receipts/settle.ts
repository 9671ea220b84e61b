import type { EventType } from "../../api/audit.js";
import type { ReceiptReason } from "../../api/targets.js";
import { formatDate } from "../../common/time.js";
import type { Rules, TargetRow } from "../rules.js";
import { erased } from "./desired-state.js";
import { judge } from "./done.js";
import { isWatched, NO_PROOF, type ReceiptRow } from "./rows.js";
import { nextTurn, type Result } from "./schedule.js";

// Works out what a try means for its receipt and for the audit log. It reads and writes nothing.

export interface Settlement {
  row: ReceiptRow;
  events: EventType[];
}

export const DRILL_LOGIN_WORKED =
  "In the last drill a login worked during the block, so blocks there may have no effect. Fix the cause that the drill names, and run it again.";

/** A block that fails this often in a row is worth an alert. */
const TRIES_BEFORE_ALERT = 3;

/** The receipt just before an open account is blocked. It must not go on saying that all is well. */
export function withBlockUnderWay(row: ReceiptRow, drifted: boolean, now: number): Settlement {
  // For a status change that is not yet confirmed, the block was not there already after all.
  const open = { ...row, ...NO_PROOF, logged: 0, blocked_at: row.since === null ? null : row.blocked_at };
  const events: EventType[] = drifted ? ["target.drifted"] : [];
  if (row.state === "waiting" || (row.state === "failing" && row.reason !== "no-answer")) return { row: open, events };
  const detail = drifted
    ? "The block was found undone, and is being made again."
    : "An open account was found, and is being blocked.";
  return { row: { ...open, state: "waiting", reason: null, detail, news_at: now, rechecks: 0 }, events };
}

/** A good result counts only once the list that the receipt needs is there. With `matchLogin`, it cannot do without. */
function withScanAwaited(row: ReceiptRow, { matchLogin }: Rules, target: TargetRow): ReceiptRow {
  const { awaited_scan } = row;
  const isGood =
    ["confirmed", "not-found", "held"].includes(row.state) || (row.wanted === "restored" && row.state === "skipped");
  if (!isGood || awaited_scan === null || awaited_scan <= target.last_good_scan) return row;
  if (awaited_scan > target.last_ended_scan)
    return {
      ...row,
      state: "waiting",
      reason: "awaiting-scan",
      detail: "A scan is looking for further accounts of theirs.",
    };
  if (matchLogin === undefined) return row;
  const detail = `With "matchLogin", only a scan finds their accounts, and it has failed. ${target.scan_error ?? ""}`;
  return { ...row, state: "failing", reason: "scan-failed", detail: detail.trim() };
}

/** A check that got no answer says nothing against the last one that did. */
function withProof(row: ReceiptRow, now: number): ReceiptRow {
  const { state, reason, proof, proof_at, detail } = row;
  if (state === "confirmed" || state === "not-found" || state === "held")
    return isWatched(row) && (row.wanted === "blocked" || state === "held")
      ? { ...row, proof: state === "not-found" ? state : "confirmed", proof_at: now }
      : row;
  if (state === "waiting" || reason === "scan-failed") return row;
  if (reason !== "block-failed" || proof_at === null || row.possible !== "[]") return { ...row, ...NO_PROOF };
  const last = proof === "confirmed" ? "The block was last seen" : "It last showed no account of theirs";
  return {
    ...row,
    reason: "no-answer",
    detail: `The target does not answer. ${last} at ${formatDate(proof_at)}. ${detail}`,
  };
}

function withResult(stored: ReceiptRow, result: Result, rules: Rules, target: TargetRow, now: number): ReceiptRow {
  const { state, reason = null, detail = null, sessions = null } = result;
  const needsList = result.listIsOld && stored.address !== null;
  let row: ReceiptRow = {
    ...stored,
    ...{ state, reason, detail, sessions, news_at: now },
    accounts: JSON.stringify(result.accounts),
    possible: JSON.stringify(result.questions),
    searched: result.hasSearched ? 1 : stored.searched,
    awaited_scan: stored.awaited_scan ?? (needsList ? target.last_begun_scan + 1 : null),
  };
  if (target.login_worked && (state === "held" || (state === "confirmed" && row.wanted === "blocked")))
    row = { ...row, state: "unverified", reason: "drill-login-worked", detail: DRILL_LOGIN_WORKED };
  row = withProof(withScanAwaited(row, rules, target), now);
  const since = row.since ?? (row.state === "confirmed" ? now : null);
  if (row.wanted === "blocked") return { ...row, since, blocked_at: row.blocked_at ?? since };
  if (row.state === "waiting" || row.state === "failing") return row;
  // The accounts of a hold are known by now. Where there is none, there is nothing to hold.
  const holds = row.state === "held" || row.state === "unverified";
  return { ...row, since, address: null, awaited_scan: null, hold_blocks: Number(holds) };
}

/** The reasons that pass by themselves, or that the operator has chosen. */
const RAISES_NO_ALERT: readonly ReceiptReason[] = ["waiting", "awaiting-scan", "may-be-hidden", "exempt", "held"];

/** While the whole target is down, single users raise no alert. */
function withAlert(row: ReceiptRow, rules: Rules, target: TargetRow): Settlement {
  const reason = judge(row, rules);
  if (row.state === "waiting") return { row, events: [] };
  if (reason === "done" || RAISES_NO_ALERT.includes(reason)) return { row: { ...row, alert: null }, events: [] };
  const alert = reason === "no-answer" ? "target.recheck.failed" : "target.block.failed";
  const mayPass = row.state === "failing" && row.failures < TRIES_BEFORE_ALERT;
  if (!isWatched(row) || mayPass || target.down || row.alert === alert) return { row, events: [] };
  const isOldLeaver = row.alert === "upgrade" && reason === "possible-account";
  return { row: { ...row, alert }, events: [isOldLeaver ? "target.leavers.unverified" : alert] };
}

/** The receipt after a try. `tried` is the row as the try read it, and `stored` is the row as it is now. */
export function settle(
  { tried, stored }: { tried: ReceiptRow; stored: ReceiptRow },
  result: Result,
  rules: Rules,
  target: TargetRow,
  now: number,
): Settlement {
  const event = `target.${tried.wanted}` as const;
  const isWorkDone = (state: string): boolean =>
    tried.wanted === "blocked" ? state === "confirmed" : Boolean(result.restoredAny);
  if (stored.revision !== tried.revision) {
    // The next try has another goal, and so will not log this one's work.
    const isLost = isWorkDone(result.state) && stored.wanted !== tried.wanted && !tried.logged;
    return { row: stored, events: isLost ? [event] : [] };
  }
  const told = withResult(stored, result, rules, target, now);
  const logs = isWorkDone(told.state) && !told.logged;
  const { row, events } = withAlert(
    { ...told, ...nextTurn(told, result, rules, now), logged: logs ? 1 : told.logged },
    rules,
    target,
  );
  const keepsTrying =
    row.state === "waiting" || row.state === "failing" || (row.state === "not-found" && row.wanted === "blocked");
  return {
    row: row.deleted_at === null || keepsTrying ? row : erased(row),
    events: logs ? [event, ...events] : events,
  };
}
