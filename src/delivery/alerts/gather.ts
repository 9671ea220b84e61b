import { setImmediate as nextTurn } from "node:timers/promises";
import { type AuditEvent, type EventType, TROUBLE_EVENTS } from "../../api/audit.js";
import type { EventRow } from "../../audit/chain.js";
import { readEventRows, toEvent } from "../../audit/read.js";
import { pause } from "../../common/repeat.js";
import { SECOND } from "../../common/time.js";
import type { Reader } from "../../db/database.js";

/** Events that differ only in their user. */
export interface Group {
  /** The last of them. */
  event: AuditEvent;
  count: number;
  /** The first few users. */
  userIds: string[];
}

export interface Batch {
  /** In the order of their last events, so that the last line on a user is the truth. */
  groups: Group[];
  /** How many more events there were than the groups hold. */
  untold: number;
  through: number;
}

/** A flood is over once the log has had nothing to tell for this long. */
const QUIET_MS = 500;
const LONGEST_WAIT_MS = 10 * SECOND;
const PAGE = 200;
const MAX_NAMED = 5;
/** Keeps a message within what chat services take. Trouble has as many again, so that routine cannot crowd it out. */
const MAX_GROUPS = 8;

export function isWorthTelling(row: EventRow, types: readonly EventType[]): boolean {
  if (!types.includes(row.type)) return false;
  if (row.type !== "user.unlocked" && row.type !== "user.enabled") return true;
  // The end of a suspension after failed logins is not the end of a lock.
  const { Locked, Disabled, Suspended } = toEvent(row).Before ?? {};
  return Boolean((Locked && !Suspended) || (Disabled && row.type === "user.enabled"));
}

/** Returns false if there is no room for the event. */
function addTo(groups: Map<string, Group>, event: AuditEvent): boolean {
  const { Type, ActorID, Via, Source, Comments, After, UserID } = event;
  const key = JSON.stringify([
    Type,
    ActorID,
    Via,
    Source,
    Comments,
    After?.Target,
    After?.Reason === "possible-account",
    After?.LockExpirationDate,
    After?.Disabled,
  ]);
  const isTrouble = (type: EventType): boolean => TROUBLE_EVENTS.includes(type);
  const { count = 0, userIds = [] } = groups.get(key) ?? {};
  if (
    count === 0 &&
    [...groups.values()].filter((group) => isTrouble(group.event.Type) === isTrouble(Type)).length >= MAX_GROUPS
  ) {
    return false;
  }
  const isRepeat = count > 0 && (UserID === undefined || userIds.includes(UserID));
  if (UserID !== undefined && !isRepeat && userIds.length < MAX_NAMED) userIds.push(UserID);
  groups.delete(key);
  groups.set(key, { event, count: isRepeat ? count : count + 1, userIds });
  return true;
}

/** Reads the log from an event on, until it goes quiet, so that a flood of events becomes one message. */
export async function gather(
  reader: Reader,
  first: EventRow,
  types: readonly EventType[],
  signal: AbortSignal,
): Promise<Batch> {
  const groups = new Map<string, Group>();
  const deadline = performance.now() + LONGEST_WAIT_MS;
  let [through, untold, lastNewsAt] = [first.sequence - 1, 0, performance.now()];
  for (;;) {
    signal.throwIfAborted();
    const rows = await readEventRows(reader, { after: through, count: PAGE });
    for (const row of rows.filter((row) => isWorthTelling(row, types))) {
      lastNewsAt = performance.now();
      if (!addTo(groups, toEvent(row))) untold++;
    }
    through = rows.at(-1)?.sequence ?? through;
    const isOver = rows.length < PAGE && performance.now() - lastNewsAt >= QUIET_MS;
    if (isOver || performance.now() > deadline) return { groups: [...groups.values()], untold, through };
    await (rows.length < PAGE ? pause(QUIET_MS / 4, signal) : nextTurn());
  }
}
