import { Fault } from "../api/faults.js";
import type { Settings } from "../api/settings.js";
import type { Origin } from "../audit/log.js";
import { sameSpelling } from "../common/email.js";
import { quote } from "../common/text.js";
import { DAY } from "../common/time.js";
import type { Transaction } from "../db/database.js";
import { endOfPeriod, readSettings } from "../settings/settings.js";
import { lastHadAddress, recordAddressChange, tieToEvent } from "./addresses.js";
import { revokeAllTokens } from "./api-tokens.js";
import { type Caller, guardSensitiveChange, writeAs } from "./caller.js";
import { linkRestsOnChange, unlink } from "./link.js";
import { hashPassword } from "./passwords/hash.js";
import { requireSafePassword } from "./passwords/policy.js";
import { deleteUserRows, findAllByEmail, insertUsers, requireUser, updateUser } from "./queries.js";
import type { Site } from "./site.js";
import { applyStatusTo, keepAnAdmin, recordDueSchedules } from "./status/apply.js";
import { isScheduleDue } from "./status/rule.js";
import { type DirectoryNames, fullName, newUser, type Profile, type User, type UserDraft } from "./user.js";

export function isAbandonedSignup(user: User, settings: Settings, now: number): boolean {
  const end = endOfPeriod(user.createdAt, settings.usersettings.SignupUserValidDays, DAY);
  return user.state === "pending_validation" && now >= end;
}

/** Refuses an address that is in use, unless by an abandoned signup, which then goes. */
async function claimAddress(
  tx: Transaction,
  site: Site,
  email: string,
  time: number,
  claimant?: string,
): Promise<void> {
  for (const holder of await findAllByEmail(tx, email)) {
    if (holder.id === claimant) continue;
    if (!isAbandonedSignup(holder, await readSettings(tx), time)) {
      throw new Fault("email-taken", `A user with the address ${quote(email)} exists already.`);
    }
    await eraseUser(tx, site, { source: "timer", time }, holder);
  }
}

export async function createUser(tx: Transaction, site: Site, origin: Origin, draft: UserDraft): Promise<User> {
  await claimAddress(tx, site, draft.email, origin.time);
  const user = newUser(draft, site.tenant, origin.time);
  await insertUsers(tx, [user]);
  tx.defer(site.userChanges, { what: "added", user, time: origin.time });
  site.audit.append(tx, origin, { type: "user.created", userId: user.id });
  return user;
}

export async function eraseUser(tx: Transaction, site: Site, origin: Origin, given: User): Promise<void> {
  // A disable whose date has come must still reach the targets.
  const [user = given] = await recordDueSchedules(tx, site, [given], origin.time);
  await keepAnAdmin(tx, site, origin, [user]);
  await revokeAllTokens(tx, site, origin, user);
  await deleteUserRows(tx, user.id);
  tx.defer(site.userChanges, { what: "deleted", user, time: origin.time });
  site.audit.append(tx, origin, { type: "user.deleted", userId: user.id });
}

export async function addUser(site: Site, caller: Caller, draft: UserDraft, password: string): Promise<User> {
  await requireSafePassword(site, "Password", password, draft);
  const passwordHash = await hashPassword(password);
  return writeAs(site, caller, {}, (tx, origin) => createUser(tx, site, origin, { ...draft, passwordHash }));
}

/** Writes and records the fields that differ. Refuses an address that is taken before it writes anything. */
export async function changeProfile(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  profile: Partial<Profile & DirectoryNames>,
): Promise<User> {
  const fields = Object.entries(profile).filter(([field, value]) => user[field as keyof User] !== value);
  if (fields.length === 0) return user;
  const { id: userId } = user;
  const { email = user.email } = profile;
  if (!sameSpelling(email, user.email)) await claimAddress(tx, site, email, origin.time, userId);
  // Changing an address back must also end a link that an intruder made with it.
  const linkIsSuspect = email !== user.email && origin.actorId !== userId && (await linkRestsOnChange(tx, user));
  const isAdmins = email !== user.email && origin.source === "api" && origin.actorId !== userId;
  const takenBackSince = isAdmins ? await lastHadAddress(tx, userId, email, origin.time) : undefined;
  const moved = email === user.email ? undefined : await recordAddressChange(tx, origin, user);
  const updated = await updateUser(tx, user, { ...profile, ...moved, updatedAt: origin.time });
  const change = { user: updated, time: origin.time };
  if (moved) tx.defer(site.userChanges, { what: "address", ...change, takenBackSince });
  if (fullName(updated) !== fullName(user)) tx.defer(site.userChanges, { what: "renamed", ...change });
  site.audit.append(tx, origin, {
    type: "user.updated",
    userId,
    after: { Fields: fields.map(([field]) => field.replace(/^./, (first) => first.toUpperCase())).join() },
    whenNumbered: moved && ((statements, sequence) => tieToEvent(statements, userId, sequence)),
  });
  return linkIsSuspect ? unlink(tx, site, origin, updated) : updated;
}

/** Changes the given fields. The address changes only for a Site Admin; for others it has no effect. */
export function updateProfile(site: Site, caller: Caller, userId: string, given: Partial<Profile>): Promise<void> {
  return writeAs(site, caller, { self: userId }, async (tx, origin, callerState) => {
    const user = await requireUser(tx, userId);
    const firstName = given.firstName ?? user.firstName;
    const lastName = given.lastName ?? user.lastName;
    const profile = {
      firstName,
      lastName,
      profileName: (given.profileName ?? user.profileName) || firstName + lastName,
      title: given.title ?? user.title,
      industry: given.industry ?? user.industry,
      email: (callerState.siteAdmin ? given.email : undefined) ?? user.email,
    };
    if (profile.email !== user.email) await guardSensitiveChange(tx, callerState, origin.time);
    await changeProfile(tx, site, origin, user, profile);
  });
}

/** A deleted user's date would never come, and their accounts at the targets would stay open. */
async function disableAheadOfSchedule(tx: Transaction, site: Site, origin: Origin, user: User): Promise<User> {
  const { schedule } = user.status;
  if (!schedule || isScheduleDue(user.status, origin.time)) return user;
  const comments = "The user was deleted before the date of their scheduled disable.";
  return applyStatusTo(tx, site, origin, user, { action: "disabled", comments });
}

export function deleteUser(site: Site, caller: Caller, userId: string): Promise<void> {
  return writeAs(site, caller, {}, async (tx, origin) => {
    if (userId === caller.userId) {
      throw new Fault("own-account", "You cannot delete your own account. Ask another Site Admin.");
    }
    const user = await requireUser(tx, userId);
    await eraseUser(tx, site, origin, await disableAheadOfSchedule(tx, site, origin, user));
  });
}
