import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyRequest } from "fastify";
import { Fault } from "../../api/faults.js";
import type { Static } from "../../api/schema.js";
import { CheckQuery } from "../../api/site.js";
import { loginRequired, type Session } from "../../sessions/check.js";
import { authorize } from "../../users/caller.js";
import { adminsOnlyPage } from "../admins-only-page.js";
import { withoutLoginCookies } from "../cookies.js";
import { readFields } from "../fields.js";
import { findSession } from "../guard.js";
import { JSON_AND_XML } from "../media/types.js";
import { faultResponse, redirect } from "../responses.js";
import { answers, type Response, type Route, route } from "../route.js";
import type { Services } from "../services.js";

/** Percent-encodes all but printable ASCII, and `%` itself, so that decoding gives the text back. */
function headerText(text: string): string {
  return text.replace(/[^ -$&-~]+/gu, encodeURIComponent);
}

function letIn(session: Session, request: FastifyRequest): Response {
  const headers: OutgoingHttpHeaders = {
    "cache-control": "no-store",
    "remote-user": session.userId,
    "remote-email": headerText(session.email),
    "remote-name": headerText(session.name),
    "remote-groups": session.siteAdmin ? "User,SiteAdmin" : "User",
  };
  // A page's script cannot send a header that starts with Sec-, and so cannot have HttpOnly cookies read out to it.
  if (request.headers["sec-filter-cookies"] !== undefined) headers.cookie = withoutLoginCookies(request.headers.cookie);
  return { status: 200, headers };
}

/** Proxies pass on only 401 and 403 as refusals; nginx would turn a 400 into an error page. */
function forbid(message: string, request: FastifyRequest): Response {
  return { ...faultResponse(new Fault("not-permitted", message), request.headers.accept), status: 403 };
}

/** Where the user was going, as a trusted proxy tells it. The login page decides whether to go back there. */
function originalUrl({ config }: Services, { headers, socket }: FastifyRequest): string | undefined {
  if (!config.trustProxy?.(socket.remoteAddress ?? "")) return undefined;
  const { "x-forwarded-proto": scheme, "x-forwarded-host": host, "x-forwarded-uri": uri = "/" } = headers;
  const url = `${scheme}://${host}${uri}`;
  return (scheme === "http" || scheme === "https") && host && URL.canParse(url) ? url : undefined;
}

function wayBack(services: Services, request: FastifyRequest): string {
  const next = originalUrl(services, request);
  const query = next ? `?next=${encodeURIComponent(next)}` : "";
  // By default nginx gives up on an answer whose headers pass 4 kB. Losing the way back is the lesser harm.
  return query.length > 3500 ? "" : query;
}

function refuseNonAdmin(services: Services, request: FastifyRequest, session: Session): Response {
  if (!request.headers.accept?.includes("text/html")) return forbid("Only Site Admins may use this.", request);
  return adminsOnlyPage(session.email, `${services.publicUrl()}/logout${wayBack(services, request)}`);
}

export const forwardAuthRoutes: Route[] = [
  route({
    id: "checkSession",
    summary: "Tell a reverse proxy whether to let a request in",
    description:
      "Takes any method, and the auth cookie without CSRF. With ?role=SiteAdmin only Site Admins pass. With ?redirect=true a 302 replaces the 401. With the header Sec-Filter-Cookies, a 200 has the other cookies in Cookie.",
    method: "ANY",
    path: "/auth/check",
    access: "anyone",
    answer: answers.own(
      {
        200: "A completed login. Sets Remote-User, Remote-Email, Remote-Name and Remote-Groups.",
        302: "No completed login, and redirect=true.",
        403: "The user lacks the role, or the role or a parameter is unknown. A browser is given a page.",
      },
      { 403: [...JSON_AND_XML, "text/html"] },
    ),
    faults: ["login-required", "login-incomplete"],
    async handle({ services, request }) {
      let query: Static<typeof CheckQuery> = {};
      try {
        if (request.url.includes("?")) query = readFields(CheckQuery, request.query);
      } catch (error) {
        if (error instanceof Fault) return forbid(`The proxy's check is set up wrongly: ${error.message}`, request);
        throw error;
      }
      const session = await findSession(services, request);
      if (query.redirect && (!session || session.pendingTasks.length > 0))
        return redirect(`${services.publicUrl()}/login${wayBack(services, request)}`);
      if (!session) throw loginRequired();
      authorize(session.userId, session, { self: session.userId });
      return query.role && !session.siteAdmin ? refuseNonAdmin(services, request, session) : letIn(session, request);
    },
  }),
];
