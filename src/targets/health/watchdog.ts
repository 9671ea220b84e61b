import { MINUTE, SECOND } from "../../common/time.js";
import type { Reader } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import { type ConfiguredTarget, configuredTargets, readTargetRow, updateTargetRow } from "../rules.js";
import { evidenceLasts, isStale } from "./freshness.js";
import { logTargetEvent } from "./state.js";

/** After a jump of the clock, everything looks old until the next probe and the next try have had their turn. */
const MUST_LAST_MS = 3 * SECOND;

const FINISHED = ["confirmed", "not-found", "unverified", "skipped"];

/** The targets at which a block has waited for a minute, without an alert of its own, while none has finished. */
async function stalledTargets(reader: Reader, now: number): Promise<Set<string>> {
  const inState = (state: string): string =>
    `SELECT 1 FROM receipts r WHERE r.target = t.name AND r.state = '${state}'`;
  const isNew = "r.wanted = 'blocked' AND r.proof IS NULL AND (r.alert IS NULL OR r.alert = 'upgrade')";
  const rows = await reader.all<{ name: string }>(
    `SELECT name FROM targets t WHERE rules IS NOT NULL
     AND ${FINISHED.map((state) => `NOT EXISTS (${inState(state)} AND r.news_at > ? AND r.wanted = 'blocked')`).join(" AND ")}
     AND (EXISTS (${inState("waiting")} AND r.news_at <= ? AND r.reason IS NULL AND ${isNew})
       OR EXISTS (${inState("failing")} AND r.wanted_at <= ? AND ${isNew}))`,
    Array(FINISHED.length + 2).fill(now - MINUTE),
  );
  return new Set(rows.map(({ name }) => name));
}

/** Raises the alerts that a node which has stopped working cannot raise. Every node runs one, for all targets. */
export class Watchdog {
  private readonly startedAt: number;
  /** When each kind of trouble was first seen, by a clock that cannot jump. */
  private readonly seenSince = new Map<string, number>();
  /** The targets whose `target.down` could not be stored. It is logged later, even if they work again by then. */
  private readonly owed = new Set<string>();

  constructor(private readonly site: Site) {
    this.startedAt = site.clock();
  }

  async look(): Promise<void> {
    const { db, clock } = this.site;
    const targets = await configuredTargets(db);
    if (targets.length === 0) return;
    const stalled = await stalledTargets(db.background, clock());
    for (const target of targets) {
      const { name, down, stalled: wasStalled } = target.row;
      const isDown = this.lasts(`down ${name}`, this.hasGoneSilent(target));
      if (isDown && !down) this.owed.add(name);
      if (this.owed.has(name)) await this.setFlag(name, "down", 1).then(() => this.owed.delete(name));
      const isStalled = this.lasts(
        `stalled ${name}`,
        stalled.has(name) && Math.abs(clock() - this.startedAt) >= MINUTE,
      );
      if (isStalled && !wasStalled && !down && !isDown) await this.setFlag(name, "stalled", 1);
      if (!stalled.has(name) && wasStalled) await this.setFlag(name, "stalled", 0);
    }
  }

  /** The time before this node started does not count. */
  private hasGoneSilent(target: ConfiguredTarget): boolean {
    const now = this.site.clock();
    return isStale(target, now) && Math.abs(now - this.startedAt) > evidenceLasts(target.rules);
  }

  private lasts(trouble: string, isPresent: boolean): boolean {
    const since = this.seenSince.get(trouble) ?? performance.now();
    if (isPresent) this.seenSince.set(trouble, since);
    else this.seenSince.delete(trouble);
    return isPresent && performance.now() - since >= MUST_LAST_MS;
  }

  private setFlag(name: string, flag: "down" | "stalled", value: number): Promise<void> {
    return this.site.db.write(async (tx) => {
      if ((await readTargetRow(tx, name))[flag] === value) return;
      await updateTargetRow(tx, name, { [flag]: value });
      if (value) logTargetEvent(tx, this.site, `target.${flag}`, name);
    });
  }
}
