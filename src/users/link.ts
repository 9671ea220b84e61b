import type { Origin } from "../audit/log.js";
import { domainOf } from "../config/sso.js";
import type { Reader, Statements, Transaction } from "../db/database.js";
import { type Caller, guardSensitiveChange, writeAs } from "./caller.js";
import { requireUser, updateUser } from "./queries.js";
import type { Site } from "./site.js";
import type { User } from "./user.js";

export function belongsToProvider({ ssoDomains }: Site, email: string): boolean {
  return ssoDomains.includes(domainOf(email));
}

export async function endSsoSessions(tx: Statements, userId: string): Promise<void> {
  await tx.run("DELETE FROM sessions WHERE user_id = ? AND sso_auth_time IS NOT NULL", [userId]);
}

export async function unlink(tx: Transaction, site: Site, origin: Origin, user: User): Promise<User> {
  if (!user.link) return user;
  await endSsoSessions(tx, user.id);
  site.audit.append(tx, origin, { type: "user.unlinked", userId: user.id });
  return updateUser(tx, user, { link: null, updatedAt: origin.time });
}

/** Whether the provider link was made through an address that had been changed, perhaps by an intruder. */
export async function linkRestsOnChange(reader: Reader, { id, link }: User): Promise<boolean> {
  const sql = "SELECT 1 FROM address_changes WHERE user_id = ? AND changed_at <= ? LIMIT 1";
  return link !== null && (await reader.get(sql, [id, link.since])) !== undefined;
}

export function endLink(site: Site, caller: Caller, userId: string): Promise<User> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    return unlink(tx, site, origin, await requireUser(tx, userId));
  });
}
