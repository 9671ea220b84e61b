import { NoParameters } from "../../api/fields.js";
import { LoginList } from "../../api/login.js";
import { SessionList } from "../../api/users.js";
import { formatDate } from "../../common/time.js";
import { listLogins } from "../../login/history.js";
import { endAllSessions, listSessions } from "../../sessions/manage.js";
import { publicIdOf } from "../../sessions/tokens.js";
import { requireUser } from "../../users/queries.js";
import { answers, type Route, route } from "../route.js";

const sessionsOfUser = {
  path: "/api/users/{UserID}/sessions",
  access: "self",
  query: NoParameters,
  answer: answers.json(SessionList),
} as const;

export const sessionRoutes: Route[] = [
  route({
    id: "listLogins",
    summary: "List a user's logins and failed ones, newest first",
    description: "The last 100 successes and the last 100 failures, for 90 days. A lock erases none.",
    method: "GET",
    path: "/api/users/{UserID}/logins",
    access: "self",
    query: NoParameters,
    answer: answers.json(LoginList),
    handle: async ({ site: { db, clock }, userId }) => ({
      Logins: await listLogins(db, (await requireUser(db, userId)).id, clock()),
    }),
  }),
  route({
    ...sessionsOfUser,
    id: "listSessions",
    summary: "List a user's live sessions",
    method: "GET",
    handle: async ({ site, userId }) => ({
      Sessions: (await listSessions(site, userId)).map((session) => ({
        Created: formatDate(session.created_at),
        LastUsed: formatDate(session.last_used_at),
        Address: session.address,
        UserAgent: session.user_agent,
        SessionID: publicIdOf(session.id),
      })),
    }),
  }),
  route({
    ...sessionsOfUser,
    id: "endSessions",
    summary: "End all of a user's sessions",
    description: "For one's own user, this session ends too.",
    method: "DELETE",
    forLockScope: true,
    handle: ({ site, caller, userId }) => endAllSessions(site, caller, userId).then(() => ({ Sessions: [] })),
  }),
];
