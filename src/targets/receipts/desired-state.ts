import { DAY } from "../../common/time.js";
import { trustedAddress } from "../../users/addresses.js";
import type { UserChange } from "../../users/site.js";
import { isLocked } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";
import type { StoredTarget } from "../rules.js";
import { ENDINGS } from "./endings.js";
import { isWatched, NO_PROOF, type ReceiptRow, receiptId, URGENCY } from "./rows.js";

// Works out what a change of a user asks of one target. It reads and writes nothing.

/** An address may go to a new person, so an account that first shows later than this after a disable is not claimed. */
const NEW_ACCOUNTS_COUNT_FOR = 30 * DAY;

export function addressMayBeReused(row: ReceiptRow | undefined, now: number): boolean {
  return row?.searched === 1 && row.disabled_at !== null && now > row.disabled_at + NEW_ACCOUNTS_COUNT_FOR;
}

/** The user's statuses that block at this target: by its configuration, or because a block was made for them. */
export function blockingStatuses({ row: target }: StoredTarget, { status }: User, now: number, madeFor = ""): string[] {
  // A disable that came by SCIM may be this target's own echo.
  const disable = target.from_scim ? "any-disable" : "admins-disable";
  const counted = [...target.bars.replace("disabled", disable).split(","), ...madeFor.split(",")];
  const present = {
    locked: isLocked(status, now),
    "any-disable": status.disabled,
    "admins-disable": status.disabled && !status.disabledByScim,
  };
  return Object.entries(present).flatMap(([name, holds]) => (holds && counted.includes(name) ? name : []));
}

/** Makes a row due at once. */
function dueNow(row: ReceiptRow, urgency: number, time: number): ReceiptRow {
  return {
    ...row,
    revision: row.revision + 1,
    state: "waiting",
    reason: null,
    detail: null,
    news_at: time,
    urgency,
    // Not the time: the node that works it off may have a slower clock.
    due_at: 0,
    failures: 0,
    rechecks: 0,
  };
}

function newRow(target: string, userId: string): ReceiptRow {
  return {
    id: receiptId(target, userId),
    target,
    user_id: userId,
    revision: 0,
    wanted: "restored",
    wanted_at: 0,
    wanted_for: "",
    address: null,
    disabled_at: null,
    searched: 0,
    awaited_scan: null,
    hold_blocks: 0,
    held_since: null,
    deleted_at: null,
    state: "skipped",
    reason: null,
    detail: null,
    sessions: null,
    accounts: "[]",
    possible: "[]",
    news_at: 0,
    since: null,
    blocked_at: null,
    proof: null,
    proof_at: null,
    logged: 0,
    alert: null,
    urgency: URGENCY.restore,
    due_at: null,
    failures: 0,
    rechecks: 0,
  };
}

function holdAfter(
  row: ReceiptRow,
  change: UserChange,
  blocked: boolean,
): Pick<ReceiptRow, "hold_blocks" | "held_since"> {
  const { endHoldsSince = Number.POSITIVE_INFINITY, holdBlocks = false } = change.what === "status" ? change : {};
  if (row.hold_blocks === 1 && (row.held_since ?? 0) < endHoldsSince)
    return { hold_blocks: 1, held_since: row.held_since };
  return blocked && holdBlocks ? { hold_blocks: 1, held_since: change.time } : { hold_blocks: 0, held_since: null };
}

function urgencyOf(row: ReceiptRow, change: UserChange, blocked: boolean): number {
  const [single, ofMany] = blocked ? [URGENCY.block, URGENCY.blockInBulk] : [URGENCY.restore, URGENCY.restoreInBulk];
  // A bulk change must not put back a lock that was at the front.
  const waitsAtFront = row.state === "waiting" && row.urgency === single;
  return "bulk" in change && change.bulk && !waitsAtFront ? ofMany : single;
}

