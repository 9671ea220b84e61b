import type { EventSource, EventState, EventType } from "../api/audit.js";
import { inChunks } from "../common/chunks.js";
import { DAY } from "../common/time.js";
import { Announcing } from "../db/announcing.js";
import type { Statements, Transaction } from "../db/database.js";
import { type EventRow, type Head, readHead, seal } from "./chain.js";

/** Who or what makes a change, and when. */
export interface Origin {
  source: EventSource;
  actorId?: string;
  /** The SessionID or TokenID with which they acted. */
  via?: string;
  time: number;
  /** The limit of their token, if it has one. */
  hourlyLimit?: number;
  /** Is told the Sequence of each of its events, just before the commit. */
  onNumbered?(sequence: number): void;
}

/** Holds IDs, never names or addresses, so that deleting a user erases those and leaves the log whole. */
export interface NewEvent {
  type: EventType;
  userId?: string;
  comments?: string;
  before?: EventState;
  after?: EventState;
  /** Runs in the same commit, once the event has its number. */
  whenNumbered?(tx: Statements, sequence: number): Promise<unknown>;
}

type Entry = Omit<EventRow, "sequence" | "mac"> & Pick<NewEvent, "whenNumbered"> & Pick<Origin, "onNumbered">;
type Listener = (types: EventType[]) => void;

export class AuditLog {
  private readonly batch = new Announcing<Entry>((tx, entries) => this.write(tx, entries), true);

  private readonly heads = new WeakMap<Transaction, Promise<Head>>();

  constructor(private readonly secret: string) {}

  /** The event is numbered, sealed and stored by the transaction's commit, or not at all. */
  append(tx: Transaction, origin: Origin, event: NewEvent): void {
    tx.defer(this.batch, {
      time: origin.time,
      type: event.type,
      user_id: event.userId ?? null,
      actor_id: origin.actorId ?? null,
      source: origin.source,
      comments: event.comments ?? null,
      state_before: event.before ? JSON.stringify(event.before) : null,
      state_after: event.after ? JSON.stringify(event.after) : null,
      via: origin.via ?? null,
      whenNumbered: event.whenNumbered,
      onNumbered: origin.onNumbered,
    });
  }

  /** Tells of this node's commits. Returns a function that ends the subscription. */
  subscribe(listener: Listener): () => void {
    return this.batch.subscribe((entries) => listener(entries.map((entry) => entry.type)));
  }

  /** Reads the head that this commit's events follow. A batch that asks for it with its own reads saves a round trip. */
  readHead(tx: Transaction): Promise<Head> {
    const head = this.heads.get(tx) ?? readHead(tx);
    this.heads.set(tx, head);
    return head;
  }

  private async write(tx: Transaction, entries: Entry[]): Promise<void> {
    let { sequence, mac } = await this.readHead(tx);
    const first = sequence + 1;
    await inChunks(entries, (chunk) => {
      const rows = chunk.map(({ whenNumbered: _, onNumbered, ...entry }): EventRow => {
        const row = { sequence: ++sequence, ...entry, mac: "" };
        mac = seal(this.secret, mac, row);
        row.mac = mac;
        onNumbered?.(sequence);
        return row;
      });
      return tx.insertRows("audit_events", rows);
    });
    await tx.execute("UPDATE audit_head SET sequence = ?, mac = ?", [sequence, mac]);
    for (const [index, { whenNumbered }] of entries.entries()) if (whenNumbered) await whenNumbered(tx, first + index);
    await countByDay(tx, entries, first, sequence);
  }
}

/** Keeps the daily totals, and where each day's events lie, so that neither needs a walk through the log. */
async function countByDay(tx: Transaction, entries: Entry[], first: number, last: number): Promise<void> {
  const totals = new Map<string, { day: number; type: string; events: number }>();
  for (const { time, type } of entries) {
    const day = Math.floor(time / DAY);
    const key = `${day} ${type}`;
    totals.set(key, { day, type, events: (totals.get(key)?.events ?? 0) + 1 });
  }
  for (const { day, type, events } of totals.values()) {
    await tx.execute(
      `INSERT INTO audit_days (day, type, events, first_sequence, last_sequence) VALUES (?, ?, ?, ?, ?)
       ON CONFLICT (day, type)
       DO UPDATE SET events = audit_days.events + excluded.events, last_sequence = excluded.last_sequence`,
      [day, type, events, first, last],
    );
  }
}
