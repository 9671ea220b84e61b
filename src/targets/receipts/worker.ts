import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../common/log.js";
import { Wakeup } from "../../common/repeat.js";
import { askedWait } from "../../common/retry-after.js";
import { MINUTE, SECOND } from "../../common/time.js";
import type { Lease } from "../../db/lease.js";
import type { Site } from "../../users/site.js";
import { type Facts, readOwnFacts } from "../inventory/facts.js";
import { RateLimited } from "../kinds/errors.js";
import type { Pause } from "../pause.js";
import type { Target } from "../target.js";
import { attempt, type Workplace } from "./attempt.js";
import { sharedLookUp } from "./look-ups.js";
import { type ReceiptRow, URGENCY } from "./rows.js";
import { type Result, SINGLE_LOCKS } from "./schedule.js";

/** Accounts that hang at every try must leave room for the others. */
const REPEATS: readonly number[] = [URGENCY.blockAgain, URGENCY.blockInBulkAgain, URGENCY.otherAgain, URGENCY.recheck];
const MAX_REPEATS_AT_ONCE = 4;
/** While a single lock is under way, nothing else starts for this long. */
const RIGHT_OF_WAY = SECOND;
/** How long a worker that is more than half busy waits for more room. Accounts that hang must not hold up the rest. */
const GATHER_MS = 200;
/** A rate limit is no failure while it is this short and this rare. Back-offs from 1 s then outlast a minute's quota. */
const USUAL_RATE_LIMIT = { waitMs: MINUTE + SECOND, timesInARow: 7 };
/** Shorter than the time after which a driver gives up an idle connection. */
const KEEP_WARM_EVERY = 20 * SECOND;

/** What the node that works for a target has at hand. */
export interface TargetContext {
  site: Site;
  target: Target;
  log: Log;
  pause: Pause;
}

/** Works off a target's due receipts, from taking the lease to losing it or stopping. */
export class ReceiptWorker {
  private readonly underWay = new Map<string, { urgency: number; since: number; ended: Promise<void> }>();
  /** How often in a row a rate limit has put off each row. */
  private readonly postponed = new Map<string, number>();
  private readonly wakeup = new Wakeup();
  private readonly workplace: Workplace;
  /** Whether rows may be due that the last query has not started. */
  private hasBacklog = true;
  private mayHaveSingleLock = true;
  private lastStart = 0;
  private lastFailure: string | undefined;

  constructor(
    private readonly context: TargetContext,
    private readonly lease: Lease,
  ) {
    const { site, target } = context;
    const [driver, lookUp] = [target.openDriver(), sharedLookUp(site.db, target)];
    this.workplace = {
      site,
      target,
      lease,
      driver,
      lookUp,
      sleep,
      postpones: (row, error) => this.postpones(row, error),
    };
  }

  /** Says that a row may have become due. */
  wake(): void {
    this.hasBacklog = true;
    this.mayHaveSingleLock = true;
    this.wakeup.signal();
  }

  /** The IDs of the rows that are being tried. */
  get busyRows(): string[] {
    return [...this.underWay.keys()];
  }

  async run(ending: AbortSignal): Promise<void> {
    const { driver } = this.workplace;
    // The probes tell if the target is down.
    const keepWarm = (): void => void driver.keepWarm?.().catch(() => undefined);
    const timer = setInterval(keepWarm, KEEP_WARM_EVERY);
    keepWarm();
    this.lease.lost.addEventListener("abort", () => driver.close());
    ending.addEventListener("abort", () => this.wakeup.signal());
    try {
      for (; !ending.aborted; await this.wakeup.wait(MINUTE)) if (this.hasBacklog) await this.startDueRows();
    } finally {
      clearInterval(timer);
      await Promise.all([...this.underWay.values()].map(({ ended }) => ended));
      driver.close();
    }
  }

  /** How many more rows of this urgency may start now. */
  private roomFor(urgency: number): number {
    if (!this.context.pause.allows(SINGLE_LOCKS.includes(urgency))) return 0;
    const { concurrency } = this.workplace.driver;
    const busy = [...this.underWay.values()];
    const singles = busy.filter((one) => one.urgency === URGENCY.block);
    // Single locks have as much room again, so that they never wait for others.
    if (urgency === URGENCY.block) return concurrency - singles.length;
    if (singles.some(({ since }) => performance.now() - since < RIGHT_OF_WAY)) return 0;
    const room = concurrency - (busy.length - singles.length);
    const repeats = busy.filter((one) => REPEATS.includes(one.urgency));
    return REPEATS.includes(urgency) ? Math.min(room, MAX_REPEATS_AT_ONCE - repeats.length) : room;
  }

