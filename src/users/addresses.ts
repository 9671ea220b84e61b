import type { Origin } from "../audit/log.js";
import { inChunks } from "../common/chunks.js";
import { emailKey } from "../common/email.js";
import { groupBy } from "../common/group-by.js";
import { DAY } from "../common/time.js";
import type { Database, Reader, Statements, Transaction } from "../db/database.js";
import { findUser, updateUser } from "./queries.js";
import type { Site } from "./site.js";
import { isLockedOrDisabled } from "./status/rule.js";
import type { User } from "./user.js";

// An intruder's first step is often to change the address. So former ones are kept, outside the audit chain, where a
// deletion can erase them.

const SUSPECT_FOR = 30 * DAY;
const KEPT_FOR = 90 * DAY;

const VOUCHED_FOR: Partial<User> = { selfSetAt: null, trustedEmail: null, codesStopped: false };

interface ChangeRow {
  user_id: string;
  sequence: number | null;
  changed_at: number;
  by_self: number;
  previous_email: string;
}

export interface AddressChange {
  before: string;
  after: string;
  /** No other change has followed it. */
  isLatest: boolean;
}

export interface FormerOwner {
  /** The address that they had, as it was given. */
  address: string;
  id: string;
  /** Their present address. */
  email: string;
}

/** The address that an intruder cannot have chosen. */
export function trustedAddress(user: User): string {
  return user.trustedEmail ?? user.email;
}

/** Keeps the present address, and resolves to what else changes with it. */
export async function recordAddressChange(tx: Transaction, origin: Origin, user: User): Promise<Partial<User>> {
  const bySelf = origin.actorId === user.id;
  await tx.run(
    `INSERT INTO address_changes (user_id, ordinal, changed_at, by_self, previous_email, previous_key)
     VALUES (?, (SELECT coalesce(max(ordinal), 0) + 1 FROM address_changes WHERE user_id = ?), ?, ?, ?, ?)`,
    [user.id, user.id, origin.time, Number(bySelf), user.email, emailKey(user.email)],
  );
  const changes = { code: null, directory: { ...user.directory, newAddress: null } };
  // The directory's token may be the stolen one, so only an admin's change lets codes go out again.
  if (origin.source === "scim" && user.codesStopped) return changes;
  if (bySelf) return { ...changes, selfSetAt: origin.time, codesStopped: false };
  return { ...changes, ...VOUCHED_FOR };
}

/** An admin has checked a change of address. That counts for the present address only if no other change has followed. */
export async function acceptAddress(
  tx: Transaction,
  site: Site,
  { time }: Origin,
  userId: string,
  sequence: number,
): Promise<void> {
  const user = await findUser(tx, userId);
  const later = "SELECT 1 FROM address_changes WHERE user_id = ? AND (sequence IS NULL OR sequence > ?) LIMIT 1";
  if (!user || (await tx.get(later, [userId, sequence]))) return;
  const accepted = await updateUser(tx, user, VOUCHED_FOR);
  if (user.trustedEmail !== null || user.codesStopped)
    tx.defer(site.userChanges, { what: "address", user: accepted, time });
}

/** Stores the event's Sequence in the user's oldest address change that has none yet. */
export function tieToEvent(tx: Statements, userId: string, sequence: number): Promise<number> {
  const oldest = "SELECT min(ordinal) FROM address_changes WHERE user_id = ? AND sequence IS NULL";
  return tx.run(`UPDATE address_changes SET sequence = ? WHERE user_id = ? AND ordinal = (${oldest})`, [
    sequence,
    userId,
    userId,
  ]);
}

/** The address that an event replaced, while it is kept. */
export async function addressBefore(reader: Reader, userId: string, sequence: number): Promise<string | undefined> {
  const sql = "SELECT previous_email FROM address_changes WHERE user_id = ? AND sequence = ?";
  return (await reader.get<ChangeRow>(sql, [userId, sequence]))?.previous_email;
}

/** These users' changes of address, while they are kept, by the Sequence of their event. */
export async function addressChangesOf(
  reader: Reader,
  userIds: readonly string[],
): Promise<Map<number, AddressChange>> {
  const sql = `SELECT c.user_id, c.sequence, c.previous_email, u.email FROM address_changes c
    JOIN users u ON u.id = c.user_id WHERE c.user_id ${reader.dialect.anyOf} ORDER BY c.user_id, c.ordinal`;
  const changes = new Map<number, AddressChange>();
  await inChunks(userIds, async (chunk) => {
    const rows = await reader.all<ChangeRow & { email: string }>(sql, [chunk]);
    for (const [index, { user_id, sequence, previous_email: before, email }] of rows.entries()) {
      const next = rows[index + 1]?.user_id === user_id ? rows[index + 1] : undefined;
      if (sequence !== null) changes.set(sequence, { before, after: next?.previous_email ?? email, isLatest: !next });
    }
  });
  return changes;
}

