import type { FastifyRequest } from "fastify";
import { Fault } from "../api/faults.js";
import { ON } from "../api/settings.js";
import { Bearer } from "../sessions/bearer.js";
import { loginRequired, Session } from "../sessions/check.js";
import { TOKEN_PREFIX } from "../users/api-tokens.js";
import { authorize, guardSensitiveChange, type Need, requireFreshLogin } from "../users/caller.js";
import { requireFreshToEnrol } from "../users/second-factor.js";
import { type Route, scopesFor } from "./route.js";
import type { Services } from "./services.js";

/** The request's newest live session, read from the store now. */
export async function findSession(services: Services, request: FastifyRequest): Promise<Session | undefined> {
  const { site, cookies, sessionReads, activity } = services;
  const tokens = cookies.authTokens(request.headers);
  const found = await Promise.all(tokens.map((token) => Session.find(site, sessionReads, token)));
  const live = found.filter((session) => session !== undefined);
  const session = live.sort((one, other) => one.times.created_at - other.times.created_at).at(-1);
  if (session) activity.note(session);
  return session;
}

async function requireCsrf(
  { site, cookies }: Services,
  request: FastifyRequest,
  route: Route,
  session: Session,
): Promise<void> {
  const security = (await site.settings.current()).securitysettings;
  if ((route.method === "GET" ? security.ReadRequestCSRFSupport : security.WriteRequestCSRFSupport) !== ON) return;
  const verdict = cookies.checkCsrf(request.headers, session.token);
  if (verdict === "right") return;
  const hint =
    verdict === "missing" ? " If you sent it, a proxy dropped it: nginx needs underscores_in_headers on." : "";
  throw new Fault(
    "csrf-invalid",
    `The header ${cookies.csrfHeader} is ${verdict}. It must hold the value of this login's ${cookies.csrfName} cookie.${hint}`,
  );
}

async function admitSession(services: Services, request: FastifyRequest, route: Route): Promise<Session> {
  if (route.access === "scim")
    throw new Fault("login-required", "Send a token with the scope scim, as Authorization: Bearer.");
  const session = await findSession(services, request);
  if (!session) throw loginRequired();
  await requireCsrf(services, request, route, session);
  return session;
}

async function admitToken({ site, activity }: Services, token: string, route: Route): Promise<Bearer> {
  const bearer = await Bearer.require(site, token);
  activity.noteToken(bearer);
  const needed = scopesFor(route);
  if (needed.some((scope) => bearer.scopes.includes(scope))) return bearer;
  throw new Fault("not-permitted", `This needs a token with the scope ${needed.join(" or ")}.`);
}

export function bearerValue({ headers }: FastifyRequest): string | undefined {
  return /^bearer +(.*)$/i.exec(headers.authorization ?? "")?.[1];
}

function needOf({ access, completes }: Route, callerId: string, userId: string): Need {
  if (access === "login") return { self: callerId, completes };
  const self = access === "self" || access === "own" ? userId : undefined;
  return { self, only: access === "own" || access === "own-admin" ? userId : undefined, completes };
}

/** The checks that end in 401, in their order: session or token, CSRF, completed login, role or scope, freshness. */
export async function admit(
  services: Services,
  request: FastifyRequest,
  route: Route,
  userId: string,
): Promise<Session | Bearer> {
  const { site } = services;
  const token = route.access === "login" ? undefined : bearerValue(request);
  const caller = await (token?.startsWith(TOKEN_PREFIX)
    ? admitToken(services, token, route)
    : admitSession(services, request, route));
  authorize(caller.userId, caller, needOf(route, caller.userId, userId));
  if (route.fresh === "always") requireFreshLogin(caller, site.clock());
  if (route.fresh === "enrolment") await requireFreshToEnrol(site.db, caller.userId, caller, site.clock());
  if (route.fresh === "sensitive") await guardSensitiveChange(site.db, caller, site.clock());
  return caller;
}
