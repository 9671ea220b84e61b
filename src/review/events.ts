import { setImmediate as nextTurn } from "node:timers/promises";
import type { AuditEvent } from "../api/audit.js";
import { ON } from "../api/settings.js";
import type { EventRow } from "../audit/chain.js";
import { type EventFilter, readEventRows, sequenceRangeOf, toEvent } from "../audit/read.js";
import type { Reader } from "../db/database.js";
import { isSignup, kindOf } from "./kinds.js";

/** Small, since other requests get their turn only between pages. */
const PAGE = 200;

const COLUMNS = { userId: "user_id", actorId: "actor_id" } as const;

async function* rowsWith(reader: Reader, filter: EventFilter): AsyncGenerator<EventRow> {
  for (let { after } = filter; ; await nextTurn()) {
    const page = await readEventRows(reader, { ...filter, after, count: PAGE });
    yield* page;
    if (page.length < PAGE) return;
    after = page.at(-1)?.sequence;
  }
}

/** The events about, or by, any of many users, in few queries. */
async function* rowsOfMany(
  reader: Reader,
  role: keyof typeof COLUMNS,
  userIds: readonly string[],
  after: number,
): AsyncGenerator<EventRow> {
  const column = COLUMNS[role];
  const sql = `SELECT * FROM audit_events WHERE ${column} ${reader.dialect.anyOf} AND sequence > ?
    ORDER BY ${column}, sequence LIMIT ${PAGE}`;
  const sorted = userIds.toSorted();
  for (let start = 0; start < sorted.length; await nextTurn()) {
    const page = await reader.all<EventRow>(sql, [sorted.slice(start, start + PAGE), after]);
    yield* page;
    const last = page[PAGE - 1];
    const unfinished = last?.[column];
    if (unfinished) yield* rowsWith(reader, { [role]: unfinished, after: last.sequence });
    start = unfinished ? sorted.indexOf(unfinished, start) + 1 : start + PAGE;
  }
}

/**
 * Every event since a time that can bear on a user's review, oldest first. These are the events by and about that user,
 * then those by and about each user whom they changed, and so on.
 */
export async function eventsAround(reader: Reader, userId: string, since: number): Promise<AuditEvent[]> {
  const { first = 0 } = await sequenceRangeOf(reader, { since });
  if (first === 0) return [];
  const after = first - 1;
  const events = new Map<number, AuditEvent>();
  const gather = async (rows: AsyncIterable<EventRow>): Promise<AuditEvent[]> => {
    const found: AuditEvent[] = [];
    for await (const row of rows) {
      if (row.time < since) continue;
      const event = events.get(row.sequence) ?? toEvent(row);
      events.set(row.sequence, event);
      found.push(event);
    }
    return found;
  };
  const seen = new Set([userId]);
  for (let userIds = [userId]; userIds.length > 0; ) {
    await gather(rowsOfMany(reader, "userId", userIds, after));
    const changes = (await gather(rowsOfMany(reader, "actorId", userIds, after))).filter(kindOf);
    const opensSignup = changes.some(({ After }) => After?.SelfSignup === ON);
    const signups = opensSignup
      ? (await gather(rowsWith(reader, { type: "user.created", after }))).filter(isSignup)
      : [];
    userIds = [...new Set([...changes, ...signups].flatMap(({ UserID }) => UserID ?? []))].filter(
      (id) => !seen.has(id),
    );
    for (const id of userIds) seen.add(id);
  }
  if ([...events.values()].some(({ Type }) => Type === "target.account.ignored"))
    await gather(rowsWith(reader, { type: "target.account.unignored", after }));
  if ([...events.values()].some(kindOf)) await gather(rowsWith(reader, { type: "review.accepted", after }));
  return [...events.values()].sort((one, other) => one.Sequence - other.Sequence);
}
