import { setImmediate as nextTurn } from "node:timers/promises";
import type { EventSource, EventType } from "../../api/audit.js";
import { invalid } from "../../api/faults.js";
import { LIMITS } from "../../api/limits.js";
import { type EventRow, readHead } from "../../audit/chain.js";
import { plural } from "../../common/text.js";
import type { Reader } from "../../db/database.js";

/** The events to take back: a range of the log, perhaps only those of one session or token. */
export interface Selection {
  from: number;
  to: number;
  via?: string;
}

const UNDOABLE: readonly EventType[] = ["user.locked", "user.disabled", "user.disable.scheduled"];
/** Timers and failed logins make no requests, and an undo is not undone. */
const REQUEST_SOURCES: readonly EventSource[] = ["api", "bulk", "scim", "schedule"];
const OTHER_REQUESTS: readonly EventType[] = [
  "user.unlocked",
  "user.enabled",
  "user.disable.cancelled",
  "user.directory.deactivated",
  "user.directory.activated",
];

const PAGE = 1000;
/** More than one bulk change can log. */
const LONGEST_BULK = 10 * LIMITS.bulk;

function isSelected(
  { from, to, via }: Selection,
  row: Pick<EventRow, "sequence" | "type" | "source" | "via">,
): boolean {
  const isInRange = row.sequence >= from && row.sequence <= to;
  return (
    isInRange && UNDOABLE.includes(row.type) && REQUEST_SOURCES.includes(row.source) && (via ?? row.via) === row.via
  );
}

/** Keeps a selection to the events that exist now. With `wholeBulk`, it grows to the bulk change that its first event is part of. */
export async function settleSelection(reader: Reader, given: Selection, wholeBulk: boolean): Promise<Selection> {
  const to = Math.min(given.to, (await readHead(reader)).sequence);
  if (!wholeBulk) return { ...given, to };
  const bulk = await reader.get<{ first: number | null; last: number }>(
    `SELECT min(e.sequence) AS first, max(e.sequence) AS last FROM audit_events one JOIN audit_events e
       ON e.sequence >= ? AND e.sequence <= ? AND e.time = one.time AND e.via = one.via AND e.source = one.source
     WHERE one.sequence = ? AND one.source = 'bulk'`,
    [given.from - LONGEST_BULK, given.from + LONGEST_BULK, given.from],
  );
  return bulk?.first ? { ...given, from: bulk.first, to: Math.max(to, bulk.last) } : { ...given, to };
}

/** For each user: their selected events, oldest first. Of each type only the first is kept. */
export async function selectedEvents(reader: Reader, selection: Selection): Promise<Map<string, EventRow[]>> {
  const { from, to, via } = selection;
  const sql = `SELECT * FROM audit_events WHERE sequence > ? AND sequence <= ? AND type || '' ${reader.dialect.anyOf}
    ${via === undefined ? "" : "AND via = ?"} ORDER BY sequence LIMIT ${PAGE}`;
  const byUser = new Map<string, EventRow[]>();
  for (let after: number | undefined = from - 1; after !== undefined; await nextTurn()) {
    const page: EventRow[] = await reader.all(sql, [after, to, UNDOABLE, ...(via === undefined ? [] : [via])]);
    for (const row of page.filter((one) => isSelected(selection, one))) {
      const earlier = byUser.get(row.user_id ?? "") ?? [];
      if (!earlier.some(({ type }) => type === row.type)) byUser.set(row.user_id ?? "", [...earlier, row]);
    }
    if (byUser.size > LIMITS.bulk)
      throw invalid(`These events concern more than ${plural(LIMITS.bulk, "user")}. Undo a shorter range at a time.`);
    after = page[PAGE - 1]?.sequence;
  }
  return byUser;
}

/**
 * For those of these users who have one: the first status request after their first selected event that is not itself selected.
 * A schedule's disable names the session or token that set the date, but is its doing only if that request is selected too.
 */
export async function laterRequests(
  reader: Reader,
  selection: Selection,
  firsts: EventRow[],
): Promise<Map<string, EventRow>> {
  const firstOf = new Map(firsts.map(({ user_id, sequence }) => [user_id ?? "", sequence]));
  const { anyOf } = reader.dialect;
  const rows = await reader.all<EventRow>(
    `SELECT sequence, time, type, user_id, source, via FROM audit_events WHERE user_id ${anyOf} AND sequence >= ?
     AND type || '' ${anyOf} AND source NOT IN ('timer', 'login') ORDER BY user_id, sequence DESC`,
    [[...firstOf.keys()], selection.from, [...UNDOABLE, ...OTHER_REQUESTS]],
  );
  const schedulings = rows.filter((row) => row.type === "user.disable.scheduled" && isSelected(selection, row));
  const firstScheduling = new Map(schedulings.map(({ user_id, sequence }) => [user_id, sequence]));
  const wasSetBefore = ({ source, user_id, sequence }: EventRow): boolean =>
    selection.via !== undefined && source === "schedule" && sequence < (firstScheduling.get(user_id) ?? Infinity);
  const later = rows.filter(
    (row) =>
      row.sequence >= (firstOf.get(row.user_id ?? "") ?? 0) && (!isSelected(selection, row) || wasSetBefore(row)),
  );
  return new Map(later.map((row) => [row.user_id ?? "", row]));
}
