import type { AuditEvent, AuditQuery, AuditSummary, EventList, HistoryQuery } from "../api/audit.js";
import type { Transport } from "./transport.js";
import { userPath } from "./users.js";

type PageReader = (position: AuditQuery) => Promise<AuditEvent[]>;

async function* walk(direction: "after" | "before", count: number, read: PageReader): AsyncGenerator<AuditEvent> {
  let events = await read({ count });
  yield* events;
  while (events.length === count) {
    events = await read({ count, [direction]: events.at(-1)?.Sequence });
    yield* events;
  }
}

export class Audit {
  constructor(private readonly transport: Transport) {}

  /** One page of the site's events. */
  async events(query: AuditQuery = {}): Promise<AuditEvent[]> {
    return (await this.transport.call<EventList>("GET", "/api/audit", { query })).Events;
  }

  /** Every event that matches, fetched `count` at a time. */
  allEvents(query: AuditQuery = {}): AsyncGenerator<AuditEvent> {
    const direction = query.sort === "desc" ? "before" : "after";
    return walk(direction, query.count ?? 500, (position) => this.events({ ...query, ...position }));
  }

  /** One page of a user's events, newest first. */
  async history(userId: string, query: HistoryQuery = {}): Promise<AuditEvent[]> {
    return (await this.transport.call<EventList>("GET", userPath(userId, "/history"), { query })).Events;
  }

  allHistory(userId: string, query: HistoryQuery = {}): AsyncGenerator<AuditEvent> {
    return walk("before", query.count ?? 500, (position) => this.history(userId, { ...query, ...position }));
  }

  async summary(days?: number): Promise<AuditSummary["Days"]> {
    return (await this.transport.call<AuditSummary>("GET", "/api/audit/summary", { query: { days } })).Days;
  }
}
