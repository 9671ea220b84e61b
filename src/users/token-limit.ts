import { TooManyRequests } from "../api/faults.js";
import type { Origin } from "../audit/log.js";
import { inChunks } from "../common/chunks.js";
import { plural } from "../common/text.js";
import { HOUR, SECOND } from "../common/time.js";
import type { Transaction } from "../db/database.js";
import type { Caller } from "./caller.js";
import type { Site } from "./site.js";
import { isLocked, isLockedOrDisabled, nextStatus, type StatusRequest } from "./status/rule.js";
import type { User } from "./user.js";

/** A request would take its token beyond its `HourlyLimit`. */
export class TokenLimitReached extends TooManyRequests {}

/** Whether a request newly locks, disables or schedules this user. Bringing a date forward counts too. */
function tightens({ status }: User, request: StatusRequest, now: number): boolean {
  const next = nextStatus(status, request);
  if (request.action === "locked") return !isLocked(status, now);
  if (request.action === "scheduled") return (next.schedule?.at ?? Infinity) < (status.schedule?.at ?? Infinity);
  const disables = request.action === "disabled" || request.action === "scim-disabled";
  return disables && (!status.disabled || status.disabledByScim !== next.disabledByScim);
}

/** Within the hour, a further step against a user whom this token has shut out or scheduled does not count again. */
async function usersToCount(tx: Transaction, tokenId: string, users: User[], now: number): Promise<User[]> {
  const counted = new Set<string>();
  const sql = `SELECT user_id FROM token_uses WHERE user_id ${tx.dialect.anyOf} AND token_id = ? AND time > ?`;
  const affected = users.filter(({ status }) => isLockedOrDisabled(status, now) || status.schedule);
  await inChunks(affected, async (chunk) => {
    const rows = await tx.all<{ user_id: string }>(sql, [chunk.map(({ id }) => id), tokenId, now - HOUR]);
    for (const { user_id } of rows) counted.add(user_id);
  });
  return users.filter(({ id }) => !counted.has(id));
}

/** Counts the users whom a request shuts out against its token's limit, if it has one. Throws before it writes. */
export async function countAgainstLimit(
  tx: Transaction,
  { via = "", hourlyLimit, time }: Origin,
  given: readonly User[],
  request: StatusRequest,
  { dryRun = false } = {},
): Promise<void> {
  if (hourlyLimit === undefined) return;
  const users = await usersToCount(
    tx,
    via,
    given.filter((user) => tightens(user, request, time)),
    time,
  );
  if (users.length === 0) return;
  const newest = "SELECT coalesce(max(ordinal), 0) AS ordinal FROM token_uses WHERE token_id = ?";
  const { ordinal = 0 } = (await tx.get<{ ordinal: number }>(newest, [via])) ?? {};
  // Only the newest uses are kept, as many as the limit. The request fits if those that it pushes out are an hour old.
  const pushedOut = ordinal + users.length - hourlyLimit;
  const last = await tx.get<{ time: number }>("SELECT time FROM token_uses WHERE token_id = ? AND ordinal = ?", [
    via,
    pushedOut,
  ]);
  const wait = users.length > hourlyLimit ? HOUR : last ? last.time + HOUR - time : 0;
  if (wait > 0) {
    const cause = `This token may lock, disable or schedule ${plural(hourlyLimit, "user")} in an hour, and this request would pass that limit. Nothing was changed.`;
    throw new TokenLimitReached(cause, Math.ceil(wait / SECOND));
  }
  if (dryRun) return;
  await tx.run("DELETE FROM token_uses WHERE token_id = ? AND ordinal <= ?", [via, pushedOut]);
  await tx.insertRows(
    "token_uses",
    users.map(({ id }, index) => ({ token_id: via, ordinal: ordinal + index + 1, time, user_id: id })),
  );
}

/** Logs a token's first refusal in an hour. It needs a transaction of its own, since that of the request is undone. */
export async function recordLimitReached(site: Site, { publicId, userId, hourlyLimit = 0 }: Caller): Promise<void> {
  const isFirst = "id = ? AND (limited_at IS NULL OR abs(limited_at - ?) >= ?)";
  if (!(await site.db.get(`SELECT 1 FROM api_tokens WHERE ${isFirst}`, [publicId, site.clock(), HOUR]))) return;
  await site.db.write(async (tx) => {
    const time = site.clock();
    if ((await tx.run(`UPDATE api_tokens SET limited_at = ? WHERE ${isFirst}`, [time, publicId, time, HOUR])) === 0)
      return;
    const after = { TokenID: publicId, HourlyLimit: hourlyLimit };
    site.audit.append(
      tx,
      { source: "api", actorId: userId, via: publicId, time },
      { type: "token.limited", userId, after },
    );
  });
}
