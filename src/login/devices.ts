import { hash, randomBytes } from "node:crypto";
import type { Reader, Statements } from "../db/database.js";
import type { User } from "../users/user.js";
import { toTimes } from "../users/user-rows.js";

const MOST_PER_USER = 10;

/** A client on which the user has logged in before. Its failures are counted apart from those of strangers. */
export interface KnownDevice {
  id: string;
  failedLogins: number[];
  suspendedUntil: number | null;
}

type DeviceRow = {
  user_id: string;
  epoch: number;
  pardons: number;
  failed_logins: string;
  suspended_until: number | null;
};

export function deviceIdOf(token: string | undefined): string | undefined {
  return token && hash("sha256", token, "base64url");
}

/** Looks even where there is no such user, so that the time taken tells nothing. */
export async function findDevice(
  reader: Reader,
  user: User | undefined,
  id: string | undefined,
): Promise<KnownDevice | undefined> {
  const row = id && (await reader.get<DeviceRow>("SELECT * FROM devices WHERE id = ?", [id]));
  if (!row || row.user_id !== user?.id || row.epoch !== user.deviceEpoch) return undefined;
  if (row.pardons !== user.suspensionEpoch) return { id, failedLogins: [], suspendedUntil: null };
  return { id, failedLogins: toTimes(row.failed_logins), suspendedUntil: row.suspended_until };
}

export async function deviceOfSession(reader: Reader, sessionId: string): Promise<string | undefined> {
  const row = await reader.get<{ device_id: string | null }>("SELECT device_id FROM sessions WHERE id = ?", [
    sessionId,
  ]);
  return row?.device_id ?? undefined;
}

export function storeDevice(
  tx: Statements,
  { suspensionEpoch: pardons }: User,
  device: KnownDevice,
  now: number,
): Promise<void> {
  const { id, failedLogins, suspendedUntil } = device;
  return tx.updateRows("devices", [
    { id, pardons, failed_logins: failedLogins.join(), suspended_until: suspendedUntil, last_used_at: now },
  ]);
}

/** For a session whose login has just become complete. Resolves to the value of a device cookie, if it asked for one. */
export async function rememberDevice(
  tx: Statements,
  user: User,
  sessionId: string,
  now: number,
): Promise<string | undefined> {
  const asking = "SELECT device_id FROM sessions WHERE id = ? AND wants_device = 1 AND awaits IS NULL";
  const session = await tx.get<{ device_id: string | null }>(asking, [sessionId]);
  if (!session || (await findDevice(tx, user, session.device_id ?? undefined))) return undefined;
  const token = randomBytes(32).toString("hex");
  const id = deviceIdOf(token) ?? "";
  const kept = `SELECT id FROM devices WHERE user_id = ? AND epoch = ? ORDER BY last_used_at DESC LIMIT ${MOST_PER_USER - 1}`;
  await tx.run(`DELETE FROM devices WHERE user_id = ? AND id NOT IN (${kept})`, [user.id, user.id, user.deviceEpoch]);
  const { deviceEpoch: epoch, suspensionEpoch: pardons } = user;
  await tx.insertRows("devices", [{ id, user_id: user.id, epoch, last_used_at: now, pardons, failed_logins: "" }]);
  await tx.updateRows("sessions", [{ id: sessionId, device_id: id, wants_device: 0 }]);
  return token;
}
