import { Secret, TOTP } from "otpauth";
import { Fault } from "../../api/faults.js";
import type { Enrolment, SecondFactor } from "../../api/second-factor.js";
import { type Caller, type Need, requireFreshLogin, writeAs } from "../../users/caller.js";
import { requireUser, updateUser } from "../../users/queries.js";
import { describeFactor, readFactor, removeSecondFactor, requireFreshToEnrol } from "../../users/second-factor.js";
import type { Site } from "../../users/site.js";
import { rememberDevice } from "../devices.js";
import { hashRecoveryCode, sealSecret, stepOf } from "./codes.js";

function asSelf({ userId }: Caller): Need {
  return { self: userId, completes: "2fa.setup" };
}

/** 120 random bits, in groups of four. */
function newRecoveryCode(): string {
  return new Secret({ size: 15 }).base32.toLowerCase().replace(/.{4}(?!$)/g, "$&-");
}

/** A factor that is in force stays so until the new one is confirmed. */
export function startEnrolment(site: Site, caller: Caller): Promise<Enrolment> {
  const secret = new Secret({ size: 20 });
  return writeAs(site, caller, asSelf(caller), async (tx, origin, callerState) => {
    await requireFreshToEnrol(tx, caller.userId, callerState, origin.time);
    const { id, email } = await requireUser(tx, caller.userId);
    await tx.run(
      `INSERT INTO second_factors (user_id, enrolling_secret, last_step, recovery_hashes) VALUES (?, ?, 0, '')
       ON CONFLICT (user_id) DO UPDATE SET enrolling_secret = excluded.enrolling_secret`,
      [id, sealSecret(site, id, secret)],
    );
    return {
      Secret: secret.base32,
      URI: new TOTP({ issuer: `Lockkeeper ${site.tenant}`, label: email, secret }).toString(),
    };
  });
}

/** Puts the factor in force, ends the user's other sessions, and completes a login that was waiting for this. */
export function confirmEnrolment(
  site: Site,
  caller: Caller & { id: string },
  code: string,
): Promise<{ recoveryCodes: string[]; deviceToken?: string }> {
  const recoveryCodes = Array.from({ length: 10 }, newRecoveryCode);
  return writeAs(site, caller, asSelf(caller), async (tx, origin, callerState) => {
    await requireFreshToEnrol(tx, caller.userId, callerState, origin.time);
    const user = await requireUser(tx, caller.userId);
    const { id } = user;
    const enrolling = (await readFactor(tx, id))?.enrolling_secret;
    if (!enrolling) throw new Fault("invalid-code", "No enrolment is under way. Start one with POST.");
    const step = stepOf(site, id, enrolling, code);
    if (step === undefined)
      throw new Fault("invalid-code", "The code is wrong. Check the clock of the device that shows it.");
    await tx.run(
      "UPDATE second_factors SET secret = ?, enrolling_secret = NULL, last_step = ?, recovery_hashes = ? WHERE user_id = ?",
      [enrolling, step, recoveryCodes.map((one) => hashRecoveryCode(site.secret, id, one)).join(" "), id],
    );
    const changed = await updateUser(tx, user, { epoch: user.epoch + 1, wrongCodes: 0 });
    await tx.updateRows("sessions", [{ id: caller.id, epoch: changed.epoch, awaits: null }]);
    site.audit.append(tx, origin, { type: "user.secondfactor.added", userId: id });
    return { recoveryCodes, deviceToken: await rememberDevice(tx, changed, caller.id, origin.time) };
  });
}

export function removeFactorOf(site: Site, caller: Caller, userId: string): Promise<SecondFactor> {
  return writeAs(site, caller, { self: userId }, async (tx, origin, callerState) => {
    requireFreshLogin(callerState, origin.time);
    return describeFactor(tx, await removeSecondFactor(tx, site, origin, await requireUser(tx, userId)));
  });
}
