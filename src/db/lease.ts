import { randomUUID } from "node:crypto";
import { type Background, pause, repeat } from "../common/repeat.js";
import type { Database, Reader } from "./database.js";
import { readPosition, registerFollowers } from "./positions.js";

export const LEASE_MS = 10_000;
const RENEW_EVERY_MS = 2500;
/** A node gives up this long before the store would let another take over. */
const MARGIN_MS = 1000;

/** At shutdown the work under way gets this long, since cutting it off means repeating it. */
const GRACE_MS = 3000;

/** The condition that a row of `followers` has a lease that is not worth trying to take. */
export function isHeld({ dialect: { now } }: Reader): string {
  return `lease_until BETWEEN ${now} AND ${now} + ${LEASE_MS}`;
}

/** One node's right to work for a follower or a target. It renews itself until it is released or lost. */
export class Lease {
  private readonly ending = new AbortController();
  /** Aborts when the lease can no longer be counted on. */
  readonly lost: AbortSignal = this.ending.signal;
  private expiry: NodeJS.Timeout | undefined;
  private trustedUntil = 0;

  private constructor(
    private readonly db: Database,
    private readonly name: string,
    private readonly owner: string,
    /** Moved on by the follower, and stored by `save`. */
    public position: number,
  ) {}

  /** Undefined while another node holds it. */
  static async take(db: Database, name: string): Promise<Lease | undefined> {
    const { now } = db.dialect;
    if (await db.get(`SELECT 1 FROM followers WHERE name = ? AND ${isHeld(db)}`, [name])) return undefined;
    const owner = randomUUID();
    const askedAt = performance.now();
    const stored = await db.write(async (tx) => {
      await registerFollowers(tx, [name]);
      // After the clock is set back, a dead node's lease would last that much longer.
      const latest = `${now} + ${LEASE_MS}`;
      await tx.run(`UPDATE followers SET lease_until = ${latest} WHERE name = ? AND lease_until > ${latest}`, [name]);
      const taken = await tx.run(
        `UPDATE followers SET lease_owner = ?, lease_until = ${now} + ${LEASE_MS} WHERE name = ? AND lease_until < ${now}`,
        [owner, name],
      );
      return taken ? readPosition(tx, name) : undefined;
    });
    if (!stored) return undefined;
    const lease = new Lease(db, name, owner, stored.position);
    lease.trustFrom(askedAt);
    void lease.keepRenewing();
    return lease;
  }

  /** Stores the position, and the error that holds it there, if any. */
  save(lastError: string | null): Promise<void> {
    return this.update("position = ?, last_error = ?", [this.position, lastError]);
  }

  /** Goes by the clock too, since after a freeze the timers may not have run yet. */
  requireHeld(): void {
    if (this.lost.aborted || performance.now() > this.trustedUntil)
      throw new Error("Another node may have taken over.");
  }

  /** Ends the work under way. */
  abort(): void {
    clearTimeout(this.expiry);
    this.ending.abort();
  }

  async release(): Promise<void> {
    this.abort();
    await this.update("position = ?, lease_until = 0, lease_owner = NULL", [this.position]);
  }

  private trustFrom(askedAt: number): void {
    clearTimeout(this.expiry);
    if (this.lost.aborted) return;
    this.trustedUntil = askedAt + LEASE_MS - MARGIN_MS;
    this.expiry = setTimeout(() => this.abort(), Math.max(0, this.trustedUntil - performance.now()));
  }

  private async keepRenewing(): Promise<void> {
    // All of a node's leases are renewed at the same moments, and so share a commit.
    const nextBeat = (): Promise<void> => pause(RENEW_EVERY_MS - (performance.now() % RENEW_EVERY_MS) + 2, this.lost);
    for (await nextBeat(); !this.lost.aborted; await nextBeat()) {
      const askedAt = performance.now();
      await this.update(`lease_until = ${this.db.dialect.now} + ${LEASE_MS}`, []).then(
        () => this.trustFrom(askedAt),
        // The next try may work; if none does, the expiry ends the lease.
        () => undefined,
      );
    }
  }

  private async update(assignments: string, values: (string | number | null)[]): Promise<void> {
    const sql = `UPDATE followers SET ${assignments} WHERE name = ? AND lease_owner = ?`;
    if ((await this.db.write((tx) => tx.run(sql, [...values, this.name, this.owner]))) === 0) this.abort();
  }
}

type Work = (lease: Lease, ending: AbortSignal) => Promise<void>;

/** Runs `work` unless another node does. Its signal asks it to start nothing new; `lease.lost` ends the rest. */
export async function workIfFree(db: Database, name: string, work: Work, stopping: AbortSignal): Promise<void> {
  const lease = await Lease.take(db, name);
  if (!lease) return;
  const ending = new AbortController();
  let grace: NodeJS.Timeout | undefined;
  const stop = (): void => {
    ending.abort();
    grace = setTimeout(() => lease.abort(), GRACE_MS);
  };
  stopping.addEventListener("abort", stop);
  lease.lost.addEventListener("abort", () => ending.abort());
  try {
    if (!stopping.aborted) await work(lease, ending.signal);
  } finally {
    stopping.removeEventListener("abort", stop);
    clearTimeout(grace);
    await lease.release();
  }
}

/** Runs `work` whenever no other node does. */
export function workUnderLease(db: Database, name: string, work: Work, report: (error: unknown) => void): Background {
  return repeat(1000, (stopping) => workIfFree(db, name, work, stopping), report);
}
