import type { Reader, Statements } from "../db/database.js";

export const MAIL_FOLLOWER = "mail";

export interface Position {
  /** The sequence number of the last event that was dealt with. */
  position: number;
  last_error: string | null;
}

/** A follower that is new starts at the log's end: it gets what happens from now on. */
export async function registerFollowers(tx: Statements, names: readonly string[]): Promise<void> {
  for (const name of names) {
    await tx.run(
      `INSERT INTO followers (name, position, lease_until) VALUES (?, (SELECT sequence FROM audit_head), 0)
       ON CONFLICT (name) DO NOTHING`,
      [name],
    );
  }
}

/** Drops the mail that waits, so that turning mail on again sends nothing old. Not while another node is sending. */
export async function forgetMail(tx: Statements): Promise<void> {
  const sql = `DELETE FROM followers WHERE name = ? AND lease_until < ${tx.dialect.now}`;
  if (await tx.run(sql, [MAIL_FOLLOWER])) await tx.run("DELETE FROM deferred_mail");
}

export function readPosition(reader: Reader, name: string): Promise<Position | undefined> {
  return reader.get<Position>("SELECT position, last_error FROM followers WHERE name = ?", [name]);
}
