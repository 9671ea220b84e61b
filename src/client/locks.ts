import type { StatusSnapshot } from "../api/status.js";

/** Whether `Locked` is an admin's doing, and not just a suspension after failed logins. */
export function hasAdminLock(status: StatusSnapshot): boolean {
  return status.Locked && !status.Suspended;
}

/** What a change does to an admin's lock, if it lets the user in sooner. */
export function weakening(before: StatusSnapshot, after: StatusSnapshot): "lifts" | "shortens" | undefined {
  if (!hasAdminLock(before)) return undefined;
  if (!hasAdminLock(after)) return "lifts";
  const end = ({ LockExpirationDate: date }: StatusSnapshot): number =>
    date ? Date.parse(date) : Number.POSITIVE_INFINITY;
  return end(after) < end(before) ? "shortens" : undefined;
}
