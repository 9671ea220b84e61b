import type { AddressInfo } from "node:net";
import type { Clock } from "../common/time.js";
import { VERSION } from "../common/version.js";
import type { Config } from "../config/config.js";
import { proxyOf } from "../config/proxy.js";
import { buildApp, type Certificate } from "../http/app.js";
import { Cookies } from "../http/cookies.js";
import { ROUTES } from "../http/routes/index.js";
import type { Services } from "../http/services.js";
import { SessionActivity } from "../sessions/activity.js";
import { SharedSessionReads } from "../sessions/live-rows.js";
import { describeStore } from "../site/connect.js";
import { type FirstAdmin, openSite, prepareStore } from "../site/open.js";
import { loadTargets, type Target } from "../targets/target.js";
import type { Site } from "../users/site.js";
import { placeFollowers, startBackground } from "./background.js";
import { prepareToDrain } from "./drain.js";
import { createLogger } from "./logger.js";
import { listenFailure, localUrl, readCertificate, requireFreePort } from "./network.js";

export interface RunningNode {
  /** Where it listens, without a trailing slash. */
  url: string;
  tenant: string;
  /** Finishes the requests under way, then lets go of the port and the store. */
  close(): Promise<void>;
}

export interface Hooks {
  clock?: Clock;
  /** Called as soon as the admin exists, so that the password is told even if the start then fails. */
  onFirstAdmin?(admin: FirstAdmin): void;
  /** Called before the first request can arrive. */
  onStoreOpen?(): void;
}

function mayLogInWithoutTls({ protocol, username, searchParams }: URL): boolean {
  const insists = ["requireTLS", "secure"].some((option) => searchParams.get(option) === "true");
  return protocol === "smtp:" && username !== "" && !insists;
}

function announce({ site, config, log, publicUrl }: Services, url: string): void {
  const { hostname } = new URL(publicUrl());
  if (config.cookieDomain && !`.${hostname}`.endsWith(`.${config.cookieDomain}`)) {
    log.warn({ hostname }, "LOCKKEEPER_PUBLIC_URL is not under LOCKKEEPER_COOKIE_DOMAIN: browsers will drop the login");
  }
  if (config.smtpUrl !== undefined && mayLogInWithoutTls(new URL(config.smtpUrl))) {
    log.warn(
      {},
      "The mail password goes in clear to a server that offers no STARTTLS. Add ?requireTLS=true to LOCKKEEPER_SMTP_URL",
    );
  }
  if (config.smtpUrl === undefined) {
    log.info(
      {},
      "Mail is off: no activation codes, reset codes or notices. Set LOCKKEEPER_SMTP_URL and LOCKKEEPER_MAIL_FROM",
    );
  }
  log.info({ url, tenant: site.tenant, store: describeStore(config), version: VERSION }, `Listening on ${url}`);
}

async function providerOf(config: Config): Promise<Services["provider"]> {
  const { ssoIssuer: issuer, ssoClientId: clientId, ssoClientSecret: clientSecret } = config;
  if (!issuer || !clientId || !clientSecret) return undefined;
  return new (await import("../login/sso/provider.js")).Provider({
    issuer,
    clientId,
    clientSecret,
    emailClaim: config.ssoEmailClaim,
    clientAuth: config.ssoClientAuth,
    proxy: proxyOf(config),
  });
}

async function serve(
  site: Site,
  config: Config,
  targets: Target[],
  tls: Certificate | undefined,
): Promise<RunningNode> {
  let url = "";
  const log = createLogger(config.logLevel);
  const secure = config.publicUrl?.startsWith("https:") ?? tls !== undefined;
  const metricsModule = config.metricsToken === undefined ? undefined : await import("../http/metrics.js");
  const services: Services = {
    site,
    config,
    targets,
    log,
    cookies: new Cookies(site.tenant, { secure, domain: config.cookieDomain }),
    sessionReads: new SharedSessionReads(site.db, site.clock),
    activity: new SessionActivity(site, log),
    provider: await providerOf(config),
    metrics: metricsModule?.createMetrics(site, config),
    publicUrl: () => config.publicUrl ?? url,
  };
  await placeFollowers(services);
  const app = await buildApp(services, ROUTES, tls);
  const drain = prepareToDrain(app);
  await app.listen({ host: config.host, port: config.port }).catch((error: unknown) => {
    throw listenFailure(error, config);
  });
  url = localUrl(config, (app.server.address() as AddressInfo).port);
  const background = await startBackground(services).catch(async (error: unknown) => {
    await drain();
    throw error;
  });
  announce(services, url);
  const stop = async (): Promise<void> => {
    await Promise.all([drain(), background.stop()]);
    await services.activity.flush();
    await site.db.close();
    log.info({}, "Stopped");
  };
  let stopped: Promise<void> | undefined;
  return { url, tenant: site.tenant, close: () => (stopped ??= stop()) };
}

/** Wires the parts into a running server. */
export async function startNode(
  config: Config,
  { clock = Date.now, onFirstAdmin, onStoreOpen }: Hooks = {},
): Promise<RunningNode> {
  const tls = readCertificate(config);
  const targets = await loadTargets(config.targets, proxyOf(config));
  await requireFreePort(config);
  const firstAdmin = await prepareStore(config, clock);
  if (firstAdmin) onFirstAdmin?.(firstAdmin);
  const site = await openSite(config, "server", clock);
  onStoreOpen?.();
  try {
    return await serve(site, config, targets, tls);
  } catch (error) {
    await site.db.close();
    throw error;
  }
}
