import { createHmac } from "node:crypto";
import { Secret, TOTP } from "otpauth";
import { readFormerSecrets } from "../../audit/former-secrets.js";
import { decrypt, encrypt } from "../../common/sealed.js";
import type { Transaction } from "../../db/database.js";
import { updateUser } from "../../users/queries.js";
import { MOST_WRONG_CODES, readFactor, recoveryHashes } from "../../users/second-factor.js";
import type { Site } from "../../users/site.js";
import type { User } from "../../users/user.js";

const STEP_MS = 30_000;

function purposeOf(userId: string): string {
  return `second factor ${userId}`;
}

export function sealSecret(site: Site, userId: string, secret: Secret): string {
  return encrypt(site.secret, purposeOf(userId), secret.base32);
}

/** Encrypts every factor under a new site secret. An enrolment that is under way must start again. */
export async function resealFactors(tx: Transaction, oldSecret: string, newSecret: string): Promise<void> {
  await tx.run("DELETE FROM second_factors WHERE secret IS NULL");
  for (const row of await tx.all<{ user_id: string; secret: string }>("SELECT user_id, secret FROM second_factors")) {
    const base32 = decrypt(oldSecret, purposeOf(row.user_id), row.secret);
    // One that was damaged stays as it is, and goes on refusing every code.
    const sealed = base32 === undefined ? row.secret : encrypt(newSecret, purposeOf(row.user_id), base32);
    await tx.run("UPDATE second_factors SET secret = ?, enrolling_secret = NULL WHERE user_id = ?", [
      sealed,
      row.user_id,
    ]);
  }
}

/** As people copy it: with spaces or hyphens, in any letter case. */
function bare(code: string): string {
  return code.normalize("NFKC").replace(/[\s-]/g, "").toUpperCase();
}

export function hashRecoveryCode(siteSecret: string, userId: string, code: string): string {
  return createHmac("sha256", siteSecret)
    .update(`recovery ${userId} ${bare(code)}`)
    .digest("base64url");
}

/** The time step whose code this is, of the present one and its two neighbours. */
export function stepOf(site: Site, userId: string, sealedSecret: string, code: string): number | undefined {
  const base32 = decrypt(site.secret, purposeOf(userId), sealedSecret);
  if (base32 === undefined || !/^\d{6}$/.test(bare(code))) return undefined;
  const timestamp = site.clock();
  const delta = TOTP.validate({ token: bare(code), secret: Secret.fromBase32(base32), timestamp, window: 1 });
  return delta === null ? undefined : Math.floor(timestamp / STEP_MS) + delta;
}

/**
 * Uses up a time-based or recovery code, or else counts it as wrong and resolves to why it is refused. Both happen
 * under the write lock, so a code works once on any node, and guesses that are sent together are all counted.
 */
export async function spendCode(tx: Transaction, site: Site, user: User, code: string): Promise<string | undefined> {
  const { id, wrongCodes } = user;
  const factor = await readFactor(tx, id);
  const hashes = recoveryHashes(factor);
  // A recovery code keeps the hash that it got under the site's secret of that time.
  const secrets = [site.secret, ...(await readFormerSecrets(tx, site.secret)).flatMap(({ secret }) => secret ?? [])];
  const given = secrets.map((secret) => hashRecoveryCode(secret, id, code)).find((hash) => hashes.includes(hash));
  const stopped = wrongCodes >= MOST_WRONG_CODES;
  const step = factor?.secret && !stopped ? stepOf(site, id, factor.secret, code) : undefined;
  if (given !== undefined) {
    const left = hashes.filter((hash) => hash !== given).join(" ");
    await tx.run("UPDATE second_factors SET recovery_hashes = ? WHERE user_id = ?", [left, id]);
  } else if (factor && step !== undefined && step > factor.last_step) {
    await tx.run("UPDATE second_factors SET last_step = ? WHERE user_id = ?", [step, id]);
  } else {
    await updateUser(tx, user, { wrongCodes: Math.min(wrongCodes + 1, MOST_WRONG_CODES) });
    if (wrongCodes + 1 < MOST_WRONG_CODES) return "The code is wrong, or has been used. Wait for the next one.";
    if (!stopped)
      site.audit.append(tx, { source: "login", time: site.clock() }, { type: "user.secondfactor.stopped", userId: id });
    return "Too many codes were wrong. Use a recovery code, or ask a Site Admin to unlock the account.";
  }
  await updateUser(tx, user, { wrongCodes: 0 });
  return undefined;
}
