import { Fault } from "../../api/faults.js";
import { NoParameters } from "../../api/fields.js";
import { ON } from "../../api/settings.js";
import { SiteInfo, WebhookList } from "../../api/site.js";
import { readHead } from "../../audit/chain.js";
import { receiverHealth } from "../../delivery/webhooks/receiver.js";
import { secretsMatch } from "../../sessions/tokens.js";
import { countAnonymousRequest } from "../../users/queries.js";
import { bearerValue } from "../guard.js";
import { respond } from "../responses.js";
import { answers, type Route, route } from "../route.js";

const TEXT = ["text/plain"];
const openRead = { method: "GET", access: "anyone" } as const;

export const siteRoutes: Route[] = [
  route({
    ...openRead,
    id: "getSite",
    summary: "Read what a login page needs to know",
    path: "/api/site",
    query: NoParameters,
    answer: answers.json(SiteInfo),
    handle: async ({ site, services: { config } }) => ({
      Tenant: site.tenant,
      SelfSignup: (await site.settings.current()).usersettings.SelfSignup === ON,
      Mail: config.smtpUrl !== undefined,
      CookieDomain: config.cookieDomain ?? "",
    }),
  }),
  route({
    id: "listWebhooks",
    summary: "Read the health of each webhook receiver",
    method: "GET",
    path: "/api/webhooks",
    access: "admin",
    query: NoParameters,
    answer: answers.json(WebhookList),
    handle: async ({ site, services }) => ({ Webhooks: await receiverHealth(site.db, services.config.webhooks ?? []) }),
  }),
  route({
    ...openRead,
    id: "checkHealth",
    summary: "Check that the process is running",
    path: "/healthz",
    answer: answers.own({ 200: "It does." }, { 200: TEXT }),
    handle: async () => respond(200, "text/plain", "ok\n"),
  }),
  route({
    ...openRead,
    id: "checkReadiness",
    summary: "Check that the store answers, and takes writes",
    path: "/readyz",
    answer: answers.own({ 200: "It does.", 503: "It does not, or it is a standby." }, { 200: TEXT, 503: TEXT }),
    handle: ({ site: { db } }) =>
      // Only after a write has failed does this make one, to see whether that is over.
      (db.writeFailure() ? db.write(countAnonymousRequest) : readHead(db)).then(
        () => respond(200, "text/plain", "ok\n"),
        () => respond(503, "text/plain", "The store does not answer, takes no writes, or is a standby.\n"),
      ),
  }),
  route({
    ...openRead,
    id: "getMetrics",
    summary: "Read this node's metrics",
    description:
      "Needs Authorization: Bearer with the value of LOCKKEEPER_METRICS_TOKEN, and is 404 while that is unset.",
    path: "/metrics",
    answer: answers.own({ 200: "Prometheus's text format." }, { 200: TEXT }),
    faults: ["not-found", "not-permitted"],
    async handle({ services: { metrics, config }, request, headers }) {
      if (!metrics || !config.metricsToken) throw new Fault("not-found", "Metrics are off on this server.");
      const token = bearerValue(request) ?? "";
      if (!secretsMatch(token, config.metricsToken)) {
        headers["www-authenticate"] = "Bearer";
        throw new Fault("not-permitted", "Send the metrics token as Authorization: Bearer <token>.");
      }
      return respond(200, metrics.contentType, await metrics.render());
    },
  }),
];