/** The UserIDs of those whose address is not the one that they had 30 days ago, whoever changed it. */
export async function usersWithNewAddress(reader: Reader, users: readonly User[], now: number): Promise<Set<string>> {
  const rows = await reader.all<ChangeRow>(
    `SELECT user_id, previous_email FROM address_changes WHERE user_id ${reader.dialect.anyOf} AND changed_at >= ?
     ORDER BY user_id, ordinal DESC`,
    [users.map(({ id }) => id), now - SUSPECT_FOR],
  );
  const oldest = new Map(rows.map((row) => [row.user_id, row.previous_email]));
  const moved = users.filter(({ id, email }) => emailKey(oldest.get(id) ?? email) !== emailKey(email));
  return new Set(moved.map(({ id }) => id));
}

/** Those who had one of these addresses in the last 90 days, and have another now. */
export async function formerOwnersOf(reader: Reader, emails: readonly string[], now: number): Promise<FormerOwner[]> {
  const sql = `SELECT DISTINCT c.previous_key AS key, u.id, u.email FROM address_changes c JOIN users u ON u.id = c.user_id
    WHERE c.previous_key ${reader.dialect.anyOf} AND c.changed_at >= ? AND u.email_key <> c.previous_key ORDER BY u.id`;
  const byKey = new Map(emails.map((address) => [emailKey(address), address]));
  const rows = await reader.all<{ key: string; id: string; email: string }>(sql, [[...byKey.keys()], now - KEPT_FOR]);
  return rows.map(({ key, id, email }) => ({ address: byKey.get(key) ?? key, id, email }));
}

/** Those of these address keys that a lock may still go by, each with the user who has lately given themselves another. */
export function addressesStillTrusted(
  reader: Reader,
  keys: readonly string[],
  now: number,
): Promise<{ key: string; id: string }[]> {
  const sql = `SELECT c.previous_key AS key, u.id FROM address_changes c JOIN users u ON u.id = c.user_id
    WHERE c.previous_key ${reader.dialect.anyOf} AND c.by_self = 1 AND (u.self_set_at >= ? OR u.trusted_email IS NOT NULL)`;
  return reader.all(sql, [keys, now - SUSPECT_FOR]);
}

/** When a user last gave up this address, if that was in the last 90 days. */
export async function lastHadAddress(
  reader: Reader,
  userId: string,
  email: string,
  now: number,
): Promise<number | undefined> {
  const sql = `SELECT max(changed_at) AS changed_at FROM address_changes
    WHERE user_id = ? AND previous_key = ? AND changed_at >= ?`;
  const row = await reader.get<{ changed_at: number | null }>(sql, [userId, emailKey(email), now - KEPT_FOR]);
  return row?.changed_at ?? undefined;
}

/** These users' earlier addresses while they are kept, oldest first, by UserID. */
export async function addressHistoriesOf(reader: Reader, userIds: readonly string[]): Promise<Map<string, string[]>> {
  const sql = `SELECT user_id, previous_email FROM address_changes WHERE user_id ${reader.dialect.anyOf}
    ORDER BY user_id, ordinal`;
  const rows = groupBy(await reader.all<ChangeRow>(sql, [userIds]), ({ user_id }) => user_id);
  return new Map([...rows].map(([id, changes]) => [id, changes.map(({ previous_email }) => previous_email)]));
}

/** The addresses that a user had before this one. One that was taken back again was never really theirs. */
export function addressesBefore(address: string, history: readonly string[]): string[] {
  const before: string[] = [];
  for (const next of history) {
    if (emailKey(next) === emailKey(address)) break;
    const again = before.findIndex((earlier) => emailKey(earlier) === emailKey(next));
    if (again < 0) before.push(next);
    else before.length = again + 1;
  }
  return before;
}

/** The address that a lock goes by, or would go by if it began now. */
export async function addressForLock(reader: Reader, user: User, now: number): Promise<string> {
  if (isLockedOrDisabled(user.status, now)) return trustedAddress(user);
  return (await addressToTrust(reader, user, now)) ?? user.email;
}

/** For a lock or disable that begins now: the last address that was not self-set, or null if the present one is not. */
export async function addressToTrust(reader: Reader, user: User, now: number): Promise<string | null> {
  if (user.codesStopped) return user.trustedEmail;
  if (user.selfSetAt === null || user.selfSetAt < now - SUSPECT_FOR) return null;
  const changes = await reader.all<ChangeRow>(
    "SELECT changed_at, by_self, previous_email FROM address_changes WHERE user_id = ? ORDER BY ordinal DESC",
    [user.id],
  );
  const recent = changes.filter(({ changed_at }) => changed_at >= now - SUSPECT_FOR);
  // Where the address is back to what it was, any other that it has had since may be an intruder's choice.
  if (emailKey(recent.at(-1)?.previous_email ?? user.email) === emailKey(user.email)) return null;
  let trusted = user.email;
  for (const change of recent) {
    if (!change.by_self) break;
    trusted = change.previous_email;
  }
  return trusted === user.email ? null : trusted;
}

export async function forgetOldAddresses(db: Database, now: number): Promise<void> {
  await db.write(async (tx) => {
    await tx.run("DELETE FROM address_changes WHERE changed_at < ?", [now - KEPT_FOR]);
    const unneeded =
      "trusted_email IS NOT NULL AND self_set_at < ? AND locked = 0 AND disabled = 0 AND codes_stopped = 0";
    await tx.run(`UPDATE users SET trusted_email = NULL WHERE ${unneeded}`, [now - KEPT_FOR]);
  });
}
