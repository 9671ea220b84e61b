import { createHmac, hash, randomBytes } from "node:crypto";
import type { EventType } from "../api/audit.js";
import { Fault } from "../api/faults.js";
import { emailKey } from "../common/email.js";
import { CLOCK_LEEWAY, HOUR, isInFuture } from "../common/time.js";
import { countRows, type Reader, type Transaction } from "../db/database.js";
import { endOfPeriod, readSettings } from "../settings/settings.js";
import { isAbandonedSignup } from "./lifecycle.js";
import { belongsToProvider } from "./link.js";
import { countAnonymousRequest, findByCodeHash, findByEmail, findUser, updateUser } from "./queries.js";
import type { Site } from "./site.js";
import { isLockedOrDisabled } from "./status/rule.js";
import { addressGivesAccess, type User } from "./user.js";

export type CodeKind = "activation" | "reset";

const CODES_PER_HOUR = 5;
const VOIDING_EVENTS: EventType[] = ["user.locked", "user.disabled", "user.password.changed"];

function mayHaveCode(user: User, kind: CodeKind, now: number): boolean {
  const state = kind === "activation" ? "pending_validation" : "registered";
  return user.state === state && addressGivesAccess(user) && !isLockedOrDisabled(user.status, now);
}

/** Someone who has only ever come through the provider must not gain a password that outlasts their leaving it. */
function maySendCode(site: Site, user: User, kind: CodeKind, now: number): boolean {
  return (
    mayHaveCode(user, kind, now) &&
    !(kind === "reset" && user.passwordHash === null && belongsToProvider(site, user.email))
  );
}

function hashCode(code: string): string {
  return hash("sha256", code.trim().toLowerCase());
}

export function invalidCode(): Fault {
  return new Fault("invalid-code", "The code is wrong, used or no longer valid. Ask for a new one.");
}

/** Records a request, which the mailer will find in the log. The limit keeps strangers from flooding the log. */
export async function recordCodeRequest(tx: Transaction, site: Site, user: User, kind: CodeKind): Promise<void> {
  const time = site.clock();
  const recent = user.codeRequests.filter((requested) => requested > time - HOUR && !isInFuture(requested, time));
  if (!maySendCode(site, user, kind, time) || recent.length >= CODES_PER_HOUR) return;
  await updateUser(tx, user, { codeRequests: [...recent, time] });
  site.audit.append(
    tx,
    { source: "api", time },
    { type: "user.code.requested", userId: user.id, after: { Code: kind } },
  );
}

/** Does not reveal whether the address is known. */
export function requestCode(site: Site, email: string, kind: CodeKind): Promise<void> {
  return site.db.write(async (tx) => {
    const user = await findByEmail(tx, email);
    if (user) await recordCodeRequest(tx, site, user, kind);
    await countAnonymousRequest(tx);
  });
}

/**
 * Makes the code for the request with this sequence number, if the user may still have one. Only its hash is stored.
 * The limit is counted again here, by address, since requests pile up while the mail server is down.
 */
export function issueCode(
  site: Site,
  userId: string,
  kind: CodeKind,
  sequence: number,
): Promise<{ user: User; code: string } | undefined> {
  return site.db.write(async (tx) => {
    const now = site.clock();
    const user = await findUser(tx, userId);
    if (!user || !maySendCode(site, user, kind, now)) return undefined;
    // A lock or a new password voids a request that waits, as it would the code. After a change of address the
    // code goes to the new one.
    const since = `audit_events WHERE user_id = ? AND sequence > ? AND type ${tx.dialect.anyOf}`;
    if ((await countRows(tx, since, [userId, sequence, VOIDING_EVENTS])) > 0) return undefined;
    const address = createHmac("sha256", site.secret)
      .update(`address ${emailKey(user.email)}`)
      .digest("hex");
    // An earlier try at this same message does not count against it.
    await tx.run("DELETE FROM mailed_codes WHERE sent_at <= ? OR sent_at > ? OR sequence = ?", [
      now - HOUR,
      now + CLOCK_LEEWAY,
      sequence,
    ]);
    if ((await countRows(tx, "mailed_codes WHERE address_mac = ?", [address])) >= CODES_PER_HOUR) return undefined;
    await tx.insertRows("mailed_codes", [{ sequence, address_mac: address, sent_at: now }]);
    const code = randomBytes(16).toString("hex");
    return { user: await updateUser(tx, user, { code: { hash: hashCode(code), issuedAt: now } }), code };
  });
}

/** The user whose live code this is. */
export async function requireCodeOwner(reader: Reader, code: string, kind: CodeKind, now: number): Promise<User> {
  const user = await findByCodeHash(reader, hashCode(code));
  if (!user?.code || !mayHaveCode(user, kind, now)) throw invalidCode();
  const settings = await readSettings(reader);
  const expired =
    kind === "activation"
      ? isAbandonedSignup(user, settings, now)
      : now >= endOfPeriod(user.code.issuedAt, settings.usersettings.ResetValidCodeHours, HOUR);
  if (expired || isInFuture(user.code.issuedAt, now)) throw invalidCode();
  return user;
}