function withBlockWanted(target: StoredTarget, change: UserChange, row: ReceiptRow, statuses: string[]): ReceiptRow {
  const { user, time } = change;
  const address = trustedAddress(user);
  const isSameBlock = row.wanted === "blocked" && row.address === address;
  const awaited_scan = target.rules?.matchLogin === undefined ? null : target.row.last_begun_scan + 1;
  const due = { ...dueNow(row, urgencyOf(row, change, true), time), wanted_for: statuses.join(), awaited_scan };
  // A sync only repeats the last status change.
  if (change.what === "sync" && isSameBlock) return due;
  const isStillBlocked = isWatched(row) && row.proof === "confirmed" && (row.address ?? address) === address;
  const startsOver = !isSameBlock || row.disabled_at === null || (change.what === "status" && change.disables);
  return {
    ...due,
    ...holdAfter(row, change, true),
    ...(!isSameBlock && { ...NO_PROOF, logged: 0 }),
    ...(row.wanted === "restored" && !row.hold_blocks && { accounts: "[]" }),
    ...((startsOver || !user.status.disabled) && { disabled_at: user.status.disabled ? time : null, searched: 0 }),
    wanted: "blocked",
    wanted_at: time,
    address,
    blocked_at: isStillBlocked ? row.blocked_at : null,
    deleted_at: null,
    sessions: null,
    since: null,
    alert: null,
  };
}

function withRestoreWanted(change: UserChange, row: ReceiptRow): ReceiptRow {
  const hold = holdAfter(row, change, false);
  // A hold also covers the accounts that the lock has not got to, so their search goes on.
  const searchesOn =
    hold.hold_blocks === 1 && row.proof === null && (row.state === "waiting" || row.state === "failing");
  const changed: ReceiptRow = {
    ...dueNow(row, urgencyOf(row, change, false), change.time),
    ...hold,
    ...(!hold.hold_blocks && { ...NO_PROOF, blocked_at: null }),
    ...(!searchesOn && { address: null, awaited_scan: null }),
    wanted: "restored",
    wanted_at: change.time,
    wanted_for: "",
    disabled_at: null,
    possible: "[]",
    sessions: null,
    since: null,
    logged: 0,
    alert: null,
  };
  if (row.wanted === "blocked" || row.due_at !== null) return changed;
  return { ...changed, state: "skipped", detail: ENDINGS["nothing-to-undo"], accounts: "[]", due_at: null };
}

function withHoldReleased(row: ReceiptRow, time: number): ReceiptRow {
  const released = { ...row, hold_blocks: 0 };
  if (row.wanted === "blocked" || !row.hold_blocks) return released;
  return dueNow({ ...released, ...NO_PROOF, address: null, awaited_scan: null, logged: 0 }, URGENCY.restore, time);
}

/** A deleted user's row, with nothing more to do and nothing left that names them or their accounts. */
export function erased(row: ReceiptRow): ReceiptRow {
  const unfinished = row.state === "waiting" || row.state === "failing";
  return {
    ...row,
    state: unfinished ? "skipped" : row.state,
    reason: unfinished ? (row.reason ?? "block-failed") : row.reason,
    detail: unfinished ? "Given up, seven days after the user was deleted." : row.detail && "The user was deleted.",
    accounts: "[]",
    possible: "[]",
    address: null,
    hold_blocks: 0,
    deleted_at: null,
    due_at: null,
    revision: row.revision + 1,
  };
}

/** The row after a change of its user. Undefined where there is none, or where it stays as it is. */
export function rowAfter(
  target: StoredTarget,
  change: UserChange,
  row: ReceiptRow | undefined,
): ReceiptRow | undefined {
  const { user, time } = change;
  if ("targets" in change && !change.targets.includes(target.row.name)) return undefined;
  const statuses = blockingStatuses(target, user, time, row?.wanted_for);
  const blocking = (): ReceiptRow => withBlockWanted(target, change, row ?? newRow(target.row.name, user.id), statuses);
  switch (change.what) {
    case "status":
      return statuses.length > 0 ? blocking() : row && withRestoreWanted(change, row);
    case "sync":
      return statuses.length > 0 ? blocking() : undefined;
    case "address":
      return row?.wanted === "blocked" && statuses.length > 0 ? blocking() : undefined;
    case "renamed":
      return row?.wanted === "blocked" ? dueNow(row, URGENCY.blockInBulk, time) : undefined;
    case "released":
      return row && withHoldReleased(row, time);
    case "deleted":
      return (
        row && (row.due_at === null ? erased(row) : { ...row, revision: row.revision + 1, due_at: 0, deleted_at: time })
      );
    case "added":
      return undefined;
  }
}
