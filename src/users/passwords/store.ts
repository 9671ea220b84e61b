import { invalid } from "../../api/faults.js";
import type { Origin } from "../../audit/log.js";
import type { Transaction } from "../../db/database.js";
import { revokeAllTokens } from "../api-tokens.js";
import { type Caller, guardSensitiveChange, writeAs } from "../caller.js";
import type { CodeKind } from "../codes.js";
import { requireUser, updateUser } from "../queries.js";
import type { Site } from "../site.js";
import { applyStatusTo } from "../status/apply.js";
import { isSuspended } from "../status/rule.js";
import type { User } from "../user.js";
import { hashPassword } from "./hash.js";
import { requireSafePassword } from "./policy.js";

type NewPassword = Pick<User, "passwordHash" | "mustChangePassword"> & { byCode?: CodeKind };

/** Stores a new password, which ends the user's sessions and a suspension, and voids their code. */
export async function storePassword(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  { byCode, ...password }: NewPassword,
): Promise<User> {
  site.audit.append(tx, origin, {
    type: "user.password.changed",
    userId: user.id,
    after: byCode && { Code: byCode },
  });
  const consequences = {
    epoch: user.epoch + 1,
    code: null,
    failedLogins: [],
    fromScan: false,
    updatedAt: origin.time,
  };
  const changed = await updateUser(tx, user, { ...password, ...consequences });
  if (!isSuspended(changed.status, origin.time)) return changed;
  return applyStatusTo(tx, site, { ...origin, source: "login" }, changed, { action: "password-reset" });
}

/** Stores a password that was set without knowing the old one, so that whoever knew that may be someone else. */
export async function replacePassword(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  password: NewPassword,
): Promise<User> {
  const changed = await storePassword(tx, site, origin, user, password);
  await revokeAllTokens(tx, site, origin, user);
  return updateUser(tx, changed, { deviceEpoch: changed.deviceEpoch + 1 });
}

/** An admin sets another user's password. Without `mustChange`, that flag stays as it is. */
export async function setPassword(
  site: Site,
  caller: Caller,
  userId: string,
  password: string,
  mustChange?: boolean,
): Promise<void> {
  await guardSensitiveChange(site.db, await caller.confirm(site.db), site.clock());
  const seen = await requireUser(site.db, userId);
  await requireSafePassword(site, "NewPassword", password, seen);
  const passwordHash = await hashPassword(password);
  await writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    const user = await requireUser(tx, userId);
    if (user.revokedHashes[0] !== seen.revokedHashes[0]) throw invalid("The password was revoked just now. Try again.");
    const mustChangePassword = mustChange ?? user.mustChangePassword;
    await replacePassword(tx, site, origin, user, { passwordHash, mustChangePassword });
  });
}
