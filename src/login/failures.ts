import { Fault } from "../api/faults.js";
import { isInFuture, MINUTE } from "../common/time.js";
import type { Transaction } from "../db/database.js";
import { readSettings } from "../settings/settings.js";
import { countAnonymousRequest, findUser, updateUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { applyStatusTo } from "../users/status/apply.js";
import { isSuspended } from "../users/status/rule.js";
import type { User } from "../users/user.js";
import { findDevice, type KnownDevice, storeDevice } from "./devices.js";

/** The same for an unknown address, a wrong password and a suspension, so that it gives none of them away. */
export function badCredentials(): Fault {
  return new Fault(
    "bad-credentials",
    "The e-mail address or the password is wrong, or too many failures have suspended the login for a while.",
  );
}

/** Whether too many failures hold off password checks: the device's own if it is known, else everyone else's. */
export function isHeldOff(user: User, device: KnownDevice | undefined, now: number): boolean {
  return device ? now < (device.suspendedUntil ?? 0) : isSuspended(user.status, now);
}

/** Counts a failed password check, which may suspend the user, or else the known device. */
export async function countFailure(tx: Transaction, site: Site, userId?: string, deviceId?: string): Promise<void> {
  const policy = (await readSettings(tx)).loginpolicy;
  const { MaxSequentialFailureAttemptsAllowed: limit, AttemptsPeriod: period, SuspensionMinutes: minutes } = policy;
  const time = site.clock();
  const user = await findUser(tx, userId ?? "");
  const device = await findDevice(tx, user, deviceId);
  if (!user || limit === 0 || period === 0 || minutes === 0 || isHeldOff(user, device, time)) {
    return countAnonymousRequest(tx);
  }
  const failedLogins = [
    ...(device ?? user).failedLogins.filter(
      (failure) => failure > time - period * MINUTE && !isInFuture(failure, time),
    ),
    time,
  ];
  const until = failedLogins.length < limit ? null : time + minutes * MINUTE;
  if (device)
    await storeDevice(tx, user, { ...device, failedLogins: until ? [] : failedLogins, suspendedUntil: until }, time);
  else if (until === null) await updateUser(tx, user, { failedLogins });
  else await applyStatusTo(tx, site, { source: "login", time }, user, { action: "suspended", until });
}
