import { setImmediate as nextTurn } from "node:timers/promises";
import { pause } from "../common/repeat.js";
import { readSettings } from "../settings/settings.js";
import type { Site } from "../users/site.js";
import { isLive, type SessionTimes } from "./lifetime.js";
import { deleteSessions } from "./manage.js";

interface SweptRow extends SessionTimes {
  id: string;
  epoch: number;
  user_epoch: number | null;
}

const REST_MS = 50;

/**
 * Deletes the sessions that have ended, a page at a time. They let nobody in; this only frees their space. In the
 * background, where `stopping` is given, it rests between pages and so leaves the node to its requests.
 */
export async function sweepSessions(site: Site, stopping?: AbortSignal): Promise<void> {
  const policy = (await readSettings(site.db)).loginpolicy;
  const rest = (): Promise<void> => (stopping ? pause(REST_MS, stopping) : nextTurn());
  for (let after: string | undefined = ""; after !== undefined && !stopping?.aborted; await rest()) {
    const rows: SweptRow[] = await site.db.background.all(
      `SELECT id, epoch, created_at, last_used_at, expires_at,
         (SELECT epoch FROM users WHERE users.id = sessions.user_id) AS user_epoch
       FROM sessions WHERE id > ? ORDER BY id LIMIT 250`,
      [after],
    );
    const now = site.clock();
    const dead = rows.filter((row) => row.epoch !== row.user_epoch || !isLive(row, policy, now)).map((row) => row.id);
    if (dead.length > 0) await site.db.write((tx) => deleteSessions(tx, dead));
    after = rows.at(-1)?.id;
  }
}
