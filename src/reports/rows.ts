import type { ReportRow } from "../api/reports.js";
import type { StatusSnapshot } from "../api/status.js";
import { hasAdminLock } from "../client/locks.js";
import { formatDate, SECOND } from "../common/time.js";
import type { PeriodRow } from "../targets/periods.js";
import { isDone } from "../targets/receipts/done.js";
import { fullName } from "../users/user.js";
import type { Evidence } from "./evidence.js";

type AtTarget = Pick<
  ReportRow,
  "Target" | "Accounts" | "State" | "BlockedAt" | "Seconds" | "Drifts" | "Done" | "EndedAt"
>;

export function targetsAt(periods: PeriodRow[], sequence: number): PeriodRow[] {
  return periods.filter(
    ({ first_sequence, last_sequence }) => first_sequence <= sequence && sequence <= (last_sequence ?? sequence),
  );
}

/** When the block was sent to this target, if it was. An admin's later disable sends one that the directory's did not. */
function sentAt({ event, later }: Evidence, { statuses, from_scim }: PeriodRow): number | undefined {
  if (!statuses.includes(event.is_disable ? "disabled" : "locked")) return undefined;
  if (event.source !== "scim" || from_scim) return event.time;
  return later.find(({ type, source }) => type === "user.disabled" && source !== "scim" && source !== "undo")?.time;
}

/** A target that follows only locks, or only disables, can open the account while the user is still shut out here. */
function endedEarlyAt({ later }: Evidence, { statuses }: PeriodRow): string | undefined {
  const end = later.find(({ type, state_after }) => {
    if (!type.startsWith("user.")) return false;
    const status: StatusSnapshot = JSON.parse(state_after ?? "{}");
    return (
      !(statuses.includes("locked") && hasAdminLock(status)) && !(statuses.includes("disabled") && status.Disabled)
    );
  });
  return end && formatDate(end.time);
}

function atTarget(evidence: Evidence, period: PeriodRow): AtTarget {
  const { target: Target, hides_accounts } = period;
  const sent = sentAt(evidence, period);
  if (sent === undefined) return { Target, Accounts: [], State: "not-sent", Drifts: 0, Done: false };
  const blocks = evidence.blocks.filter(({ target, wanted_at }) => target === Target && wanted_at >= sent);
  const events = evidence.later.filter(
    ({ state_after, time }) => state_after === JSON.stringify({ Target }) && time >= sent,
  );
  // A block that ended before format 3 is known only by its event.
  const confirmations = [
    ...blocks.flatMap(({ blocked_at }) => blocked_at ?? []),
    ...events.filter(({ type }) => type === "target.blocked").map(({ time }) => time),
  ];
  const blockedAt = confirmations.length > 0 ? confirmations.reduce((one, other) => Math.min(one, other)) : undefined;
  const last = blocks.at(-1)?.state;
  // Deleting a blocked account takes nothing from the block.
  const State = blockedAt !== undefined && (last ?? "not-found") === "not-found" ? "confirmed" : (last ?? "waiting");
  const seconds = (time: number): number => Math.floor(time / SECOND);
  return {
    Target,
    Accounts: evidence.user ? [...new Set(blocks.flatMap(({ names }): string[] => JSON.parse(names)))] : [],
    State,
    BlockedAt: blockedAt === undefined ? undefined : formatDate(blockedAt),
    Seconds: blockedAt === undefined ? undefined : Math.max(0, seconds(blockedAt) - seconds(evidence.event.time)),
    Drifts: events.filter(({ type }) => type === "target.drifted").length,
    Done: isDone({ wanted: "blocked", state: State }, { hidesAccounts: hides_accounts !== 0 }),
    EndedAt: endedEarlyAt(evidence, period),
  };
}

/** One row for Lockkeeper itself, and one for each target that was configured then. */
export function rowsOf(evidence: Evidence, periods: PeriodRow[]): ReportRow[] {
  const { event, user, actor } = evidence;
  const Time = formatDate(event.time);
  const removal = {
    Sequence: event.sequence,
    UserID: event.user_id ?? "",
    Name: user ? fullName(user) : "",
    Email: user?.email ?? "",
    Action: event.is_disable ? "disabled" : "locked",
    Time,
    Actor: actor?.email ?? event.actor_id ?? "Lockkeeper",
    Comments: event.comments ?? "",
  } as const;
  const EndedAt = event.ended_at === null ? undefined : formatDate(event.ended_at);
  const here: AtTarget = {
    Target: "",
    Accounts: [],
    State: "confirmed",
    BlockedAt: Time,
    Seconds: 0,
    Drifts: 0,
    Done: true,
  };
  const targets = targetsAt(periods, event.sequence).map((period) => atTarget(evidence, period));
  return [here, ...targets].map((place) => ({ ...removal, ...place, EndedAt: place.EndedAt ?? EndedAt }));
}
