import { Fault } from "../api/faults.js";
import type { PendingTask } from "../api/login.js";
import { ON, type Settings } from "../api/settings.js";
import { DAY, MINUTE, SECOND } from "../common/time.js";
import type { Reader, Transaction } from "../db/database.js";
import type { LoginPolicy, SessionTimes } from "../sessions/lifetime.js";
import { pendingTasksOf, type SessionRow } from "../sessions/live-rows.js";
import { deleteSessions } from "../sessions/manage.js";
import { newAuthToken, publicIdOf, sessionIdOf } from "../sessions/tokens.js";
import { endOfPeriod, readSettings } from "../settings/settings.js";
import { belongsToProvider } from "../users/link.js";
import { findUser, updateUser } from "../users/queries.js";
import { hasSecondFactor, lacksRequiredFactor } from "../users/second-factor.js";
import type { Site } from "../users/site.js";
import { isDisabled, isLocked } from "../users/status/rule.js";
import type { User } from "../users/user.js";
import { rememberDevice } from "./devices.js";
import { badCredentials } from "./failures.js";
import { type Method, recordLogin } from "./history.js";
import type { Visitor } from "./visitor.js";

/** Browsers keep no cookie for longer. */
export const LONGEST_COOKIE: number = 400 * DAY;
const CODE_AWAITED_FOR = 5 * MINUTE;

/** What a login carries from its first step into its session. */
export type SessionDetails = {
  /** The known device that it came from. */
  device_id: string | null;
  wants_device: number;
  sso_auth_time: number | null;
  /** The provider's own ID for its session. */
  sso_session: string | null;
};

/** Proof that someone is who they say. Only `enter` decides whether they may come in. */
export interface Proof {
  method: Method;
  /** The account as it was before the proof was checked, and when that was. */
  seen: User;
  seenAt: number;
  /** Whether the second factor was part of it. */
  withFactor?: boolean;
  details?: Partial<SessionDetails>;
}

export interface Login {
  user: User;
  token: string;
  times: SessionTimes;
  policy: LoginPolicy;
  pendingTasks: readonly PendingTask[];
  /** The value of a new device cookie. */
  deviceToken?: string;
}

/** These refusals are told only to someone who has proved who they are. */
function refuseByStatus(user: User, now: number): void {
  if (isDisabled(user.status, now)) throw new Fault("account-disabled", "This account is disabled. Ask a Site Admin.");
  if (isLocked(user.status, now)) throw new Fault("account-locked", "This account is locked. Ask a Site Admin.");
  if (user.state !== "registered") {
    throw new Fault("account-pending", "This account is not activated. Use the mailed link, or ask a Site Admin.");
  }
}

/** Checking a proof takes a while. A lock, a disable or an end of sessions in that time makes the login fail. */
async function requireAdmissible(reader: Reader, { method, seen, seenAt }: Proof, now: number): Promise<User> {
  const user = await findUser(reader, seen.id);
  if (!user) throw badCredentials();
  refuseByStatus(seen, seenAt);
  if (method !== "password" || user.passwordHash === seen.passwordHash) refuseByStatus(user, now);
  if (user.epoch !== seen.epoch) throw badCredentials();
  return user;
}

/** We cannot end the provider's session. So a login there from before the end of a lock or disable does not count. */
function refuseOldProviderSession({ letBackInAt, status }: User, authTime: number): void {
  // A timed lock may have run out, and not be recorded yet.
  const ended = Math.max(letBackInAt ?? 0, status.lockedUntil ?? 0);
  if (authTime >= ended - (ended % SECOND)) return;
  throw new Fault(
    "fresh-login-required",
    "This account was locked or disabled since your last login at the provider. Log in there again.",
  );
}

function refuseWayIn(site: Site, settings: Settings, user: User, { method, details }: Proof): void {
  if (method === "sso") refuseOldProviderSession(user, details?.sso_auth_time ?? 0);
  // Site Admins keep their passwords, for the day on which the provider is down or taken over.
  const mustUseProvider =
    settings.securitysettings.RequireSso === ON && !user.siteAdmin && belongsToProvider(site, user.email);
  if (mustUseProvider && (details?.sso_auth_time ?? null) === null) {
    throw new Fault("sso-required", "This account logs in through the company's provider.");
  }
}

async function factorTask(reader: Reader, user: User, proof: Proof): Promise<SessionRow["awaits"]> {
  if (proof.withFactor) return null;
  if (await hasSecondFactor(reader, user.id)) return "2fa.required";
  return (await lacksRequiredFactor(reader, user)) ? "2fa.setup" : null;
}

/** The one way in. It checks status and epoch, decides the pending tasks, records the login and opens the session. */
export async function enter(tx: Transaction, site: Site, proof: Proof, visitor: Visitor): Promise<Login> {
  const now = site.clock();
  let user = await requireAdmissible(tx, proof, now);
  const settings = await readSettings(tx);
  refuseWayIn(site, settings, user, proof);
  const awaits = await factorTask(tx, user, proof);
  const awaitsCode = awaits === "2fa.required";
  const policy = settings.loginpolicy;
  const longest = awaitsCode ? CODE_AWAITED_FOR : LONGEST_COOKIE;
  const expires_at = Math.min(endOfPeriod(now, policy.ActiveSessionTimeout, MINUTE), now + longest);
  const times = { created_at: now, last_used_at: now, expires_at };
  const token = newAuthToken(expires_at);
  const id = sessionIdOf(token);
  const from = { address: visitor.address, user_agent: visitor.userAgent };
  await deleteSessions(tx, visitor.replaces.map(sessionIdOf));
  await tx.insertRows("sessions", [
    { id, user_id: user.id, epoch: user.epoch, awaits, ...times, ...from, ...proof.details },
  ]);
  const outcome = awaitsCode ? "pending" : "success";
  await recordLogin(tx, user.id, visitor, { time: now, outcome, method: proof.method, session_id: publicIdOf(id) });
  if (!awaitsCode) user = await updateUser(tx, user, { lastLoginAt: now });
  const pendingTasks = pendingTasksOf({
    awaits,
    must_change_password: Number(user.mustChangePassword),
    sso_auth_time: proof.details?.sso_auth_time ?? null,
  });
  const remembers = pendingTasks.length === 0 && proof.details?.wants_device;
  const deviceToken = remembers ? await rememberDevice(tx, user, id, now) : undefined;
  return { user, token, times, policy, pendingTasks, deviceToken };
}
