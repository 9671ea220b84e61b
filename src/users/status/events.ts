import type { EventState, EventType } from "../../api/audit.js";
import type { NewEvent } from "../../audit/log.js";
import type { User } from "../user.js";
import type { StatusChange } from "./plan.js";
import { isLockedOrDisabled, type Schedule, type StatusRequest } from "./rule.js";

const EVENT_TYPES: Record<Exclude<StatusRequest["action"], "undone">, EventType> = {
  locked: "user.locked",
  unlocked: "user.unlocked",
  disabled: "user.disabled",
  enabled: "user.enabled",
  scheduled: "user.disable.scheduled",
  "schedule-cancelled": "user.disable.cancelled",
  "schedule-due": "user.disabled",
  "scim-disabled": "user.disabled",
  "scim-enabled": "user.enabled",
  suspended: "user.suspended",
  "lock-ran-out": "user.unlocked",
  "password-reset": "user.unlocked",
};

/** A receiver takes "unlocked" and "enabled" to mean that the user is back, so an undo is named for what remains. */
function typeOfUndo(earlier: User, { user: { status } }: StatusChange): EventType {
  if (status.disabled) return "user.disabled";
  if (status.locked) return "user.locked";
  return earlier.status.disabled ? "user.enabled" : "user.unlocked";
}

function optionsOf(schedule: Schedule | null): EventState {
  return {
    ...(schedule?.revokePassword && { RevokePassword: true }),
    ...(schedule?.holdBlocks && { HoldBlocks: true }),
  };
}

/** What the audit log says of one change. An undo later reads the earlier status, and a replaced schedule, from these. */
export function eventsOf(earlier: User, request: StatusRequest, change: StatusChange, now: number): NewEvent[] {
  const { action, comments } = request;
  const { id: userId, status } = change.user;
  // A suspension may end beneath a lock or a disable, and the user is then not back.
  if (action === "password-reset" && isLockedOrDisabled(earlier.status, now)) return [];
  const type = action === "undone" ? typeOfUndo(earlier, change) : EVENT_TYPES[action];
  const event: NewEvent = { type, userId, comments, before: change.before, after: change.after };
  if (action === "scheduled" || action === "schedule-cancelled") {
    const isKept = status.schedule === earlier.status.schedule;
    if (isKept && action === "schedule-cancelled") return [];
    // A request that changes nothing is logged too, since it must keep an undo from taking the date away.
    const after = { ...change.after, ...optionsOf(status.schedule), ...(isKept && { KeptEarlierDate: true }) };
    return [{ ...event, before: { ...change.before, ...optionsOf(earlier.status.schedule) }, after }];
  }
  if (earlier.status.disabledByScim && status.disabled && !status.disabledByScim)
    event.before = { ...change.before, DisabledByScim: true };
  return request.revokePassword ? [event, { type: "user.password.revoked", userId }] : [event];
}
