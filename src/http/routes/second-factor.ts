import { NoParameters } from "../../api/fields.js";
import { Enrolment, EnrolmentRequest, RecoveryCodes, SecondFactor } from "../../api/second-factor.js";
import { confirmEnrolment, removeFactorOf, startEnrolment } from "../../login/second-factor/enrol.js";
import { requireUser } from "../../users/queries.js";
import { describeFactor } from "../../users/second-factor.js";
import { setDeviceCookie } from "../login-answer.js";
import { answers, type Route, route } from "../route.js";

const factor = { path: "/api/users/{UserID}/secondfactor", query: NoParameters } as const;
const enrolment = { ...factor, access: "own", fresh: "enrolment", completes: "2fa.setup" } as const;

export const secondFactorRoutes: Route[] = [
  route({
    ...factor,
    id: "getSecondFactor",
    summary: "Tell whether a user has a second factor",
    method: "GET",
    access: "self",
    answer: answers.json(SecondFactor),
    handle: async ({ site: { db }, userId }) => describeFactor(db, await requireUser(db, userId)),
  }),
  route({
    ...enrolment,
    id: "startEnrolment",
    summary: "Start to add a second factor",
    description: "The factor is not on until it is confirmed with PUT. Any body is ignored.",
    method: "POST",
    changesNothing: true,
    answer: answers.json(Enrolment),
    handle: ({ site, caller }) => startEnrolment(site, caller),
  }),
  route({
    ...enrolment,
    id: "confirmEnrolment",
    summary: "Turn the second factor on, with its present code",
    description: "Ends the user's other sessions, and replaces any earlier factor.",
    method: "PUT",
    body: EnrolmentRequest,
    answer: answers.json(RecoveryCodes),
    faults: ["invalid-code"],
    async handle(call) {
      const { recoveryCodes, deviceToken } = await confirmEnrolment(call.site, call.caller, call.body.Code);
      setDeviceCookie(call, deviceToken);
      return { RecoveryCodes: recoveryCodes };
    },
  }),
  route({
    ...factor,
    id: "removeSecondFactor",
    summary: "Remove a user's second factor",
    description: "If the site requires one of them, their sessions end.",
    method: "DELETE",
    access: "self",
    fresh: "always",
    answer: answers.json(SecondFactor),
    handle: ({ site, caller, userId }) => removeFactorOf(site, caller, userId),
  }),
];
