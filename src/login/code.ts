import { Fault } from "../api/faults.js";
import type { ResetPasswordRequest } from "../api/login.js";
import type { Origin } from "../audit/log.js";
import { emailKey } from "../common/email.js";
import { type CodeKind, invalidCode, requireCodeOwner } from "../users/codes.js";
import { hashPassword } from "../users/passwords/hash.js";
import { refuseAddressAsPassword, requireSafePassword } from "../users/passwords/policy.js";
import { replacePassword } from "../users/passwords/store.js";
import { findByEmail, requireUser } from "../users/queries.js";
import { activate } from "../users/registration.js";
import { hasSecondFactor } from "../users/second-factor.js";
import type { Site } from "../users/site.js";
import type { User } from "../users/user.js";
import { attemptLogin } from "./attempt.js";
import { enter, type Login } from "./enter.js";
import { spendCode } from "./second-factor/codes.js";
import type { Visitor } from "./visitor.js";

interface Redemption {
  kind: CodeKind;
  code: string;
  password: string;
  secondFactorCode?: string;
}

/** Spends a code on a new password and a login. The code is checked again in the transaction, so it works once. */
async function redeem(site: Site, owner: User, given: Redemption, visitor: Visitor): Promise<Login> {
  const { kind, code, password, secondFactorCode } = given;
  await requireSafePassword(site, kind === "reset" ? "NewPassword" : "Password", password, owner, visitor);
  const passwordHash = await hashPassword(password, visitor);
  // A refusal of the second factor is returned, not thrown: its count must be committed.
  const outcome = await site.db.write(async (tx): Promise<Login | string> => {
    const time = site.clock();
    let user = await requireCodeOwner(tx, code, kind, time);
    const withFactor = await hasSecondFactor(tx, user.id);
    if (withFactor) {
      if (!secondFactorCode?.trim()) return "This account has a second factor. Give its code too, as SecondFactorCode.";
      const refusal = await spendCode(tx, site, user, secondFactorCode);
      if (refusal) return refusal;
      user = await requireUser(tx, user.id);
    }
    const origin: Origin = { source: "api", actorId: user.id, time };
    if (kind === "activation") user = await activate(tx, site, origin, user);
    const seen = await replacePassword(tx, site, origin, user, {
      passwordHash,
      mustChangePassword: false,
      byCode: kind,
    });
    return enter(tx, site, { method: "code", seen, seenAt: time, withFactor }, visitor);
  });
  if (typeof outcome === "string") throw new Fault("second-factor-required", outcome);
  return outcome;
}

/** The password replaces the one given at signup, which someone other than the address's owner may have chosen. */
export function completeSignup(site: Site, code: string, password: string, visitor: Visitor): Promise<Login> {
  return attemptLogin(site, "code", visitor, async (attempt) => {
    const owner = await requireCodeOwner(site.db, code, "activation", site.clock());
    attempt.userId = owner.id;
    return redeem(site, owner, { kind: "activation", code, password }, visitor);
  });
}

export function resetPassword(site: Site, request: ResetPasswordRequest, visitor: Visitor): Promise<Login> {
  const { Email, PasswordResetCode: code, NewPassword: password, SecondFactorCode: secondFactorCode } = request;
  refuseAddressAsPassword("NewPassword", password, Email);
  return attemptLogin(site, "code", visitor, async (attempt) => {
    attempt.userId = (await findByEmail(site.db, Email))?.id;
    const owner = await requireCodeOwner(site.db, code, "reset", site.clock());
    if (emailKey(owner.email) !== emailKey(Email)) throw invalidCode();
    return redeem(site, owner, { kind: "reset", code, password, secondFactorCode }, visitor);
  });
}
