import { Fault } from "../../api/faults.js";
import type { Reader } from "../../db/database.js";
import { findAdmins } from "../queries.js";
import type { User } from "../user.js";
import { isLockedOrDisabled } from "./rule.js";

// One Site Admin who can work, and who has no date for a disable, always remains.

/** The Site Admins who could work without these users. Undefined if none of these users is an admin. */
export async function remainingAdmins(
  reader: Reader,
  leaving: readonly User[],
  now: number,
): Promise<User[] | undefined> {
  if (!leaving.some((user) => user.siteAdmin)) return undefined;
  const leavingIds = new Set(leaving.map((user) => user.id));
  return (await findAdmins(reader)).filter(
    (admin) => !leavingIds.has(admin.id) && admin.state === "registered" && !isLockedOrDisabled(admin.status, now),
  );
}

function allAreScheduled(admins: User[]): boolean {
  return admins.every(({ status }) => status.schedule !== null);
}

/** The admins whose dates must be cancelled if these users leave. Throws if no admin would remain at all. */
export async function adminsWhoMustStay(reader: Reader, leaving: readonly User[], now: number): Promise<User[]> {
  const remaining = await remainingAdmins(reader, leaving, now);
  if (remaining?.length === 0) {
    throw new Fault(
      "last-admin",
      "This would leave no Site Admin who is neither locked nor disabled. Make someone else a Site Admin first.",
    );
  }
  return remaining && allAreScheduled(remaining) ? remaining : [];
}

export async function requireUnscheduledAdmin(reader: Reader, scheduled: readonly User[], now: number): Promise<void> {
  const remaining = await remainingAdmins(reader, scheduled, now);
  if (!remaining || !allAreScheduled(remaining)) return;
  throw new Fault(
    "last-admin",
    "After this, every active Site Admin would have a date for their disable. Make someone else a Site Admin first.",
  );
}
