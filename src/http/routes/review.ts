import { NoParameters } from "../../api/fields.js";
import { AcceptFindingsRequest, Review, ReviewQuery } from "../../api/review.js";
import { parseDate } from "../../common/time.js";
import { acceptFindings } from "../../review/accept.js";
import { review, USUAL_PERIOD } from "../../review/review.js";
import { requireEverKnown } from "../../users/queries.js";
import { answers, type Route, route } from "../route.js";

export const reviewRoutes: Route[] = [
  route({
    id: "reviewUser",
    summary: "List the changes by or to a user that could let an intruder back in",
    description: "Newest first. Read it before you unlock an account that was taken over.",
    method: "GET",
    path: "/api/users/{UserID}/review",
    access: "admin",
    query: ReviewQuery,
    answer: answers.json(Review),
    async handle({ site: { db, clock }, caller, userId, query }) {
      await requireEverKnown(db, userId);
      const since = parseDate(query.since ?? "") ?? clock() - USUAL_PERIOD;
      return review(db.background, { userId, callerId: caller.userId, since, now: clock() });
    },
  }),
  route({
    id: "acceptFindings",
    summary: "Mark findings as checked, which takes them off the review",
    description:
      "Accepting a user's latest change of address lets codes go to it again. The reviewed account, and any account that it could control, is refused. Answers the review that is left.",
    method: "POST",
    path: "/api/users/{UserID}/review/accept",
    access: "admin",
    fresh: "always",
    query: NoParameters,
    body: AcceptFindingsRequest,
    answer: answers.json(Review),
    faults: ["own-account"],
    async handle({ site, caller, userId, body }) {
      await requireEverKnown(site.db, userId);
      return acceptFindings(site, caller, userId, body.Sequences);
    },
  }),
];
