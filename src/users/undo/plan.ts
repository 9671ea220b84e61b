import type { StatusSnapshot } from "../../api/status.js";
import type { EventRow } from "../../audit/chain.js";
import { toEvent } from "../../audit/read.js";
import { inChunks } from "../../common/chunks.js";
import { formatDate } from "../../common/time.js";
import type { Reader } from "../../db/database.js";
import { findUsers } from "../queries.js";
import { isScheduleDue, type Schedule, type StatusRequest } from "../status/rule.js";
import type { User } from "../user.js";
import { laterRequests, type Selection, selectedEvents } from "./select.js";

/** What takes one user back to their earlier status. */
export interface UserUndo {
  /** As read when the steps were planned. */
  user: User;
  steps: StatusRequest[];
}

export interface Skip {
  userId: string;
  email?: string;
  reason: string;
}

/** The schedule that had this date before an event, as its own request set it. */
async function scheduleBefore(reader: Reader, { user_id, sequence }: EventRow, date: string): Promise<Schedule> {
  const row = await reader.get<EventRow>(
    `SELECT * FROM audit_events WHERE user_id = ? AND sequence < ? AND type || '' = 'user.disable.scheduled'
     AND source <> 'undo' AND state_after LIKE ? AND state_after NOT LIKE '%KeptEarlierDate%'
     ORDER BY sequence DESC LIMIT 1`,
    [user_id, sequence, `%"DisableDate":"${date}"%`],
  );
  const { ActorID: actorId, Via: via, Comments: comments, After = {} } = row ? toEvent(row) : {};
  const [revokePassword, holdBlocks] = [After.RevokePassword === true, After.HoldBlocks === true];
  return { at: Date.parse(date), actorId, via, comments, revokePassword, holdBlocks };
}

function statusBefore(row: EventRow): StatusSnapshot & { DisabledByScim?: boolean } {
  return JSON.parse(row.state_before ?? "{}");
}

async function stepsFor(reader: Reader, user: User, events: EventRow[], now: number): Promise<StatusRequest[]> {
  const steps: StatusRequest[] = [];
  const first = events.find(({ type }) => type !== "user.disable.scheduled");
  if (first) {
    const { Locked, Suspended, LockExpirationDate, Disabled: disabled } = statusBefore(first);
    const until = LockExpirationDate === undefined ? null : Date.parse(LockExpirationDate);
    const locked = Locked && !Suspended && (until === null || until > now);
    const wasByScim = user.status.disabledByScim || events.some((row) => statusBefore(row).DisabledByScim);
    const to = { locked, lockedUntil: locked ? until : null, disabled, disabledByScim: disabled && wasByScim };
    steps.push({ action: "undone", undo: { to, holdsSince: first.time } });
  }
  const scheduling = events.find(({ type }) => type === "user.disable.scheduled");
  // If the undo takes back the scheduled disable itself, restoring its date would disable the user again.
  if (!scheduling || (first?.source === "schedule" && first.sequence < scheduling.sequence)) {
    return scheduling ? [...steps, { action: "schedule-cancelled" }] : steps;
  }
  const { DisableDate } = statusBefore(scheduling);
  if (DisableDate === undefined) return [...steps, { action: "schedule-cancelled" }];
  const schedule = await scheduleBefore(reader, scheduling, DisableDate);
  if (schedule.at > now) return [...steps, { action: "scheduled", schedule }];
  // The earlier date has passed meanwhile, so the user is disabled as it would have done.
  const { revokePassword, holdBlocks } = schedule;
  return [...steps, { action: "schedule-cancelled" }, { action: "disabled", revokePassword, holdBlocks }];
}

function reasonToSkip(user: User, later: EventRow | undefined, callerId: string, now: number): string | undefined {
  if (later?.source === "schedule")
    return `Their scheduled disable took effect at ${formatDate(later.time)} (Sequence ${later.sequence}).`;
  if (later) {
    const by = { scim: "the directory", undo: "an undo" }[later.source as string] ?? "another request";
    return `Their status was set again at ${formatDate(later.time)}, by ${by} (${later.type}, Sequence ${later.sequence}).`;
  }
  if (isScheduleDue(user.status, now)) return "The date of their scheduled disable has come just now.";
  if (user.id === callerId) return "This is your own account. Ask another Site Admin.";
  if (user.neverActive) return "The directory added them as inactive.";
  return user.directory.reassigned ? "The directory may have given this account to another person." : undefined;
}

/** Works out an undo, and writes nothing. It reads outside the transaction, so that no lock waits for a long range. */
export async function planUndo(
  reader: Reader,
  selection: Selection,
  callerId: string,
  now: number,
): Promise<{ users: UserUndo[]; skipped: Skip[] }> {
  const [users, skipped]: [UserUndo[], Skip[]] = [[], []];
  await inChunks([...(await selectedEvents(reader, selection))], async (chunk) => {
    // The users are read before the log, so that the transaction can tell whether any request has come since.
    const found = await findUsers(reader, `id ${reader.dialect.anyOf}`, [chunk.map(([id]) => id)]);
    const byId = new Map(found.map((user) => [user.id, user]));
    const later = await laterRequests(
      reader,
      selection,
      chunk.flatMap(([, events]) => events.slice(0, 1)),
    );
    for (const [userId, events] of chunk) {
      const user = byId.get(userId);
      const reason = user ? reasonToSkip(user, later.get(userId), callerId, now) : "The user was deleted.";
      if (reason) skipped.push({ userId, email: user?.email, reason });
      else if (user) users.push({ user, steps: await stepsFor(reader, user, events, now) });
    }
  });
  return { users, skipped };
}
