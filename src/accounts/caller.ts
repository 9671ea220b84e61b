import { Fault } from "../api/faults.js";
import type { Origin } from "../audit/log.js";
import type { Reader, Transaction } from "../db/database.js";
import type { Site } from "./site.js";

export interface Standing {
  siteAdmin: boolean;
  mustChangePassword: boolean;
}

/** Someone logged in who asks for a change. */
export interface Caller {
  userId: string;
  /** Checks the session again, as the reader sees it. Throws `login-required` if it has ended. */
  confirm(reader: Reader): Promise<Standing>;
}

export interface Need {
  /** The user who may act without being a Site Admin. Without one, only Site Admins may. */
  self?: string;
  /** Whether that user may do so before their login is complete. */
  evenIfIncomplete?: boolean;
}

export function authorize(userId: string, standing: Standing, need: Need): void {
  const isSelf = need.self === userId;
  if (standing.mustChangePassword && !(isSelf && need.evenIfIncomplete)) {
    throw new Fault(
      "login-incomplete",
      `The login is not complete. Change your password first, with PUT /api/users/${userId}/password.`,
    );
  }
  if (!isSelf && !standing.siteAdmin) {
    const who = need.self === undefined ? "a Site Admin" : "that user or a Site Admin";
    throw new Fault("not-permitted", `Only ${who} may do this.`);
  }
}

/** Runs a caller's change. Session and role are checked again inside, so someone just locked changes nothing. */
export function writeAs<T>(
  site: Site,
  caller: Caller,
  need: Need,
  change: (tx: Transaction, origin: Origin, standing: Standing) => Promise<T>,
): Promise<T> {
  return site.db.write(async (tx) => {
    const standing = await caller.confirm(tx);
    authorize(caller.userId, standing, need);
    return change(tx, { source: "api", actorId: caller.userId, time: site.clock() }, standing);
  });
}
