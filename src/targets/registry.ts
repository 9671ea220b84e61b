import { setImmediate as nextTurn } from "node:timers/promises";
import { inChunks } from "../common/chunks.js";
import type { Log } from "../common/log.js";
import { plural } from "../common/text.js";
import { CLOCK_LEEWAY } from "../common/time.js";
import { countRows, type Database, type Reader, type Transaction } from "../db/database.js";
import { type Caller, writeAs } from "../users/caller.js";
import { findUsers } from "../users/queries.js";
import type { Site } from "../users/site.js";
import type { User } from "../users/user.js";
import { registerDrill } from "./health/state.js";
import { forgetListFromElsewhere } from "./inventory/scan-state.js";
import { recordPeriods } from "./periods.js";
import { blockingStatuses } from "./receipts/desired-state.js";
import { type StoredTarget, storedTargets, updateTargetRow } from "./rules.js";
import type { Target } from "./target.js";

/** Small, since on SQLite a session check waits for the commit of a page. */
const PAGE = 100;

function sync(tx: Transaction, site: Site, name: string, users: User[]): void {
  for (const user of users)
    tx.defer(site.userChanges, { what: "sync", user, time: site.clock(), targets: [name], bulk: true });
}

/** With other rules, the receipts no longer hold. No block ends by that. */
async function redoBlocks(tx: Transaction, site: Site, name: string): Promise<void> {
  const sql = "SELECT user_id FROM receipts WHERE target = ? AND wanted = 'blocked'";
  const ids = (await tx.all<{ user_id: string }>(sql, [name])).map((row) => row.user_id);
  await inChunks(ids, async (chunk) => sync(tx, site, name, await findUsers(tx, `id ${tx.dialect.anyOf}`, [chunk])));
  await tx.run("UPDATE receipts SET due_at = 0 WHERE target = ? AND wanted = 'restored' AND due_at > 0", [name]);
}

/** Makes these the site's targets. Run before the first request, so that no status change comes before a new one is known. */
export async function registerTargets(tx: Transaction, site: Site, targets: readonly Target[]): Promise<void> {
  const [stored, now] = [await storedTargets(tx), site.clock()];
  await recordPeriods(tx, targets);
  for (const { row, rules } of stored) {
    if (rules && !targets.some(({ name }) => name === row.name))
      await updateTargetRow(tx, row.name, { rules: null, fingerprint: "" });
  }
  for (const [position, target] of targets.entries()) {
    const { name, fingerprint, rules } = target;
    const known = stored.find(({ row }) => row.name === name)?.row;
    const configuration = {
      bars: rules.on.join(),
      from_scim: Number(rules.fromScim),
      fingerprint,
      rules: JSON.stringify(rules),
    };
    if (!known) await tx.insertRows("targets", [{ name, ...configuration }]);
    await updateTargetRow(tx, name, { position });
    if (known?.fingerprint !== fingerprint) {
      await updateTargetRow(tx, name, {
        ...configuration,
        configured_at: now,
        needs_sweep: Number(known !== undefined),
      });
      await forgetListFromElsewhere(tx, target);
      await redoBlocks(tx, site, name);
    }
    await registerDrill(tx, target, now);
  }
}

export async function warnOfAbandonedBlocks(reader: Reader, log: Log): Promise<void> {
  for (const { row, rules } of await storedTargets(reader)) {
    if (rules) continue;
    const { name } = row;
    const blocks = await countRows(reader, "receipts WHERE target = ? AND id IN (SELECT holder FROM block_reasons)", [
      name,
    ]);
    if (blocks === 0) continue;
    const message = `The target ${name} is no longer configured, so nothing watches or restores its ${plural(blocks, "block")}`;
    log.warn({ target: name, blocks }, message);
  }
}

/** Makes the receipts due that were put off by a clock that has since been set back. */
export async function resumeAfterClockJump(db: Database, now: number): Promise<void> {
  const [condition, values] = ["due_at > 0 AND news_at > ?", [now + CLOCK_LEEWAY]];
  if (await db.background.get(`SELECT 1 FROM receipts WHERE ${condition} LIMIT 1`, values))
    await db.write((tx) => tx.run(`UPDATE receipts SET due_at = 0 WHERE ${condition}`, values));
}

/** Makes every locked or disabled user due now, and resolves to their number. Other changes run between its pages. */
export async function syncTarget(site: Site, caller: Caller, target: StoredTarget, dryRun: boolean): Promise<number> {
  let count = 0;
  for (let after: string | undefined = ""; after !== undefined; await nextTurn()) {
    const from: string = after;
    const page = await writeAs(site, caller, {}, async (tx, { time }) => {
      // Spelt as in the index `users_barred`.
      const users = await findUsers(tx, `(locked = 1 OR disabled = 1) AND id > ? ORDER BY id LIMIT ${PAGE}`, [from]);
      const wanted = users.filter((user) => blockingStatuses(target, user, time).length > 0);
      if (!dryRun) sync(tx, site, target.row.name, wanted);
      return { last: users.at(-1)?.id, wanted: wanted.length };
    });
    count += page.wanted;
    after = page.last;
  }
  return count;
}
