import type { Reader } from "../../db/database.js";
import { findUsers } from "../queries.js";
import type { Site } from "../site.js";
import type { User } from "../user.js";
import { applyStatus, recordDueSchedules } from "./apply.js";

function due(reader: Reader, column: "locked_until" | "disable_at", now: number): Promise<User[]> {
  return findUsers(reader, `${column} <= ? ORDER BY ${column} LIMIT 250`, [now]);
}

// Both have taken effect already, at their exact time. Recording them logs the events and tells the targets.
// The users are read again under the write lock, since another node or a new request may have come first.

export async function recordEndedLocks(site: Site): Promise<void> {
  while ((await due(site.db, "locked_until", site.clock())).length > 0) {
    await site.db.write(async (tx) => {
      const time = site.clock();
      await applyStatus(tx, site, { source: "timer", time }, await due(tx, "locked_until", time), {
        action: "lock-ran-out",
      });
    });
  }
}

export async function recordScheduledDisables(site: Site): Promise<void> {
  while ((await due(site.db, "disable_at", site.clock())).length > 0) {
    await site.db.write(async (tx) => {
      const time = site.clock();
      await recordDueSchedules(tx, site, await due(tx, "disable_at", time), time);
    });
  }
}
