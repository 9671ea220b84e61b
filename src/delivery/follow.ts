import type { EventRow } from "../audit/chain.js";
import { readEventRows } from "../audit/read.js";
import { errorMessage } from "../common/errors.js";
import type { Log } from "../common/log.js";
import { type Background, pause, retryWait, Wakeup } from "../common/repeat.js";
import { askedWait } from "../common/retry-after.js";
import { singleLine, truncate } from "../common/text.js";
import { MINUTE, SECOND } from "../common/time.js";
import { type Lease, workUnderLease } from "../db/lease.js";
import type { Site } from "../users/site.js";

/** How far a follower has got with an event. */
export interface Delivered {
  /** A repeat would bother someone, so the position is stored at once. */
  saveNow?: boolean;
  /** The last event that this delivery covered, if it took later ones along. */
  through?: number;
  /** Why it was refused for good. This is shown until the next delivery. */
  refusal?: string;
}

/** Something that is told of every event in order, at least once. */
export interface Follower {
  /** Its key in the store. */
  name: string;
  /** What the log calls it. */
  label: string;
  /** Throws to be given the same event again later. */
  deliver(event: EventRow, signal: AbortSignal): Promise<Delivered>;
  /** Does a little of its own work between pages of the log. */
  catchUp?(signal: AbortSignal): Promise<void>;
  close?(): void;
}

/** How soon another node's event is seen. This node's own wake the follower at once. */
const POLL_MS = 50;

const LONGEST_RETRY_WAIT = 5 * MINUTE;

/** Delivers events, from taking the lease to losing it or stopping. */
class DeliveryWorker {
  private readonly wakeup = new Wakeup();
  private lastRefusal: string | null = null;
  private savedAt = performance.now();

  constructor(
    private readonly site: Site,
    private readonly follower: Follower,
    private readonly lease: Lease,
    private readonly ending: AbortSignal,
    private readonly log: Log,
  ) {}

  async run(): Promise<void> {
    const unsubscribe = this.site.audit.subscribe(() => this.wakeup.signal());
    try {
      while (!this.ending.aborted) await this.deliverPage();
    } finally {
      unsubscribe();
    }
  }

  private async deliverPage(): Promise<void> {
    await this.follower.catchUp?.(this.lease.lost);
    const events = await readEventRows(this.site.db, { after: this.lease.position });
    if (events.length === 0) return this.wakeup.wait(POLL_MS);
    for (const event of events) {
      if (event.sequence <= this.lease.position) continue;
      const delivered = await this.deliverUntilTaken(event);
      if (!delivered) return;
      const { saveNow, through = event.sequence, refusal } = delivered;
      this.lease.position = through;
      if (saveNow) this.lastRefusal = refusal ?? null;
      if (refusal)
        this.log.warn(
          { to: this.follower.label, sequence: through, reason: refusal },
          "A message was refused for good",
        );
      if (saveNow || event === events.at(-1) || performance.now() - this.savedAt > SECOND) {
        await this.lease.save(this.lastRefusal);
        this.savedAt = performance.now();
      }
    }
  }

  /** Undefined if the work ended first. */
  private async deliverUntilTaken(event: EventRow): Promise<Delivered | undefined> {
    for (let failures = 1; !this.ending.aborted; failures++) {
      try {
        return await this.follower.deliver(event, this.lease.lost);
      } catch (error) {
        if (this.ending.aborted) break;
        const reason = truncate(singleLine(errorMessage(error)), 300);
        const wait = Math.max(retryWait(failures, LONGEST_RETRY_WAIT), askedWait(error));
        this.log.warn(
          { to: this.follower.label, sequence: event.sequence, reason, retryInMs: wait },
          "Delivery failed",
        );
        await this.lease.save(reason);
        await pause(wait, this.ending);
      }
    }
    return undefined;
  }
}

/** Delivers the log to a follower whenever no other node does. */
export function follow(site: Site, follower: Follower, log: Log): Background {
  const work = workUnderLease(
    site.db,
    follower.name,
    (lease, ending) => new DeliveryWorker(site, follower, lease, ending, log).run(),
    (error) => log.warn({ to: follower.label, err: error }, "Deliveries wait for the store"),
  );
  return { stop: () => work.stop().finally(() => follower.close?.()) };
}
