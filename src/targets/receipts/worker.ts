import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../common/log.js";
import { Wakeup } from "../../common/repeat.js";
import { askedWait } from "../../common/retry-after.js";
import { MINUTE, SECOND } from "../../common/time.js";
import type { Lease } from "../../db/lease.js";
import type { Site } from "../../users/site.js";
import { DRILL_LOGIN_WORKED } from "../health/state.js";
import { describeFailure, RateLimited } from "../kinds/errors.js";
import type { Driver } from "../kinds/kind.js";
import { requireLatestConfiguration, type TargetCondition } from "../registry.js";
import type { Target } from "../target.js";
import { desiredStateOf } from "./desired-state.js";
import { reconcile } from "./reconcile.js";
import { type ReceiptRow, URGENCY } from "./rows.js";
import type { Result } from "./schedule.js";
import { ReceiptStore } from "./store.js";

/** How soon another node's change is seen. This node's own wake the worker at once. */
const POLL_MS = 15;
/** Accounts that hang at every try must leave room for the others. */
const REPEATS: readonly number[] = [URGENCY.blockAgain, URGENCY.otherAgain, URGENCY.recheck];
const MAX_REPEATS_AT_ONCE = 4;
/** While a single lock is under way, nothing else starts for this long. */
const RIGHT_OF_WAY = SECOND;
/** A rate limit is no failure while it is this short and this rare. Back-offs from 1 s then outlast a minute's quota. */
const USUAL_RATE_LIMIT = { waitMs: MINUTE + SECOND, timesInARow: 7 };

/** What the node that works for a target has at hand. */
export interface TargetContext {
  site: Site;
  target: Target;
  /** All that are configured. */
  targets: readonly Target[];
  log: Log;
  /** Nothing is sent before this time, because the target asked us to wait. */
  pausedUntil: number;
}

/** Works off a target's due receipts, from taking the lease to losing it or stopping. */
export class ReceiptWorker {
  private readonly underWay = new Map<string, { urgency: number; since: number; ended: Promise<void> }>();
  /** How often in a row a rate limit has put off each row. */
  private readonly postponed = new Map<string, number>();
  private readonly wakeup = new Wakeup();
  private readonly driver: Driver;
  private lastFailure: string | undefined;

  constructor(
    private readonly context: TargetContext,
    private readonly lease: Lease,
  ) {
    this.driver = context.target.openDriver();
  }

  async run(ending: AbortSignal): Promise<void> {
    const { site } = this.context;
    const unsubscribe = site.userChanges.subscribe(() => this.wakeup.signal());
    this.lease.lost.addEventListener("abort", () => this.driver.close());
    try {
      while (!ending.aborted) {
        if (site.clock() >= this.context.pausedUntil) await this.startDueRows();
        await this.wakeup.wait(POLL_MS);
      }
    } finally {
      unsubscribe();
      await Promise.all([...this.underWay.values()].map(({ ended }) => ended));
      this.driver.close();
    }
  }

  private hasRoomFor(urgency: number): boolean {
    // Single locks have as much room again, so that they never wait for others.
    const { concurrency } = this.driver;
    const busy = [...this.underWay.values()];
    const singles = busy.filter((one) => one.urgency === URGENCY.block);
    if (urgency === URGENCY.block) return singles.length < concurrency;
    if (singles.some(({ since }) => performance.now() - since < RIGHT_OF_WAY)) return false;
    const repeats = busy.filter((one) => REPEATS.includes(one.urgency));
    return (
      busy.length - singles.length < concurrency &&
      !(REPEATS.includes(urgency) && repeats.length >= MAX_REPEATS_AT_ONCE)
    );
  }

  private async startDueRows(): Promise<void> {
    const {
      site: { db, clock },
      target,
    } = this.context;
    const open = Object.values(URGENCY).filter((urgency) => this.hasRoomFor(urgency));
    if (open.length === 0) return;
    // Those that end while the query runs may come back as they were before.
    const busy = [...this.underWay.keys()];
    const due = await db.all<ReceiptRow>(
      `SELECT * FROM receipts WHERE target = ? AND urgency IN (${open.join()}) AND due_at <= ?
       AND NOT (id ${db.dialect.anyOf}) ORDER BY urgency, due_at LIMIT ${this.driver.concurrency}`,
      [target.name, clock(), busy],
    );
    if (due.length === 0) return;
    // Read after the rows: a drill that changes the condition later also raises their revisions.
    const condition = await requireLatestConfiguration(db, target);
    for (const row of due) {
      if (!this.hasRoomFor(row.urgency)) continue;
      const ended = this.work(row, condition).finally(() => {
        this.underWay.delete(row.id);
        this.wakeup.signal();
      });
      this.underWay.set(row.id, { urgency: row.urgency, since: performance.now(), ended });
    }
  }

  private async work(row: ReceiptRow, { down, login_worked }: TargetCondition): Promise<void> {
    const { site, target, targets } = this.context;
    const store = new ReceiptStore(site, target, targets, this.lease, row);
    const startedAt = site.clock();
    let result: Result;
    try {
      const tools = { rules: target, driver: this.driver, store, clock: site.clock, sleep };
      result = { ...(await reconcile(tools, desiredStateOf(row))), startedAt };
    } catch (error) {
      const waitMs = askedWait(error);
      // A limit on requests is the whole target's, and not this user's.
      if (waitMs > 0) this.context.pausedUntil = Math.max(this.context.pausedUntil, site.clock() + waitMs);
      // The row stays due, so it keeps its state and its place in the queue.
      if (this.mayPostpone(row, error)) return store.save().catch(() => this.lease.abort());
      result = { state: "failing", detail: describeFailure(error), waitMs, startedAt };
    }
    if (result.state !== "failing") this.postponed.delete(row.id);
    if (login_worked && row.wanted === "blocked" && result.state === "confirmed") {
      result = { ...result, state: "unverified", detail: DRILL_LOGIN_WORKED };
    }
    if (result.state === "failing") this.logFailure(row, result, store);
    // The row stays due. Giving the lease up keeps it from being tried again at once, and without end.
    await store.settle(result, down === 1).catch(() => this.lease.abort());
  }

  private mayPostpone({ id }: ReceiptRow, error: unknown): boolean {
    if (!(error instanceof RateLimited) || error.waitMs === 0 || error.waitMs > USUAL_RATE_LIMIT.waitMs) return false;
    const times = (this.postponed.get(id) ?? 0) + 1;
    this.postponed.set(id, times);
    return times <= USUAL_RATE_LIMIT.timesInARow;
  }

  private logFailure(row: ReceiptRow, { detail = "" }: Result, { accounts }: ReceiptStore): void {
    // A deletion could not erase a name from the log.
    const names = [row.address, ...accounts.map(({ name }) => name)];
    const reason = names.reduce<string>((text, name) => (name ? text.replaceAll(name, "[account]") : text), detail);
    // An outage during a bulk change would fill the log with one line.
    const level = reason === this.lastFailure || this.lease.lost.aborted ? "debug" : "warn";
    this.context.log[level]({ target: row.target, userId: row.user_id, wanted: row.wanted, reason }, "A target failed");
    this.lastFailure = reason;
  }
}
