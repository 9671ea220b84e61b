import { type AuditEvent, type EventSource, type EventType, isFault } from "../../src/client/index.js";
import { countOf, formatTime, nameOf } from "./format.js";
import { client } from "./session.js";

export const EVENT_LABELS: Record<EventType, string> = {
  "user.locked": "Locked",
  "user.unlocked": "Unlocked",
  "user.disabled": "Disabled",
  "user.enabled": "Enabled",
  "user.suspended": "Suspended",
  "user.disable.scheduled": "Disable scheduled",
  "user.disable.cancelled": "Disable cancelled",
  "user.created": "Created",
  "user.activated": "Activated",
  "user.updated": "Profile changed",
  "user.deleted": "Deleted",
  "user.password.changed": "Password changed",
  "user.password.revoked": "Password revoked",
  "user.code.requested": "Code requested",
  "user.sessions.ended": "Sessions ended",
  "user.secondfactor.added": "Second factor added",
  "user.secondfactor.removed": "Second factor removed",
  "user.linked": "Linked to the provider",
  "user.unlinked": "Link to the provider ended",
  "user.account.linked": "Account linked",
  "user.account.unlinked": "Account unlinked",
  "user.account.dismissed": "Account dismissed",
  "user.secondfactor.stopped": "Second factor stopped",
  "user.sso.allowed": "Provider login allowed",
  "user.directory.deactivated": "Deactivated in the directory",
  "user.directory.activated": "Activated in the directory",
  "user.directory.conflict": "Conflict with the directory",
  "review.accepted": "Findings accepted",
  "site.sessions.ended": "All sessions ended",
  "site.secret.changed": "Secret replaced",
  "role.granted": "Made Site Admin",
  "role.revoked": "Site Admin revoked",
  "settings.changed": "Settings changed",
  "users.imported": "Users imported",
  "token.created": "Token made",
  "token.revoked": "Token revoked",
  "token.limited": "Token at its limit",
  "target.blocked": "Blocked at target",
  "target.restored": "Restored at target",
  "target.drifted": "Block found undone",
  "target.released": "Held block released",
  "target.block.failed": "Block not proven",
  "target.down": "Target is down",
  "target.up": "Target is back",
  "target.drill.passed": "Drill passed",
  "target.drill.failed": "Drill failed",
  "target.recheck.failed": "Block could not be checked",
  "target.stalled": "Blocks are waiting",
  "target.scan.failed": "Scans are failing",
  "target.leavers.unverified": "Earlier leavers have possible accounts",
  "target.account.ignored": "Account ignored",
  "target.account.unignored": "Account no longer ignored",
};

/** Who acted, where an event names nobody. */
export const SOURCE_LABELS: Record<EventSource, string> = {
  api: "a visitor",
  bulk: "a bulk change",
  timer: "the timer",
  login: "failed logins",
  cli: "an operator's command",
  system: "the system",
  target: "Lockkeeper",
  scim: "the directory",
  schedule: "a schedule",
  undo: "an undo",
};

/** The class that colours an event. */
export function toneOf(type: string): string {
  return /^user\.((un)?locked|disabled|enabled|suspended)$/.test(type) ? `tone-${type.slice(5)}` : "tone-other";
}

/** What an event says beyond its type and comment. */
export function eventDetail({ Type, Source, Before = {}, After = {} }: AuditEvent): string {
  const shown = (value: unknown): string => String(value).replace("com.soa.feature.", "");
  if (Type === "settings.changed") {
    return Object.keys(After)
      .map((name) => `${name}: ${shown(Before[name])} → ${shown(After[name])}`)
      .join(", ");
  }
  if (Type === "review.accepted") return countOf(String(After.Sequences).split(",").length, "finding");
  if (Type === "site.secret.changed") return After.Lost ? "The old one was lost" : "";
  if (Type === "user.updated" || Type === "user.directory.conflict")
    return String(After.Fields ?? "").replaceAll(",", ", ");
  if (Type === "user.password.changed") return After.Code ? "With a mailed code" : "";
  if (After.Reason === "possible-account") return `${After.Target}: an open account may be theirs`;
  if (Type.startsWith("target.") || Type.startsWith("user.account.")) return String(After.Target);
  if (Type === "users.imported") return `${After.Count} in all${After.Target ? `, from ${After.Target}` : ""}`;
  if (Type === "user.code.requested")
    return After.Code === "reset" ? "To reset the password" : "To activate the account";
  if (Type === "token.limited") return `${countOf(Number(After.HourlyLimit), "user")} in an hour`;
  const timed = Type === "user.locked" || (Type === "user.suspended" && After.Suspended);
  const parts = [
    timed && After.LockExpirationDate && `Until ${formatTime(String(After.LockExpirationDate))}`,
    Type === "user.disable.scheduled" && `For ${formatTime(String(After.DisableDate))}`,
    Source === "bulk" && "Part of a bulk change",
    Source === "schedule" && "As scheduled",
    Source === "undo" && "Part of an undo",
  ];
  return parts.filter(Boolean).join(" · ");
}

/** By UserID. A deleted user has none. */
export type Names = Map<string, string | undefined>;

/** Events hold IDs only, so that a deletion erases the name. */
export async function loadNames(ids: (string | undefined)[]): Promise<Names> {
  const entries = [...new Set(ids.flatMap((id) => id || []))].map(async (id): Promise<[string, string | undefined]> => {
    try {
      return [id, nameOf(await client.users.get(id))];
    } catch (error) {
      if (isFault(error, "user-not-found")) return [id, undefined];
      throw error;
    }
  });
  return new Map(await Promise.all(entries));
}
