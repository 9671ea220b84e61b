import { Fault } from "../api/faults.js";
import { ON, type Settings } from "../api/settings.js";
import type { UserState } from "../api/users.js";
import type { Origin } from "../audit/log.js";
import { DAY } from "../common/time.js";
import type { Reader, Transaction } from "../db/database.js";
import { readSettings } from "../settings/settings.js";
import { type Caller, writeAs } from "./caller.js";
import { recordCodeRequest } from "./codes.js";
import { createUser, eraseUser } from "./lifecycle.js";
import { hashPassword } from "./passwords/hash.js";
import { requireSafePassword } from "./passwords/policy.js";
import type { Asker } from "./passwords/queue.js";
import { findUsers, requireUser, updateUser } from "./queries.js";
import type { Site } from "./site.js";
import type { User, UserDraft } from "./user.js";

function requireOpenSignup(settings: Settings): void {
  if (settings.usersettings.SelfSignup !== ON) {
    throw new Fault("signup-closed", "This site does not take signups. Ask a Site Admin to add you.");
  }
}

export async function signUp(site: Site, draft: UserDraft, password: string, asker: Asker): Promise<User> {
  await requireSafePassword(site, "Password", password, draft);
  requireOpenSignup(await site.settings.current());
  const passwordHash = await hashPassword(password, asker);
  return site.db.write(async (tx) => {
    requireOpenSignup(await readSettings(tx));
    const origin: Origin = { source: "api", time: site.clock() };
    const user = await createUser(tx, site, origin, { ...draft, passwordHash, state: "pending_validation" });
    await recordCodeRequest(tx, site, user, "activation");
    return user;
  });
}

export async function activate(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  comments?: string,
): Promise<User> {
  site.audit.append(tx, origin, { type: "user.activated", userId: user.id, comments });
  const activated = await updateUser(tx, user, { state: "registered", code: null, updatedAt: origin.time });
  tx.defer(site.userChanges, { what: "added", user: activated, time: origin.time });
  return activated;
}

/** Asking for the state that the user has already changes nothing. */
export function changeSignupState(
  site: Site,
  caller: Caller,
  userId: string,
  state: UserState,
  comments?: string,
): Promise<User> {
  return writeAs(site, caller, {}, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    if (user.state === state) return user;
    if (state === "registered") return activate(tx, site, origin, user, comments);
    throw new Fault("wrong-state", "A registered user cannot go back to pending. Lock or disable them instead.");
  });
}

export async function eraseAbandonedSignups(site: Site): Promise<void> {
  const abandoned = async (reader: Reader): Promise<User[]> => {
    const days = (await readSettings(reader)).usersettings.SignupUserValidDays;
    const condition = "state = 'pending_validation' AND created_at <= ? ORDER BY created_at LIMIT 50";
    return days === 0 ? [] : findUsers(reader, condition, [site.clock() - days * DAY]);
  };
  while ((await abandoned(site.db)).length > 0) {
    await site.db.write(async (tx) => {
      const origin: Origin = { source: "timer", time: site.clock() };
      for (const user of await abandoned(tx)) await eraseUser(tx, site, origin, user);
    });
  }
}
