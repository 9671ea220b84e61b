import type { EventRow } from "../audit/chain.js";
import { groupBy } from "../common/group-by.js";
import type { Reader } from "../db/database.js";
import { type PastBlockRow, toPastBlock } from "../targets/receipts/history.js";
import { readRows, receiptId } from "../targets/receipts/rows.js";
import { findUsers } from "../users/queries.js";
import type { User } from "../users/user.js";
import { isDisabledIn, isShutOutIn } from "./removals.js";

/** A removal, with what the store knows of the time until its user was let back in. */
export interface Evidence {
  event: EventRow & { is_disable: number; ended_at: number | null };
  user: User | undefined;
  actor: User | undefined;
  /** The blocks that were asked for in that time. Those of one target are in their order. */
  blocks: PastBlockRow[];
  /** The confirmations, drifts and further status changes in that time, oldest first. */
  later: Pick<EventRow, "type" | "time" | "source" | "state_after">[];
}

const END = `SELECT x.sequence FROM audit_events x WHERE x.user_id = e.user_id AND x.sequence > e.sequence
  AND x.type || '' IN ('user.unlocked', 'user.enabled') AND NOT ${isShutOutIn("x.state_after")} ORDER BY x.sequence LIMIT 1`;

const NEVER = Number.MAX_SAFE_INTEGER;

/** Defines `removal`: the events with the given Sequences, each with the event that let its user back in. */
function withRemovals({ dialect }: Reader): string {
  return `WITH found AS MATERIALIZED (
      SELECT e.*, (${END}) AS end_sequence FROM audit_events e WHERE e.sequence ${dialect.anyOf}
    ), removal AS MATERIALIZED (
      SELECT found.*, (SELECT time FROM audit_events WHERE sequence = found.end_sequence) AS ended_at FROM found
    )`;
}

function bySequence<Row extends { sequence: number }>(rows: Row[]): Map<number, Row[]> {
  return groupBy(rows, ({ sequence }) => sequence);
}

/** A block that was asked for in the moment of the end belongs to the next removal. */
function belongsTo({ time, ended_at }: Evidence["event"], { wanted_at }: PastBlockRow): boolean {
  return wanted_at === time || (wanted_at > time && wanted_at < (ended_at ?? NEVER));
}

/** Takes a few queries for all the removals. Each finds its rows by user and time, so a long history costs nothing. */
export async function evidenceOf(reader: Reader, sequences: number[], targets: string[]): Promise<Evidence[]> {
  const select = <Row>(rest: string): Promise<(Row & { sequence: number })[]> =>
    reader.all(`${withRemovals(reader)} ${rest}`, [sequences]);
  const events = await select<Evidence["event"]>(
    `SELECT *, CASE WHEN ${isDisabledIn("state_after")} THEN 1 ELSE 0 END AS is_disable FROM removal ORDER BY sequence`,
  );
  const userIds = [...new Set(events.flatMap(({ user_id, actor_id }) => [user_id ?? "", actor_id ?? ""]))];
  const users = new Map((await findUsers(reader, `id ${reader.dialect.anyOf}`, [userIds])).map((one) => [one.id, one]));
  // The receipts come first: a block that moves into the past meanwhile is then read twice, and not lost.
  const receipts = await readRows(
    reader,
    userIds.flatMap((id) => targets.map((target) => receiptId(target, id))),
  );
  const past = bySequence(
    await select<PastBlockRow>(`SELECT r.sequence, b.* FROM removal r CROSS JOIN past_blocks b WHERE b.user_id = r.user_id
      AND b.wanted_at >= r.time AND b.wanted_at <= CASE WHEN r.ended_at < r.time THEN r.time ELSE coalesce(r.ended_at, ${NEVER}) END`),
  );
  const later = bySequence(
    await select<Evidence["later"][number]>(`SELECT r.sequence, x.type, x.time, x.source, x.state_after
      FROM removal r CROSS JOIN audit_events x WHERE x.user_id = r.user_id
      AND x.sequence > r.sequence AND x.sequence < coalesce(r.end_sequence, ${NEVER})
      AND x.type || '' IN ('target.blocked', 'target.drifted', 'user.disabled', 'user.locked', 'user.unlocked', 'user.enabled')
      ORDER BY x.sequence`),
  );
  return events.map((event) => {
    const present = targets.flatMap((target) => receipts.get(receiptId(target, event.user_id ?? "")) ?? []);
    const blocks = [
      ...(past.get(event.sequence) ?? []),
      ...present.filter(({ wanted }) => wanted === "blocked").map(toPastBlock),
    ];
    return {
      event,
      user: users.get(event.user_id ?? ""),
      actor: users.get(event.actor_id ?? ""),
      blocks: blocks.filter((block) => belongsTo(event, block)).sort((one, other) => one.revision - other.revision),
      later: later.get(event.sequence) ?? [],
    };
  });
}
