import { CLOSED, dateTime, wholeNumber } from "./fields.js";
import { LIMITS } from "./limits.js";
import { anyOf, dictionary, flag, integer, list, object, oneOf, optional, type Static, text } from "./schema.js";

export const EventType = oneOf([
  "user.locked",
  "user.unlocked",
  "user.disabled",
  "user.enabled",
  "user.suspended",
  "user.disable.scheduled",
  "user.disable.cancelled",
  "user.created",
  "user.activated",
  "user.updated",
  "user.deleted",
  "user.password.changed",
  "user.password.revoked",
  "user.code.requested",
  "user.sessions.ended",
  "user.secondfactor.added",
  "user.secondfactor.removed",
  "user.secondfactor.stopped",
  "user.linked",
  "user.unlinked",
  "user.sso.allowed",
  "user.account.linked",
  "user.account.unlinked",
  "user.account.dismissed",
  "user.directory.deactivated",
  "user.directory.activated",
  "user.directory.conflict",
  "review.accepted",
  "site.sessions.ended",
  "site.secret.changed",
  "role.granted",
  "role.revoked",
  "settings.changed",
  "users.imported",
  "token.created",
  "token.revoked",
  "token.limited",
  "target.blocked",
  "target.restored",
  "target.drifted",
  "target.released",
  "target.block.failed",
  "target.down",
  "target.up",
  "target.drill.passed",
  "target.drill.failed",
  "target.recheck.failed",
  "target.stalled",
  "target.scan.failed",
  "target.leavers.unverified",
  "target.account.ignored",
  "target.account.unignored",
]);
export type EventType = Static<typeof EventType>;

export const STATUS_EVENTS: readonly EventType[] = [
  "user.locked",
  "user.unlocked",
  "user.disabled",
  "user.enabled",
  "user.suspended",
];

/** What an admin should hear of without looking. */
export const TROUBLE_EVENTS: readonly EventType[] = [
  "target.down",
  "target.up",
  "target.block.failed",
  "target.drifted",
  "target.drill.failed",
  "target.recheck.failed",
  "target.stalled",
  "target.scan.failed",
  "target.leavers.unverified",
  "token.limited",
];

export const EventSource = oneOf([
  "api",
  "bulk",
  "timer",
  "login",
  "cli",
  "system",
  "target",
  "scim",
  "schedule",
  "undo",
]);
export type EventSource = Static<typeof EventSource>;

const EventState = dictionary(anyOf(text(), integer(), flag()), {
  description:
    "For a status change: Locked, Disabled, LockExpirationDate, Suspended and DisableDate. For settings: the changed fields. For an import: Count. For a code request or a reset: Code. For a profile or a conflict with the directory: Fields. For accepted findings: Sequences. For a new secret: Lost. For a token: TokenID. For a target: Target. For a block that is not done: Reason. For a link, a dismissal or an ignored account: LinkID.",
});
export type EventState = Static<typeof EventState>;

export const AuditEvent = object(
  {
    Sequence: integer(),
    Time: dateTime(),
    Type: EventType,
    UserID: optional(text()),
    ActorID: optional(text()),
    Via: optional(text({ description: "The SessionID or TokenID that caused it." })),
    TokenName: optional(text({ description: "If Via is a token: its name. It is not part of the sealed event." })),
    Source: EventSource,
    Comments: optional(text()),
    Before: optional(EventState),
    After: optional(EventState),
  },
  { title: "AuditEvent" },
);
export type AuditEvent = Static<typeof AuditEvent>;

export const EventList = object({ Events: list(AuditEvent) }, { title: "EventList" });
export type EventList = Static<typeof EventList>;

const pageFields = {
  before: wholeNumber(0, Number.MAX_SAFE_INTEGER, "Only events before this Sequence."),
  count: wholeNumber(1, LIMITS.page, "100 unless given."),
};

export const HistoryQuery = object(pageFields, CLOSED);
export type HistoryQuery = Static<typeof HistoryQuery>;

export const AuditQuery = object(
  {
    ...pageFields,
    after: wholeNumber(0, Number.MAX_SAFE_INTEGER, "Only events after this Sequence."),
    sort: optional(oneOf(["asc", "desc"], "asc, oldest first, unless given.")),
    type: optional(EventType),
    actor: optional(text({ description: "The UserID of who acted." })),
    user: optional(text({ description: "The UserID of whom it concerns." })),
    since: optional(dateTime("Only events at or after this time.")),
    until: optional(dateTime("Only events at or before this time.")),
  },
  CLOSED,
);
export type AuditQuery = Static<typeof AuditQuery>;

export const SummaryQuery = object({ days: wholeNumber(1, LIMITS.page, "30 unless given.") }, CLOSED);

export const AuditSummary = object(
  {
    Days: list(object({ Date: text({ format: "date" }), Counts: dictionary(integer()) })),
  },
  { title: "AuditSummary" },
);
export type AuditSummary = Static<typeof AuditSummary>;
