import { Fault } from "../../api/faults.js";
import { NoParameters } from "../../api/fields.js";
import { type LoginDomain, LoginDomains, SsoLoginQuery, SsoLogoutRequest } from "../../api/sso.js";
import { LOCAL_DOMAIN, User } from "../../api/users.js";
import { safeDestination } from "../../client/destination.js";
import { decrypt, encrypt } from "../../common/sealed.js";
import { MINUTE } from "../../common/time.js";
import { allowProviderLogin } from "../../login/sso/allow.js";
import { ssoFailed } from "../../login/sso/failure.js";
import { type Flow, logInBySso, MustLogInThere } from "../../login/sso/login.js";
import { logOutBySso } from "../../login/sso/logout.js";
import type { Provider } from "../../login/sso/provider.js";
import { endLink } from "../../users/link.js";
import { addCookies, setCookies, visitorOf } from "../login-answer.js";
import { presentUser } from "../present.js";
import { redirect } from "../responses.js";
import { answers, type Call, type Response, type Route, route } from "../route.js";

type Exchange = Pick<Call, "services" | "site" | "request" | "headers">;

const CALLBACK = "/api/login/ssoCallback";
const FLOW_LASTS = 10 * MINUTE;
/** It travels in a cookie, which may have 4 kB. */
const LONGEST_DESTINATION = 2000;

function providerOf({ services }: Exchange): Provider {
  if (!services.provider) throw new Fault("not-found", "This site has no single sign-on.");
  return services.provider;
}

/** A person is at the other end, so a refusal goes to the login page, which explains it. */
async function orToLoginPage(step: Promise<Response>): Promise<Response> {
  return step.catch((error: unknown) => {
    if (error instanceof Fault) return redirect(`/login?error=${error.code}`);
    throw error;
  });
}

async function sendToProvider(call: Exchange, provider: Provider, finalUrl: string, fresh: boolean): Promise<Response> {
  const { services, site } = call;
  const flow: Flow = { ...provider.newChallenge(), finalUrl, fresh, endsAt: site.clock() + FLOW_LASTS };
  const location = await provider
    .authorizationUrl(services.publicUrl() + CALLBACK, flow, fresh)
    .catch((error: unknown) => {
      throw ssoFailed(services.log, error);
    });
  addCookies(
    call,
    services.cookies.issueFlow(flow.state, encrypt(site.secret, "sso flow", JSON.stringify(flow)), FLOW_LASTS),
  );
  return redirect(location);
}

async function takeCallback(call: Exchange, provider: Provider): Promise<Response> {
  const { services, site, request } = call;
  const callback = new URL(services.publicUrl() + CALLBACK + request.url.replace(/^[^?]*/, ""));
  const state = callback.searchParams.get("state") ?? "";
  const carried = decrypt(site.secret, "sso flow", services.cookies.flow(request.headers, state) ?? "");
  const flow: Flow | undefined = carried && JSON.parse(carried);
  const finalUrl = flow?.finalUrl ?? "/";
  try {
    const login = await logInBySso(site, provider, callback, flow, visitorOf(call));
    setCookies(call, login);
    return redirect(login.pendingTasks.length > 0 ? `/login?next=${encodeURIComponent(finalUrl)}` : finalUrl);
  } catch (error) {
    if (error instanceof MustLogInThere) return await sendToProvider(call, provider, finalUrl, true);
    throw error;
  } finally {
    if (flow) addCookies(call, services.cookies.issueFlow(state, "", 0));
  }
}

const open = { access: "anyone", faults: ["not-found"] } as const;

export const ssoRoutes: Route[] = [
  route({
    id: "listLoginDomains",
    summary: "List the ways to log in",
    method: "GET",
    path: "/api/login/domains",
    access: "anyone",
    answer: answers.json(LoginDomains),
    async handle({ site: { tenant }, services: { provider, config } }): Promise<LoginDomain[]> {
      const local = {
        LoginDomainID: `siteusers.${tenant}`,
        Title: LOCAL_DOMAIN,
        IdSystemType: "Policy Manager",
        Enabled: true,
      };
      const IdSystemType = "com.soa.securitydomain.openid.relyingparty";
      const company = {
        LoginDomainID: `oidc.${tenant}`,
        Title: config.ssoTitle ?? "single sign-on",
        IdSystemType,
        Enabled: true,
      };
      return provider ? [local, company] : [local];
    },
  }),
  route({
    ...open,
    id: "ssoLogin",
    summary: "Send a browser to the company's provider",
    method: "GET",
    path: "/api/login/ssoLogin",
    rateLimited: true,
    query: SsoLoginQuery,
    answer: answers.own({ 302: "To the provider; or if it is down, to /login?error=sso-failed." }),
    handle(call) {
      const { services, query } = call;
      const wanted = safeDestination(
        query.finalURL,
        new URL(services.publicUrl()),
        services.config.cookieDomain ?? "",
      )?.href;
      const finalUrl = wanted && JSON.stringify(wanted).length <= LONGEST_DESTINATION ? wanted : "/";
      return orToLoginPage(sendToProvider(call, providerOf(call), finalUrl, query.fresh ?? false));
    },
  }),
  route({
    ...open,
    id: "ssoCallback",
    summary: "Take a browser back from the provider",
    description: "This is the redirect URI.",
    method: "GET",
    path: CALLBACK,
    rateLimited: true,
    answer: answers.own({
      302: "To finalURL, with both cookies; on a refusal to /login?error={faultcode}, with neither.",
    }),
    handle: (call) => orToLoginPage(takeCallback(call, providerOf(call))),
  }),
  route({
    ...open,
    id: "ssoLogout",
    summary: "End a user's sessions that came through the provider",
    description: "This is the back-channel logout URI.",
    method: "POST",
    path: "/api/login/ssoLogout",
    body: SsoLogoutRequest,
    reads: ["form"],
    answer: answers.empty,
    async handle(call) {
      const { log } = call.services;
      const userId = await logOutBySso(call.site, providerOf(call), call.body.logout_token, log);
      log.info({ userId, address: call.request.ip, method: "sso" }, "Logout");
    },
  }),
  route({
    id: "allowSsoLogin",
    summary: "Let the provider's logins count again after a lock or a disable, whatever their age",
    description: "For a provider that sends no auth_time. End the user's sessions at the provider first.",
    method: "POST",
    path: "/api/users/{UserID}/ssologin/allow",
    access: "admin",
    fresh: "sensitive",
    query: NoParameters,
    answer: answers.json(User),
    faults: ["wrong-state"],
    handle: async ({ site, caller, userId }) =>
      presentUser(await allowProviderLogin(site, caller, userId), site.clock()),
  }),
  route({
    id: "endSsoLink",
    summary: "End a user's link to the provider, and the sessions that came through it",
    description: "Their next login there links them anew, by address.",
    method: "DELETE",
    path: "/api/users/{UserID}/ssolink",
    access: "admin",
    fresh: "sensitive",
    query: NoParameters,
    answer: answers.json(User),
    handle: async ({ site, caller, userId }) => presentUser(await endLink(site, caller, userId), site.clock()),
  }),
];
