import { Fault } from "../../api/faults.js";
import { type Caller, guardSensitiveChange, writeAs } from "../../users/caller.js";
import { requireUser, updateUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { isDisabled } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";

/**
 * After a lock or a disable, a login at the provider must be newer than its end. A provider that sends no `auth_time`
 * can never show that, so an admin can vouch that the old sessions there have ended. It lasts until the next lock.
 */
export function allowProviderLogin(site: Site, caller: Caller, userId: string): Promise<User> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    const user = await requireUser(tx, userId);
    if (user.status.locked || isDisabled(user.status, origin.time))
      throw new Fault("wrong-state", "The user is locked or disabled. Unlock or enable them first.");
    if (user.letBackInAt === null) return user;
    site.audit.append(tx, origin, { type: "user.sso.allowed", userId });
    return updateUser(tx, user, { letBackInAt: null });
  });
}
