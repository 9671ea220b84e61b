import { Fault } from "../../api/faults.js";
import { Empty } from "../../api/fields.js";
import { LoginRequest, LoginResponse, PendingTaskRequest } from "../../api/login.js";
import { logIn } from "../../login/password.js";
import { answerWithCode } from "../../login/second-factor/answer.js";
import { loginRequired, type Session } from "../../sessions/check.js";
import { logOut } from "../../sessions/manage.js";
import { publicIdOf } from "../../sessions/tokens.js";
import { findUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { findSession } from "../guard.js";
import { setCookies, toLoginResponse, visitorOf } from "../login-answer.js";
import { answers, type Call, type Route, route } from "../route.js";

async function describeSession(site: Site, session: Session): Promise<LoginResponse> {
  const user = await findUser(site.db, session.userId);
  if (!user) throw loginRequired();
  return toLoginResponse({ ...session, user }, site.tenant);
}

async function endSession({ services, site, request, headers }: Call): Promise<void> {
  if (request.headers["sec-fetch-site"] === "cross-site") {
    throw new Fault("csrf-invalid", "Another site cannot log you out. Log out from this one.");
  }
  for (const { id, user_id } of await logOut(site, services.cookies.authTokens(request.headers))) {
    services.log.info({ userId: user_id, address: request.ip, sessionId: publicIdOf(id) }, "Logout");
  }
  headers["set-cookie"] = services.cookies.expire();
}

export const loginRoutes: Route[] = [
  route({
    id: "login",
    summary: "Log in",
    description:
      "Sets the auth cookie and the CSRF cookie. Copy the latter's value into the CSRF header of each write.",
    method: "POST",
    path: "/api/login",
    access: "anyone",
    rateLimited: true,
    body: LoginRequest,
    answer: answers.json(LoginResponse),
    faults: ["bad-credentials", "account-locked", "account-disabled", "account-pending", "sso-required"],
    async handle(call) {
      const login = await logIn(call.site, call.body, visitorOf(call));
      setCookies(call, login);
      return toLoginResponse(login, call.site.tenant);
    },
  }),
  route({
    id: "completePendingTask",
    summary: "Send the second factor's code, or a recovery code",
    description: "Sets new cookies. The login that awaited the code ends.",
    method: "POST",
    path: "/api/login/pendingtasks",
    access: "login",
    completes: "2fa.required",
    rateLimited: true,
    body: PendingTaskRequest,
    answer: answers.json(LoginResponse),
    faults: ["invalid-code"],
    async handle(call) {
      const code = call.body.parameters["2fa.verification.code"];
      const login = await answerWithCode(call.site, call.caller, code, visitorOf(call));
      setCookies(call, login);
      return toLoginResponse(login, call.site.tenant);
    },
  }),
  route({
    id: "getLoginStatus",
    summary: "Read the login of the cookie that is sent",
    description: "Answers 404 without a live session.",
    method: "GET",
    path: "/api/login/status",
    access: "anyone",
    answer: answers.json(LoginResponse),
    faults: ["not-found"],
    async handle({ services, site, request }) {
      const session = await findSession(services, request);
      if (!session) throw new Fault("not-found", loginRequired().message);
      return describeSession(site, session);
    },
  }),
  route({
    id: "renewToken",
    summary: "Keep the session from timing out",
    description: "Sets both cookies again, with the same values. Any body is ignored.",
    method: "POST",
    path: "/api/login/renewToken",
    access: "login",
    answer: answers.json(LoginResponse),
    async handle(call) {
      await call.services.activity.flush();
      setCookies(call, call.caller);
      return describeSession(call.site, call.caller);
    },
  }),
  route({
    id: "endSession",
    summary: "Log out, by GET",
    method: "GET",
    path: "/api/login/endsession",
    access: "anyone",
    answer: answers.json(Empty),
    faults: ["csrf-invalid"],
    handle: (call) => endSession(call).then(() => ({})),
  }),
  route({
    id: "logout",
    summary: "Log out",
    description:
      "Ends the session of each auth cookie that is sent, and expires both cookies. Refused from another site.",
    method: "POST",
    path: "/api/login/logout",
    access: "anyone",
    answer: answers.empty,
    faults: ["csrf-invalid"],
    handle: endSession,
  }),
];
