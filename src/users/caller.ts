import { Fault } from "../api/faults.js";
import type { PendingTask } from "../api/login.js";
import { ON } from "../api/settings.js";
import type { Origin } from "../audit/log.js";
import { MINUTE } from "../common/time.js";
import type { Reader, Transaction } from "../db/database.js";
import { readSettings } from "../settings/settings.js";
import type { Site } from "./site.js";
import type { User } from "./user.js";

export interface CallerState {
  siteAdmin: boolean;
  /** What their login still needs, in order. */
  pendingTasks: readonly PendingTask[];
  /** When they proved who they are. A token never has. It is 0 where the provider did not say. */
  loggedInAt: number | undefined;
  /** When their session began. Through the provider, that can be long after they proved who they are. */
  createdAt?: number;
}

/** Someone who asks for a change, with a session or a token. */
export interface Caller {
  userId: string;
  /** The SessionID or TokenID, which is no secret. */
  publicId: string;
  /** A token whose one right to change anything is the scope `lock`. */
  mayOnlyLock: boolean;
  /** The most users that a token may shut out in an hour. */
  hourlyLimit?: number;
  /** Checks the session or token again, as the reader sees it. Throws `login-required` if it has ended. */
  confirm(reader: Reader): Promise<CallerState>;
}

export interface Need {
  /** The user who may act without being a Site Admin. Without one, only Site Admins may. */
  self?: string;
  /** The pending task at which that user may do so, though their login is not complete. */
  completes?: PendingTask;
  /** The only user who may act. Not even a Site Admin may act for them. */
  only?: string;
}

const FRESH_FOR = 10 * MINUTE;

export function requireFreshLogin({ loggedInAt }: CallerState, now: number): void {
  if (loggedInAt === undefined) {
    throw new Fault("fresh-login-required", "A token cannot do this. It needs a login from the last 10 minutes.");
  }
  if (loggedInAt === 0) {
    throw new Fault(
      "fresh-login-required",
      "This needs a login from the last 10 minutes, and the provider did not say when you logged in (auth_time). Log in with a password, or ask a Site Admin.",
    );
  }
  if (now - loggedInAt > FRESH_FOR) {
    throw new Fault("fresh-login-required", "This needs a login from the last 10 minutes. Log in again.");
  }
}

/** For changes that would let an intruder stay. No token may make them. With `RequireFreshLogin`, no old session may either. */
export async function guardSensitiveChange(reader: Reader, callerState: CallerState, now: number): Promise<void> {
  const asked = (await readSettings(reader)).securitysettings.RequireFreshLogin === ON;
  if (asked || callerState.loggedInAt === undefined) requireFreshLogin(callerState, now);
}

/** A leaked `lock` token must not be able to shut out those who would revoke it. */
export function beyondLockScope(caller: Caller, user: User): Fault | undefined {
  if (!caller.mayOnlyLock || !user.siteAdmin) return undefined;
  return new Fault("not-permitted", "A token with the scope lock cannot act on a Site Admin.");
}

export function authorize(userId: string, callerState: CallerState, need: Need): void {
  const isSelf = need.self === userId;
  const [task] = callerState.pendingTasks;
  if (task && !(isSelf && need.completes === task)) {
    const first: Record<PendingTask, string> = {
      "2fa.required": "Send your code first, with POST /api/login/pendingtasks",
      "change.password": `Change your password first, with PUT /api/users/${userId}/password`,
      "2fa.setup": `Add a second factor first, with POST and PUT /api/users/${userId}/secondfactor`,
    };
    throw new Fault("login-incomplete", `The login is not complete. ${first[task]}.`);
  }
  if (need.only !== undefined && need.only !== userId) throw new Fault("not-permitted", "Only that user may do this.");
  if (!isSelf && !callerState.siteAdmin) {
    const who = need.self === undefined ? "a Site Admin" : "that user or a Site Admin";
    throw new Fault("not-permitted", `Only ${who} may do this.`);
  }
}

/** Checks session and role again inside a transaction, so someone just locked changes nothing. */
export async function admit(
  tx: Transaction,
  site: Site,
  caller: Caller,
  need: Need,
): Promise<{ origin: Origin; callerState: CallerState }> {
  const callerState = await caller.confirm(tx);
  authorize(caller.userId, callerState, need);
  const { userId: actorId, publicId: via, hourlyLimit } = caller;
  return { origin: { source: "api", actorId, via, time: site.clock(), hourlyLimit }, callerState };
}

export function writeAs<T>(
  site: Site,
  caller: Caller,
  need: Need,
  change: (tx: Transaction, origin: Origin, callerState: CallerState) => Promise<T>,
): Promise<T> {
  return site.db.write(async (tx) => {
    const { origin, callerState } = await admit(tx, site, caller, need);
    return change(tx, origin, callerState);
  });
}
