import type { Origin } from "../audit/log.js";
import type { Transaction } from "../db/database.js";
import { revokeAllTokens } from "./api-tokens.js";
import { type Caller, guardSensitiveChange, writeAs } from "./caller.js";
import { findAdmins, requireUser, updateUser } from "./queries.js";
import { endSessionsIfFactorLacks } from "./second-factor.js";
import type { Site } from "./site.js";
import { keepAnAdmin } from "./status/apply.js";
import { notRegistered, type User } from "./user.js";

export async function setSiteAdmin(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  siteAdmin: boolean,
): Promise<User> {
  if (user.siteAdmin === siteAdmin) return user;
  if (!siteAdmin) await keepAnAdmin(tx, site, origin, [user]);
  site.audit.append(tx, origin, { type: siteAdmin ? "role.granted" : "role.revoked", userId: user.id });
  await revokeAllTokens(tx, site, origin, user);
  const changed = await updateUser(tx, user, { siteAdmin, fromScan: false, updatedAt: origin.time });
  return siteAdmin ? endSessionsIfFactorLacks(tx, changed) : changed;
}

/** Grants the role to all the users or to none. Resolves to all its members. */
export function grantSiteAdmin(site: Site, caller: Caller, userIds: readonly string[]): Promise<User[]> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    const users: User[] = [];
    for (const id of new Set(userIds)) users.push(await requireUser(tx, id));
    const pending = users.find((user) => user.state !== "registered");
    if (pending) throw notRegistered(pending);
    for (const user of users) await setSiteAdmin(tx, site, origin, user, true);
    return findAdmins(tx);
  });
}

/** Resolves to the role's remaining members. */
export function revokeSiteAdmin(site: Site, caller: Caller, userId: string): Promise<User[]> {
  return writeAs(site, caller, {}, async (tx, origin) => {
    await setSiteAdmin(tx, site, origin, await requireUser(tx, userId), false);
    return findAdmins(tx);
  });
}
