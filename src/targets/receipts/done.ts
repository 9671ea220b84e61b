import type { ReceiptReason, ReceiptState } from "../../api/targets.js";

/** How far a block or a restore has come at one target. With `not-sent`, the target was never asked. */
export interface Progress {
  wanted: "blocked" | "restored";
  state: ReceiptState | "not-sent";
  /** Says more than the state, where it is known. */
  reason?: ReceiptReason | null;
}

export interface Circumstances {
  hidesAccounts: boolean;
  /** Whether the target's last good probe is too old. That says nothing of the past, so a report leaves it out. */
  isStale?: boolean;
}

/** The one definition of done: "done", or why not. The verdict, the report, HR's list, alerts and metrics all go by it. */
export function judge({ wanted, state, reason }: Progress, target: Circumstances): "done" | ReceiptReason {
  const stale = wanted === "blocked" && target.isStale ? "stale-evidence" : undefined;
  const proven = stale ?? "done";
  switch (state) {
    case "confirmed":
      return proven;
    case "not-found":
      return target.hidesAccounts ? "may-be-hidden" : proven;
    case "skipped":
      return wanted === "restored" ? "done" : (reason ?? "exempt");
    case "waiting":
      return stale ?? reason ?? "waiting";
    case "failing":
      return reason ?? (wanted === "blocked" ? "block-failed" : "restore-failed");
    case "unverified":
      return reason ?? "no-effect";
    case "held":
      return "held";
    case "not-sent":
      return "not-sent";
  }
}

export function isDone(progress: Progress, target: Circumstances): boolean {
  return judge(progress, target) === "done";
}
