import { AuditQuery, AuditSummary, EventList, HistoryQuery, SummaryQuery } from "../../api/audit.js";
import { readEvents, summarize, withTokenNames } from "../../audit/read.js";
import { parseDate, parseEnd } from "../../common/time.js";
import { requireEverKnown } from "../../users/queries.js";
import { answers, type Route, route } from "../route.js";
import { readUserId } from "../user-id.js";

const adminRead = { method: "GET", access: "admin" } as const;

export const auditRoutes: Route[] = [
  route({
    ...adminRead,
    id: "getUserHistory",
    summary: "Read a user's events, newest first",
    description: "Works for a deleted user too.",
    path: "/api/users/{UserID}/history",
    query: HistoryQuery,
    answer: answers.json(EventList),
    async handle({ site: { db }, userId, query }) {
      const Events = await readEvents(db, { ...query, userId, newestFirst: true });
      if (Events.length === 0) await requireEverKnown(db, userId);
      return { Events: await withTokenNames(db, Events) };
    },
  }),
  route({
    ...adminRead,
    id: "getAuditEvents",
    summary: "Read the site's events",
    description: "To follow the log, pass the last Sequence that you have as after.",
    path: "/api/audit",
    query: AuditQuery,
    answer: answers.json(EventList),
    async handle({ site, query: { actor, user, since = "", until = "", sort, ...paging } }) {
      const [actorId, userId] = [actor, user].map((id) => (id === undefined ? undefined : readUserId(id, site.tenant)));
      const times = { since: parseDate(since), until: parseEnd(until) };
      const filter = { ...paging, ...times, actorId, userId, newestFirst: sort === "desc" };
      return { Events: await withTokenNames(site.db, await readEvents(site.db.background, filter)) };
    },
  }),
  route({
    ...adminRead,
    id: "getAuditSummary",
    summary: "Count events by day and type",
    description: "One entry for each day in UTC, oldest first, ending with today.",
    path: "/api/audit/summary",
    query: SummaryQuery,
    answer: answers.json(AuditSummary),
    handle: ({ site, query }) => summarize(site.db, site.clock(), query.days ?? 30),
  }),
];
