import { hashPassword, type Verdict, verifyPassword } from "../users/passwords/hash.js";
import { findByEmail, findUser, updateUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { attemptLogin } from "./attempt.js";
import { deviceIdOf, findDevice, storeDevice } from "./devices.js";
import { enter, type Login } from "./enter.js";
import { badCredentials, countFailure, isHeldOff } from "./failures.js";
import { oneAtATime } from "./turns.js";
import type { Visitor } from "./visitor.js";

export interface Credentials {
  email: string;
  password: string;
  rememberDevice?: boolean;
}

export function logIn(site: Site, { email, password, rememberDevice }: Credentials, visitor: Visitor): Promise<Login> {
  return attemptLogin(site, "password", visitor, async (attempt) => {
    const seenAt = site.clock();
    const seen = await findByEmail(site.db, email);
    const deviceId = deviceIdOf(visitor.deviceToken);
    const known = await findDevice(site.db, seen, deviceId);
    attempt.userId = seen?.id;
    const verify = (): Promise<Verdict> =>
      verifyPassword(seen?.passwordHash ?? null, password, { isGone: visitor.isGone, known: known !== undefined });
    const verdict = await (seen && known ? oneAtATime(seen.id, verify) : verify());
    if (!seen || verdict === "wrong" || isHeldOff(seen, known, site.clock())) {
      attempt.onRefusal = (tx) => countFailure(tx, site, seen?.id, deviceId);
      throw badCredentials();
    }
    const passwordHash = verdict === "outdated" ? await hashPassword(password) : undefined;
    return site.db.write(async (tx) => {
      // Guesses that were sent together may have used up the limit meanwhile.
      const current = await findUser(tx, seen.id);
      const device = await findDevice(tx, current, deviceId);
      if (!current || isHeldOff(current, device, site.clock())) throw badCredentials();
      const details = { device_id: device?.id ?? null, wants_device: Number(rememberDevice ?? false) };
      const login = await enter(tx, site, { method: "password", seen, seenAt, details }, visitor);
      if (device) await storeDevice(tx, current, { ...device, failedLogins: [] }, site.clock());
      await updateUser(tx, login.user, {
        ...(passwordHash && { passwordHash }),
        ...(!device && { failedLogins: [] }),
      });
      return login;
    });
  });
}
