import { type Static, Type } from "typebox";
import { CLOSED, dateTime, oneOf, wholeNumber } from "./fields.js";
import { LIMITS } from "./limits.js";

export const EventType = oneOf([
  "user.locked",
  "user.unlocked",
  "user.disabled",
  "user.enabled",
  "user.suspended",
  "user.created",
  "user.activated",
  "user.updated",
  "user.deleted",
  "user.password.changed",
  "user.password.revoked",
  "user.code.requested",
  "user.sessions.ended",
  "role.granted",
  "role.revoked",
  "settings.changed",
  "users.imported",
]);
export type EventType = Static<typeof EventType>;

export const STATUS_EVENTS: readonly EventType[] = [
  "user.locked",
  "user.unlocked",
  "user.disabled",
  "user.enabled",
  "user.suspended",
];

export const EventSource = oneOf(["api", "bulk", "timer", "login", "cli", "system"]);
export type EventSource = Static<typeof EventSource>;

const EventState = Type.Record(Type.String(), Type.Union([Type.String(), Type.Number(), Type.Boolean()]), {
  description:
    "For a status change: Locked, Disabled, LockExpirationDate and Suspended. For settings: the changed fields. For an import: Count. For a code request: Code.",
});
export type EventState = Static<typeof EventState>;

export const AuditEvent = Type.Object(
  {
    Sequence: Type.Integer(),
    Time: dateTime(),
    Type: EventType,
    UserID: Type.Optional(Type.String()),
    ActorID: Type.Optional(Type.String()),
    Source: EventSource,
    Comments: Type.Optional(Type.String()),
    Before: Type.Optional(EventState),
    After: Type.Optional(EventState),
  },
  { title: "AuditEvent" },
);
export type AuditEvent = Static<typeof AuditEvent>;

export const EventList = Type.Object({ Events: Type.Array(AuditEvent) }, { title: "EventList" });
export type EventList = Static<typeof EventList>;

const pageFields = {
  before: wholeNumber(0, Number.MAX_SAFE_INTEGER, "Only events before this Sequence."),
  count: wholeNumber(1, LIMITS.page, "100 unless given."),
};

export const HistoryQuery = Type.Object(pageFields, CLOSED);
export type HistoryQuery = Static<typeof HistoryQuery>;

export const AuditQuery = Type.Object(
  {
    ...pageFields,
    after: wholeNumber(0, Number.MAX_SAFE_INTEGER, "Only events after this Sequence."),
    sort: Type.Optional(oneOf(["asc", "desc"], "asc, oldest first, unless given.")),
    type: Type.Optional(EventType),
    actor: Type.Optional(Type.String({ description: "A UserID." })),
  },
  CLOSED,
);
export type AuditQuery = Static<typeof AuditQuery>;

export const SummaryQuery = Type.Object({ days: wholeNumber(1, LIMITS.page, "30 unless given.") }, CLOSED);

export const AuditSummary = Type.Object(
  {
    Days: Type.Array(
      Type.Object({ Date: Type.String({ format: "date" }), Counts: Type.Record(Type.String(), Type.Integer()) }),
    ),
  },
  { title: "AuditSummary" },
);
export type AuditSummary = Static<typeof AuditSummary>;
