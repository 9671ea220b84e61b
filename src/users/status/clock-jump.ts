import type { AuditEvent } from "../../api/audit.js";
import { readEvents } from "../../audit/read.js";
import { CLOCK_LEEWAY } from "../../common/time.js";
import type { Transaction } from "../../db/database.js";
import { findUser } from "../queries.js";
import type { Site } from "../site.js";
import { applyStatusTo } from "./apply.js";
import { remainingAdmins } from "./last-admin.js";

const LOCK_EVENTS = ["user.locked", "user.unlocked", "user.enabled"];

async function restore(tx: Transaction, site: Site, { UserID = "", Sequence, Before }: AuditEvent): Promise<boolean> {
  const time = site.clock();
  const until = Date.parse(String(Before?.LockExpirationDate));
  const user = await findUser(tx, UserID);
  // The stored status is read too, since another change of this commit has no event yet.
  if (!user || user.status.locked || !(until > time)) return false;
  const since = `SELECT 1 FROM audit_events WHERE user_id = ? AND sequence > ? AND type ${tx.dialect.anyOf} LIMIT 1`;
  if (await tx.get(since, [UserID, Sequence, LOCK_EVENTS])) return false;
  if ((await remainingAdmins(tx, [user], time))?.length === 0) return false;
  const comments = "This lock had ended early, because the server's clock was ahead.";
  await applyStatusTo(tx, site, { source: "timer", time }, user, { action: "locked", until, comments });
  return true;
}

/**
 * Locks again the users whose timed lock was ended at a time that has not come yet, unless an admin has locked or
 * unlocked them since. Resolves to their UserIDs.
 */
export async function restoreLocksEndedEarly(site: Site): Promise<string[]> {
  const restored: string[] = [];
  for (let after: number | undefined; ; ) {
    const page = await readEvents(site.db, { type: "user.unlocked", since: site.clock() + CLOCK_LEEWAY, after });
    if (page.length === 0) return restored;
    for (const event of page.filter(({ Source }) => Source === "timer")) {
      if (await site.db.write((tx) => restore(tx, site, event))) restored.push(event.UserID ?? "");
    }
    after = page.at(-1)?.Sequence;
  }
}
