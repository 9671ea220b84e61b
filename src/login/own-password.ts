import { invalid } from "../api/faults.js";
import type { Bearer } from "../sessions/bearer.js";
import type { Session } from "../sessions/check.js";
import { writeAs } from "../users/caller.js";
import { canonicalPassword, hashPassword, verifyPassword } from "../users/passwords/hash.js";
import { refuseAddressAsPassword, requireSafePassword } from "../users/passwords/policy.js";
import { storePassword } from "../users/passwords/store.js";
import { requireUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { deviceOfSession, findDevice, rememberDevice } from "./devices.js";
import { badCredentials, countFailure, isHeldOff } from "./failures.js";
import { oneAtATime } from "./turns.js";

/**
 * Ends the user's other sessions, and completes a login that was waiting for this. Resolves to the value of a device
 * cookie, if that login asked for one.
 */
export async function changeOwnPassword(
  site: Site,
  caller: Session | Bearer,
  oldPassword: string | undefined,
  newPassword: string,
): Promise<string | undefined> {
  const { db, clock } = site;
  const { userId } = caller;
  if (oldPassword === undefined) throw invalid("OldPassword is required to change your own password.");
  if (caller.pendingTasks.length > 0 && canonicalPassword(newPassword) === canonicalPassword(oldPassword)) {
    throw invalid("NewPassword must differ from the password that you were given.");
  }
  const deviceId = await deviceOfSession(db, caller.id);
  const [seen, passwordHash] = await oneAtATime(userId, async () => {
    await caller.confirm(db);
    const user = await requireUser(db, userId);
    refuseAddressAsPassword("NewPassword", newPassword, user.email);
    const verdict = await verifyPassword(user.passwordHash, oldPassword);
    if (verdict === "wrong" || isHeldOff(user, await findDevice(db, user, deviceId), clock())) {
      await db.write((tx) => countFailure(tx, site, userId, deviceId));
      throw badCredentials();
    }
    await requireSafePassword(site, "NewPassword", newPassword, user);
    return [user, await hashPassword(newPassword)] as const;
  });
  return writeAs(site, caller, { self: userId, completes: "change.password" }, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    const device = await findDevice(tx, user, deviceId);
    if (user.epoch !== seen.epoch || isHeldOff(user, device, origin.time)) throw badCredentials();
    const changed = await storePassword(tx, site, origin, user, { passwordHash, mustChangePassword: false });
    await tx.run("UPDATE sessions SET epoch = ? WHERE id = ?", [changed.epoch, caller.id]);
    return rememberDevice(tx, changed, caller.id, origin.time);
  });
}