  private async startDueRows(): Promise<void> {
    const { site, target } = this.context;
    const { concurrency } = this.workplace.driver;
    // Rows that start together share their queries and commits, so a bulk change goes on in large steps.
    const isGathering = this.underWay.size > concurrency / 2 && performance.now() - this.lastStart < GATHER_MS;
    const open = (isGathering ? [URGENCY.block] : Object.values(URGENCY)).filter((one) => this.roomFor(one) > 0);
    if (isGathering && !this.mayHaveSingleLock) return;
    if (open.length === 0) return;
    this.hasBacklog = false;
    this.mayHaveSingleLock = false;
    // Those that end while the query runs may come back as they were before, so the busy ones are left out.
    const due = await site.db.all<ReceiptRow>(
      `SELECT * FROM receipts WHERE target = ? AND urgency IN (${open.join()}) AND due_at <= ?
       AND NOT (id ${site.db.dialect.anyOf}) ORDER BY urgency, due_at LIMIT ${concurrency}`,
      [target.name, site.clock(), this.busyRows],
    );
    const started: ReceiptRow[] = [];
    // It waits a moment, until the loop below has chosen the rows.
    const allFacts = Promise.resolve().then(() => this.readFacts(started));
    for (const row of due) {
      if (this.roomFor(row.urgency) <= 0) continue;
      this.lastStart = performance.now();
      const index = started.push(row) - 1;
      const ended = allFacts
        .then((facts) => this.work(row, facts[index] as Facts))
        .catch((error: unknown) => this.giveUp(error))
        .finally(() => {
          this.underWay.delete(row.id);
          this.wakeup.signal();
        });
      this.underWay.set(row.id, { urgency: row.urgency, since: performance.now(), ended });
    }
    const isAll = open.length === Object.keys(URGENCY).length && due.length < concurrency;
    this.hasBacklog ||= !isAll || started.length < due.length;
  }

  private async readFacts(rows: ReceiptRow[]): Promise<Facts[]> {
    const { site, target } = this.context;
    const subjects = rows.map(({ user_id, address }) => ({ userId: user_id, address }));
    return rows.length === 0 ? [] : site.db.readTogether((reader) => readOwnFacts(reader, target.name, subjects));
  }

  private async work(row: ReceiptRow, facts: Facts): Promise<void> {
    const { pause } = this.context;
    const pauseAtStart = pause.current();
    const result = await attempt(this.workplace, row, facts);
    if (!result) this.hasBacklog = true;
    else if (result.state === "failing") this.logFailure(row, result);
    else this.postponed.delete(row.id);
    if (pauseAtStart) pause.noteTry(pauseAtStart, result !== undefined && result.state !== "failing");
  }

  /** The row stays due. Giving the lease up keeps it from being tried again at once, and without end. */
  private giveUp(error: unknown): void {
    const { log, target } = this.context;
    if (!this.lease.lost.aborted)
      log.error({ target: target.name, err: error }, "The work for a target cannot be stored");
    this.lease.abort();
  }

  private postpones({ id }: ReceiptRow, error: unknown): boolean {
    // A limit on requests is the whole target's, and not this user's.
    this.context.pause.extend(askedWait(error));
    if (!(error instanceof RateLimited) || error.waitMs === 0 || error.waitMs > USUAL_RATE_LIMIT.waitMs) return false;
    const times = (this.postponed.get(id) ?? 0) + 1;
    this.postponed.set(id, times);
    return times <= USUAL_RATE_LIMIT.timesInARow;
  }

  private logFailure(row: ReceiptRow, { detail = "", accounts, reason: code }: Result): void {
    // A deletion could not erase a name from the log.
    const names = [row.address, ...accounts.map(({ name }) => name)];
    const nameless = names.reduce<string>((text, name) => (name ? text.replaceAll(name, "[account]") : text), detail);
    const reason =
      code === "too-many-accounts" ? 'More accounts have the address than "maxAccounts" allows.' : nameless;
    // An outage during a bulk change would fill the log with one line.
    const level = reason === this.lastFailure || this.lease.lost.aborted ? "debug" : "warn";
    this.context.log[level]({ target: row.target, userId: row.user_id, wanted: row.wanted, reason }, "A target failed");
    this.lastFailure = reason;
  }
}
