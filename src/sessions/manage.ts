import type { Statements } from "../db/database.js";
import { beyondLockScope, type Caller, writeAs } from "../users/caller.js";
import { requireUser, updateUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { isLive, type SessionTimes } from "./lifetime.js";
import { sessionIdOf } from "./tokens.js";

export interface ListedSession extends SessionTimes {
  id: string;
  address: string;
  user_agent: string;
}

/** A user's live sessions, newest first. */
export async function listSessions(site: Site, userId: string): Promise<ListedSession[]> {
  const { epoch } = await requireUser(site.db, userId);
  const policy = (await site.settings.current()).loginpolicy;
  const rows = await site.db.all<ListedSession>(
    `SELECT id, created_at, last_used_at, expires_at, address, user_agent FROM sessions
     WHERE user_id = ? AND epoch = ? ORDER BY created_at DESC, id`,
    [userId, epoch],
  );
  return rows.filter((row) => isLive(row, policy, site.clock()));
}

export function endAllSessions(site: Site, caller: Caller, userId: string): Promise<void> {
  return writeAs(site, caller, { self: userId }, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    const beyondScope = beyondLockScope(caller, user);
    if (beyondScope) throw beyondScope;
    await updateUser(tx, user, { epoch: user.epoch + 1 });
    site.audit.append(tx, origin, { type: "user.sessions.ended", userId });
  });
}

/** Resolves to the sessions that it ended. */
export async function logOut(site: Site, tokens: readonly string[]): Promise<{ id: string; user_id: string }[]> {
  const sql = `SELECT id, user_id FROM sessions WHERE id ${site.db.dialect.anyOf}`;
  const known = await site.db.all<{ id: string; user_id: string }>(sql, [tokens.map(sessionIdOf)]);
  // Anyone can ask, so a made-up token must not cost a turn at the write lock.
  if (known.length > 0)
    await site.db.write((tx) =>
      deleteSessions(
        tx,
        known.map(({ id }) => id),
      ),
    );
  return known;
}

export async function deleteSessions(tx: Statements, ids: readonly string[]): Promise<void> {
  if (ids.length > 0) await tx.run(`DELETE FROM sessions WHERE id ${tx.dialect.anyOf}`, [ids]);
}
