import type { StatusSnapshot } from "../../api/status.js";
import { formatDate } from "../../common/time.js";

/** A disable that is to come, with the request that set its date. */
export interface Schedule {
  at: number;
  actorId?: string;
  via?: string;
  comments?: string;
  revokePassword?: boolean;
  holdBlocks?: boolean;
}

/** An account's status as stored. A lock's end or a schedule's date counts once it has passed, even if it is not recorded yet. */
export interface Status {
  /** An admin's lock. */
  locked: boolean;
  lockedUntil: number | null;
  disabled: boolean;
  /** The disable came by SCIM, and no admin has repeated it. */
  disabledByScim: boolean;
  /** After too many failed logins. It stops password checks only: live sessions go on. */
  suspendedUntil: number | null;
  schedule: Schedule | null;
}

export type AdminAction = "locked" | "unlocked" | "disabled" | "enabled" | "scheduled" | "schedule-cancelled";
type OtherAction =
  "suspended" | "lock-ran-out" | "schedule-due" | "password-reset" | "scim-disabled" | "scim-enabled" | "undone";

export interface StatusRequest<Action = AdminAction | OtherAction> {
  action: Action;
  /** The end of a lock or a suspension. */
  until?: number;
  /** With `locked`, a present lock is not shortened. With `scheduled`, a present date is not postponed. */
  keepStricter?: boolean;
  revokePassword?: boolean;
  /** The blocks at targets stay when the user is let back in, until an admin releases them. */
  holdBlocks?: boolean;
  comments?: string;
  /** With `scheduled`. */
  schedule?: Schedule;
  /** With `undone`: the lock and the disable to go back to, and the time from which holds on blocks end. */
  undo?: { to: Pick<Status, "locked" | "lockedUntil" | "disabled" | "disabledByScim">; holdsSince: number };
}

export const ACTIVE: Status = {
  locked: false,
  lockedUntil: null,
  disabled: false,
  disabledByScim: false,
  suspendedUntil: null,
  schedule: null,
};

function nextSchedule(present: Schedule | null, { schedule, keepStricter }: StatusRequest): Schedule | null {
  if (!schedule || !present || !keepStricter) return schedule ?? present;
  if (present.at <= schedule.at) return present;
  const revokePassword = present.revokePassword || schedule.revokePassword;
  return { ...schedule, revokePassword, holdBlocks: present.holdBlocks || schedule.holdBlocks };
}

/** The one place that decides what a request does to a status. */
export function nextStatus(status: Status, request: StatusRequest): Status {
  const { action, until, keepStricter } = request;
  switch (action) {
    case "locked":
      if (keepStricter && status.locked && (status.lockedUntil ?? Infinity) > (until ?? Infinity)) return status;
      return { ...status, locked: true, lockedUntil: until ?? null };
    case "disabled":
      return { ...status, disabled: true, disabledByScim: false };
    case "scim-disabled":
      return status.disabled ? status : { ...status, disabled: true, disabledByScim: true };
    case "scim-enabled":
      return status.disabledByScim ? { ...status, disabled: false, disabledByScim: false } : status;
    case "unlocked":
      return { ...status, locked: false, lockedUntil: null, suspendedUntil: null };
    case "enabled":
      return { ...ACTIVE, schedule: status.schedule };
    case "scheduled":
      return { ...status, schedule: nextSchedule(status.schedule, request) };
    case "schedule-cancelled":
      return { ...status, schedule: null };
    case "schedule-due":
      return { ...status, disabled: true, disabledByScim: false, schedule: null };
    case "undone":
      return { ...status, ...request.undo?.to };
    case "suspended":
      return { ...status, suspendedUntil: until ?? null };
    case "lock-ran-out":
      return { ...status, locked: false, lockedUntil: null };
    case "password-reset":
      return { ...status, suspendedUntil: null };
  }
}

export function endsAccess({ action, undo }: StatusRequest): boolean {
  if (undo) return undo.to.locked || undo.to.disabled;
  return action === "locked" || action === "disabled" || action === "scim-disabled" || action === "schedule-due";
}

export function concernsSchedule({ action }: StatusRequest): boolean {
  return action === "scheduled" || action === "schedule-cancelled";
}

/** Whether the targets must hear of it. */
export function concernsTargets(request: StatusRequest): boolean {
  return request.action !== "suspended" && request.action !== "password-reset" && !concernsSchedule(request);
}

export function isLocked(status: Status, now: number): boolean {
  return status.locked && (status.lockedUntil === null || now < status.lockedUntil);
}

export function isScheduleDue({ schedule }: Status, now: number): boolean {
  return schedule !== null && now >= schedule.at;
}

export function isDisabled(status: Status, now: number): boolean {
  return status.disabled || isScheduleDue(status, now);
}

export function isSuspended(status: Status, now: number): boolean {
  return status.suspendedUntil !== null && now < status.suspendedUntil;
}

/** Whether an admin has shut the user out. */
export function isLockedOrDisabled(status: Status, now: number): boolean {
  return isDisabled(status, now) || isLocked(status, now);
}

/** The status as admins and the audit log see it. An admin's lock hides a suspension. */
export function snapshot(status: Status, now: number): StatusSnapshot {
  const seen: StatusSnapshot = { Locked: isLocked(status, now), Disabled: isDisabled(status, now) };
  if (seen.Locked) {
    if (status.lockedUntil !== null) seen.LockExpirationDate = formatDate(status.lockedUntil);
  } else if (status.suspendedUntil !== null && isSuspended(status, now)) {
    Object.assign(seen, { Locked: true, LockExpirationDate: formatDate(status.suspendedUntil), Suspended: true });
  }
  if (status.schedule && !isScheduleDue(status, now)) seen.DisableDate = formatDate(status.schedule.at);
  return seen;
}
