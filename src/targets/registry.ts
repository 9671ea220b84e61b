import { hash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { inChunks } from "../common/chunks.js";
import type { Log } from "../common/log.js";
import { plural } from "../common/text.js";
import { countRows, type Reader, type Transaction } from "../db/database.js";
import { type Caller, writeAs } from "../users/caller.js";
import { findUsers } from "../users/queries.js";
import type { Site, UserChange } from "../users/site.js";
import type { User } from "../users/user.js";
import { type HealthRow, registerDrill } from "./health/state.js";
import { forgetListFromElsewhere } from "./inventory/scan-state.js";
import { recordPeriods } from "./periods.js";
import { type KnownTarget, knownTargets, recordDesiredStates, wantsBlocked } from "./receipts/desired-state.js";
import type { Target } from "./target.js";

/** Small, since on SQLite a session check waits for the commit of a page. */
const PAGE = 100;

/** What the work on receipts needs to know of a target's health. */
export type TargetCondition = Pick<HealthRow, "down" | "login_worked">;

function toKnown({ name, on, fromScim }: Target): KnownTarget {
  return { name, statuses: on.join(), from_scim: Number(fromScim) };
}

/** All that decides who is blocked there. With a change to it, the receipts no longer hold. */
function fingerprintOf({ place, match, on, fromScim, never }: Target): string {
  return hash("sha256", JSON.stringify([place, match, on, fromScim, never]));
}

function syncNews(users: User[], time: number): UserChange[] {
  return users.map((user) => ({ what: "sync", user, time, bulk: true }));
}

async function redoBlocks(tx: Transaction, target: Target, now: number): Promise<void> {
  const sql = "SELECT user_id FROM receipts WHERE target = ? AND wanted = 'blocked'";
  const ids = (await tx.all<{ user_id: string }>(sql, [target.name])).map((row) => row.user_id);
  await inChunks(ids, async (chunk) => {
    const users = await findUsers(tx, `id ${tx.dialect.anyOf}`, [chunk]);
    await recordDesiredStates(tx, [toKnown(target)], syncNews(users, now));
  });
}

function findRegistered(reader: Reader, target: Target): Promise<TargetCondition | undefined> {
  const sql = "SELECT down, login_worked FROM targets WHERE name = ? AND fingerprint = ?";
  return reader.get(sql, [target.name, fingerprintOf(target)]);
}

/** Run before the first request, so that no status change comes before a new target is known. */
export async function registerTargets(tx: Transaction, targets: readonly Target[], now: number): Promise<void> {
  await recordPeriods(tx, targets);
  for (const target of targets) {
    if (!(await findRegistered(tx, target))) {
      const { name, statuses, from_scim } = toKnown(target);
      await tx.run(
        `INSERT INTO targets (name, bars, from_scim, fingerprint) VALUES (?, ?, ?, ?) ON CONFLICT (name)
         DO UPDATE SET bars = excluded.bars, from_scim = excluded.from_scim, fingerprint = excluded.fingerprint`,
        [name, statuses, from_scim, fingerprintOf(target)],
      );
      await forgetListFromElsewhere(tx, target);
      await redoBlocks(tx, target, now);
    }
    await registerDrill(tx, target, now);
  }
}

/** Two nodes that match by different rules would undo each other's work. The one that started last does it. */
export async function requireLatestConfiguration(reader: Reader, target: Target): Promise<TargetCondition> {
  const condition = await findRegistered(reader, target);
  if (condition) return condition;
  throw new Error("Another node has started with another configuration of this target. Restart this one with that.");
}

export async function warnOfAbandonedBlocks(reader: Reader, configured: readonly Target[], log: Log): Promise<void> {
  for (const { name } of await knownTargets(reader)) {
    if (configured.some((target) => target.name === name)) continue;
    const blocks = await countRows(reader, "receipts WHERE target = ? AND followed > 0", [name]);
    if (blocks === 0) continue;
    const message = `The target ${name} is no longer configured, so nothing watches or restores its ${plural(blocks, "block")}`;
    log.warn({ target: name, blocks }, message);
  }
}

/** Makes every locked or disabled user due now, and resolves to their number. Other changes run between its pages. */
export async function syncTarget(site: Site, caller: Caller, target: Target, dryRun: boolean): Promise<number> {
  const known = toKnown(target);
  let count = 0;
  for (let after: string | undefined = ""; after !== undefined; await nextTurn()) {
    const from: string = after;
    const page = await writeAs(site, caller, {}, async (tx, { time }) => {
      // Spelt as in the index `users_barred`.
      const users = await findUsers(tx, `(locked = 1 OR disabled = 1) AND id > ? ORDER BY id LIMIT ${PAGE}`, [from]);
      const wanted = users.filter((user) => wantsBlocked(known, user, time));
      if (!dryRun) await recordDesiredStates(tx, [known], syncNews(wanted, time));
      return { last: users.at(-1)?.id, wanted: wanted.length };
    });
    count += page.wanted;
    after = page.last;
  }
  return count;
}
