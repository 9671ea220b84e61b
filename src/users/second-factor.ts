import type { SecondFactor } from "../api/second-factor.js";
import type { Origin } from "../audit/log.js";
import type { Reader, Transaction } from "../db/database.js";
import { readSettings } from "../settings/settings.js";
import { type CallerState, requireFreshLogin } from "./caller.js";
import { updateUser } from "./queries.js";
import type { Site } from "./site.js";
import type { User } from "./user.js";

export type FactorRow = {
  /** Encrypted. Null until the first enrolment is confirmed. */
  secret: string | null;
  enrolling_secret: string | null;
  /** The time step of the last code that was used. No code up to it works again. */
  last_step: number;
  /** Joined by spaces. */
  recovery_hashes: string;
};

/** So many wrong codes in a row stop time-based codes. */
export const MOST_WRONG_CODES = 10;

export function readFactor(reader: Reader, userId: string): Promise<FactorRow | undefined> {
  return reader.get<FactorRow>("SELECT * FROM second_factors WHERE user_id = ?", [userId]);
}

export function recoveryHashes(factor: FactorRow | undefined): string[] {
  return factor?.recovery_hashes.split(" ").filter(Boolean) ?? [];
}

export async function describeFactor(reader: Reader, { id, wrongCodes }: User): Promise<SecondFactor> {
  const factor = await readFactor(reader, id);
  const Stopped = wrongCodes >= MOST_WRONG_CODES || undefined;
  return { Enabled: Boolean(factor?.secret), RecoveryCodesLeft: recoveryHashes(factor).length, Stopped };
}

export async function hasSecondFactor(reader: Reader, userId: string): Promise<boolean> {
  return Boolean((await readFactor(reader, userId))?.secret);
}

/**
 * Adding a factor needs a fresh login. For a first one, a login that has just finished here is enough where the user
 * could never get further otherwise: the provider tells no time of login, or the site requires the factor.
 */
export async function requireFreshToEnrol(
  reader: Reader,
  userId: string,
  callerState: CallerState,
  now: number,
): Promise<void> {
  const hasNoChoice = callerState.loggedInAt === 0 || callerState.pendingTasks.includes("2fa.setup");
  const isFirst = hasNoChoice && !(await hasSecondFactor(reader, userId));
  requireFreshLogin(isFirst ? { ...callerState, loggedInAt: callerState.createdAt } : callerState, now);
}

export async function lacksRequiredFactor(reader: Reader, user: User): Promise<boolean> {
  const required = (await readSettings(reader)).securitysettings.SecondFactorRequired;
  const applies = required === "everyone" || (required === "admins" && user.siteAdmin);
  return applies && !(await hasSecondFactor(reader, user.id));
}

/** After a grant or a removal: whoever now lacks a required factor must log in again, and add one. */
export async function endSessionsIfFactorLacks(tx: Transaction, user: User): Promise<User> {
  return (await lacksRequiredFactor(tx, user)) ? updateUser(tx, user, { epoch: user.epoch + 1 }) : user;
}

export async function removeSecondFactor(tx: Transaction, site: Site, origin: Origin, user: User): Promise<User> {
  const wasInForce = await hasSecondFactor(tx, user.id);
  await tx.run("DELETE FROM second_factors WHERE user_id = ?", [user.id]);
  if (!wasInForce) return user;
  site.audit.append(tx, origin, { type: "user.secondfactor.removed", userId: user.id });
  return endSessionsIfFactorLacks(tx, await updateUser(tx, user, { wrongCodes: 0 }));
}
