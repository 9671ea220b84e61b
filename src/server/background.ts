import { type Background, repeat } from "../common/repeat.js";
import { MINUTE, SECOND } from "../common/time.js";
import { proxyOf } from "../config/proxy.js";
import { receiverName } from "../config/webhooks.js";
import { LEASE_MS } from "../db/lease.js";
import { registerFollowers } from "../db/positions.js";
import { alertMailName } from "../delivery/alerts/names.js";
import { type Follower, follow } from "../delivery/follow.js";
import { forgetMail, MAIL_FOLLOWER } from "../delivery/mail/position.js";
import type { Services } from "../http/services.js";
import { forgetOldLogins } from "../login/history.js";
import { sweepSessions } from "../sessions/sweep.js";
import { showPresence } from "../site/presence.js";
import { Watchdog } from "../targets/health/watchdog.js";
import { eraseOverdueAddresses, forgetEndedBlocks } from "../targets/receipts/erase.js";
import { registerTargets, warnOfAbandonedBlocks } from "../targets/registry.js";
import { forgetOldAddresses } from "../users/addresses.js";
import { eraseAbandonedSignups } from "../users/registration.js";
import { recordEndedLocks, recordScheduledDisables } from "../users/status/timers.js";
import { watchClock } from "./clock-watch.js";

/** Run before the first request, so that no event comes before a new follower or target is known. */
export function placeFollowers({ site, config, targets }: Services): Promise<void> {
  return site.db.write(async (tx) => {
    await registerFollowers(tx, [
      ...(config.webhooks ?? []).map(receiverName),
      ...(config.alertEmail ?? []).map(alertMailName),
    ]);
    await registerTargets(tx, site, targets);
    // Turning mail on must not mail what happened while it was off.
    if (config.smtpUrl === undefined) await forgetMail(tx);
    else await registerFollowers(tx, [MAIL_FOLLOWER]);
  });
}

/** Their libraries are loaded only where they are used, which keeps the start quick. */
async function configuredFollowers({ site, config, log, publicUrl }: Services): Promise<Follower[]> {
  const followers: Follower[] = [];
  const proxy = proxyOf(config);
  for (const receiver of config.webhooks ?? []) {
    followers.push(
      receiver.format === undefined
        ? (await import("../delivery/webhooks/sender.js")).webhookFollower(site, receiver, proxy)
        : (await import("../delivery/alerts/chat.js")).chatFollower(site, receiver, publicUrl(), proxy),
    );
  }
  if (config.smtpUrl !== undefined && config.mailFrom !== undefined) {
    const settings = { smtpUrl: config.smtpUrl, from: config.mailFrom, publicUrl: publicUrl() };
    followers.push(new (await import("../delivery/mail/mailer.js")).Mailer(site, settings, log));
    for (const address of config.alertEmail ?? []) {
      followers.push((await import("../delivery/alerts/mail.js")).alertMailFollower(site, settings, address));
    }
  }
  return followers;
}

/** A site without targets does not load the code that works for them. */
async function serveTargets({ site, targets, log }: Services): Promise<Background[]> {
  if (targets.length === 0) return [];
  const { Supervisor } = await import("../targets/supervisor.js");
  return [new Supervisor(site, targets, log)];
}

/** Everything that a node does besides answering requests. Every node may do all of it. */
export async function startBackground(services: Services): Promise<Background> {
  const { site, config, log } = services;
  const report = (task: string) => (error: unknown) =>
    log.warn({ task, err: error }, "Background work failed, and will be tried again");
  await warnOfAbandonedBlocks(site.db, log);
  const watchdog = new Watchdog(site);
  const tasks = [
    ...(config.databaseUrl === undefined ? [] : [await showPresence(site.db, log)]),
    ...(await configuredFollowers(services)).map((follower) => follow(site, follower, log)),
    ...(await serveTargets(services)),
    repeat(SECOND / 2, () => recordEndedLocks(site), report("timed locks")),
    repeat(SECOND / 4, () => recordScheduledDisables(site), report("scheduled disables")),
    repeat(SECOND / 2, watchClock(site, log), report("the clock")),
    repeat(SECOND, () => watchdog.look(), report("silent targets")),
    repeat(10 * MINUTE, () => forgetEndedBlocks(site.db, site.clock()), report("ended blocks")),
    repeat(10 * MINUTE, (stopping) => sweepSessions(site, stopping), report("dead sessions")),
    repeat(10 * MINUTE, () => eraseAbandonedSignups(site), report("abandoned signups")),
    repeat(10 * MINUTE, () => forgetOldAddresses(site.db, site.clock()), report("former addresses")),
    repeat(10 * MINUTE, () => forgetOldLogins(site.db, site.clock()), report("old logins")),
    repeat(10 * MINUTE, () => eraseOverdueAddresses(site.db, site.clock()), report("deleted users' receipts")),
  ];
  if (config.smtpUrl === undefined) {
    // A mailer that crashed just before this start still held its lease then.
    const timer = setTimeout(() => site.db.write(forgetMail).catch(report("mail")), LEASE_MS + SECOND);
    tasks.push({ stop: async () => clearTimeout(timer) });
  }
  return { stop: async () => void (await Promise.all(tasks.map((task) => task.stop()))) };
}
