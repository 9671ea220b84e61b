import type { Origin } from "../../audit/log.js";
import type { Transaction } from "../../db/database.js";
import { addressToTrust, usersWithNewAddress } from "../addresses.js";
import { revokeAllTokens } from "../api-tokens.js";
import type { Site } from "../site.js";
import { countAgainstLimit } from "../token-limit.js";
import type { User } from "../user.js";
import { accessColumns } from "../user-rows.js";
import { eventsOf } from "./events.js";
import { adminsWhoMustStay, requireUnscheduledAdmin } from "./last-admin.js";
import { planChange, type StatusChange } from "./plan.js";
import {
  concernsTargets,
  endsAccess,
  isLocked,
  isLockedOrDisabled,
  isScheduleDue,
  type StatusRequest,
} from "./rule.js";

async function write(
  tx: Transaction,
  site: Site,
  origin: Origin,
  users: readonly User[],
  request: StatusRequest,
): Promise<StatusChange[]> {
  // A schedule is judged as it was in its last moment, so that its event shows what it changed.
  const now = request.action === "schedule-due" ? origin.time - 1 : origin.time;
  const record = (user: User, step: StatusRequest, by: Origin): StatusChange => {
    const change = planChange(user, step, now);
    // An admin cannot reset their own count of wrong codes. Otherwise a stolen cookie would allow endless guesses.
    if (by.actorId === user.id) change.user.wrongCodes = user.wrongCodes;
    for (const event of eventsOf(user, step, change, now)) site.audit.append(tx, by, event);
    return change;
  };
  const changes = users.map((user) => {
    // If the timer has not yet recorded a lock's end, that comes first, or this change would hide it.
    const endIsDue = user.status.locked && !isLocked(user.status, now);
    if (!endIsDue || request.action === "lock-ran-out") return record(user, request, origin);
    const ended = record(user, { action: "lock-ran-out" }, { source: "timer", time: origin.time });
    return record(ended.user, request, origin);
  });
  // Single requests that came together are each as urgent as one alone.
  const bulk = users.length > 1 && origin.source !== "api";
  const disables = endsAccess(request) && request.action !== "locked" && !request.undo;
  const details = { bulk, disables, holdBlocks: request.holdBlocks, endHoldsSince: request.undo?.holdsSince };
  const moved = request.revokePassword ? await usersWithNewAddress(tx, users, now) : undefined;
  for (const [index, { user }] of changes.entries()) {
    if (endsAccess(request)) {
      await revokeAllTokens(tx, site, origin, user);
      const begins = !isLockedOrDisabled(users[index]?.status ?? user.status, now);
      if (begins) user.trustedEmail = await addressToTrust(tx, user, now);
      if (moved && (moved.has(user.id) || user.trustedEmail !== null)) user.codesStopped = true;
    }
    if (concernsTargets(request) || user.status.locked !== users[index]?.status.locked) {
      tx.defer(site.userChanges, { what: "status", user, time: origin.time, ...details });
    }
  }
  await tx.updateRows(
    "users",
    changes.map((change) => accessColumns(change.user)),
  );
  return changes;
}

/** Records the scheduled disables that are due. They are in effect already, so each event has its schedule's date as its time. */
export async function recordDueSchedules(
  tx: Transaction,
  site: Site,
  users: readonly User[],
  now: number,
): Promise<readonly User[]> {
  const bySchedule = new Map<string, User[]>();
  for (const user of users.filter(({ status }) => isScheduleDue(status, now))) {
    const key = JSON.stringify(user.status.schedule);
    bySchedule.set(key, [...(bySchedule.get(key) ?? []), user]);
  }
  if (bySchedule.size === 0) return users;
  const disabled = new Map<string, User>();
  for (const group of bySchedule.values()) {
    const { at = now, actorId, via, ...options } = group[0]?.status.schedule ?? {};
    const origin: Origin = { source: "schedule", actorId, via, time: at };
    for (const { user } of await write(tx, site, origin, group, { action: "schedule-due", ...options }))
      disabled.set(user.id, user);
  }
  return users.map((user) => disabled.get(user.id) ?? user);
}

/** Refuses to leave the site without a Site Admin. If all that remain have a date for their disable, the dates are cancelled. */
export async function keepAnAdmin(
  tx: Transaction,
  site: Site,
  origin: Origin,
  leaving: readonly User[],
): Promise<void> {
  const staying = await adminsWhoMustStay(tx, leaving, origin.time);
  const comments = "Otherwise the site would have been left without a Site Admin.";
  if (staying.length > 0) await write(tx, site, origin, staying, { action: "schedule-cancelled", comments });
}

/** Throws if a request may not be made for these users, and writes nothing. */
export async function requireAllowed(
  tx: Transaction,
  origin: Origin,
  users: readonly User[],
  request: StatusRequest,
): Promise<void> {
  if (request.action === "scheduled") await requireUnscheduledAdmin(tx, users, origin.time);
  await countAgainstLimit(tx, origin, users, request, { dryRun: true });
}

/**
 * The only function that changes a status. Requests, bulk changes, timers, failed logins and commands all call it.
 * It writes the status, ends sessions and tokens and voids codes where that follows, appends the events,
 * and says what is wanted at the targets.
 */
export async function applyStatus(
  tx: Transaction,
  site: Site,
  origin: Origin,
  given: readonly User[],
  request: StatusRequest,
): Promise<StatusChange[]> {
  const users = await recordDueSchedules(tx, site, given, origin.time);
  if (request.action === "scheduled") await requireUnscheduledAdmin(tx, users, origin.time);
  await countAgainstLimit(tx, origin, users, request);
  if (endsAccess(request)) await keepAnAdmin(tx, site, origin, users);
  // A schedule that was due has recorded the end of an earlier lock too.
  const concerned = request.action === "lock-ran-out" ? users.filter(({ status }) => status.locked) : users;
  return write(tx, site, origin, concerned, request);
}

export async function applyStatusTo(
  tx: Transaction,
  site: Site,
  origin: Origin,
  user: User,
  request: StatusRequest,
): Promise<User> {
  const [change] = await applyStatus(tx, site, origin, [user], request);
  return change?.user ?? user;
}
