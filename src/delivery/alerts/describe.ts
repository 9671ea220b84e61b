import type { AuditEvent, EventSource } from "../../api/audit.js";
import { withTokenNames } from "../../audit/read.js";
import { inWords, plural, singleLine, truncate } from "../../common/text.js";
import type { Reader } from "../../db/database.js";
import { findUser } from "../../users/queries.js";
import { fullName } from "../../users/user.js";
import type { Batch, Group } from "./gather.js";

/** One thing that happened. `text` is ready to send: what users and targets wrote in it has been made harmless. */
export interface Alert {
  text: string;
  link: string;
}

/** Makes someone else's text harmless in the medium that carries the alert. */
export type Escape = (text: string) => string;

const MAX_QUOTED = 300;

const NOT_PROBED = " It has had no good probe for too long. Check that a node works for it.";

const ACTORS: Partial<Record<EventSource, string>> = {
  timer: "The timer",
  scim: "The directory",
  cli: "An operator's command",
};

class Describer {
  constructor(
    private readonly reader: Reader,
    private readonly escapeText: Escape,
  ) {}

  async describe(group: Group): Promise<string> {
    const { Type, Comments } = group.event;
    const sentence = await (Type.startsWith("target.") ? this.atTarget(group) : this.here(group));
    return Comments?.trim() ? `${sentence} Reason: ${this.quoted(Comments)}` : sentence;
  }

  private quoted(text: string): string {
    const start = truncate(text, MAX_QUOTED);
    return this.escapeText(singleLine(start === text ? text : `${start}…`));
  }

  private async person(id: string): Promise<string> {
    const user = await findUser(this.reader, id);
    return user ? `${this.quoted(fullName(user))} (${this.quoted(user.email)})` : "a deleted user";
  }

  private async people({ count, userIds }: Group): Promise<string> {
    const named = await Promise.all(userIds.map((id) => this.person(id)));
    if (count > named.length) named.push(`${(count - named.length).toLocaleString("en")} more`);
    return count === 1 ? inWords(named) : `${plural(count, "user")}: ${inWords(named)}`;
  }

  private async actor(event: AuditEvent): Promise<string> {
    const { ActorID, Source } = event;
    if (ActorID === undefined || Source === "scim") return ACTORS[Source] ?? "Lockkeeper";
    const [{ TokenName } = event] = await withTokenNames(this.reader, [event]);
    const person = await this.person(ActorID);
    return TokenName === undefined ? person : `The token "${this.quoted(TokenName)}" of ${person}`;
  }

  private async here(group: Group): Promise<string> {
    const { Type, Source, After = {} } = group.event;
    const [actor, whom] = [await this.actor(group.event), group.userIds.length > 0 && (await this.people(group))];
    if (Type === "token.limited") {
      return `${actor} has reached its limit of ${plural(Number(After.HourlyLimit), "user")} in an hour, and is being refused. To see and take back what it did: lockkeeper users undo --token ${After.TokenID} --since 2h --dry-run`;
    }
    if (Type === "user.disable.scheduled") return `${actor} scheduled the disable of ${whom} for ${After.DisableDate}.`;
    if (Type === "user.disable.cancelled") return `${actor} cancelled the scheduled disable of ${whom}.`;
    if (Source === "undo" && Type.startsWith("user.")) {
      const status = After.Disabled ? "disabled" : After.Locked && !After.Suspended ? "locked" : "active";
      return `${actor} undid a change of ${whom}. They are now ${status}.`;
    }
    if (Source === "schedule" && Type === "user.disabled") return `${actor} disabled ${whom}, as scheduled.`;
    const verb = /^user\.(locked|unlocked|disabled|enabled|created|activated|updated|deleted)$/.exec(Type)?.[1];
    if (!verb) return `${actor} caused the event ${Type}${whom ? ` for ${whom}` : ""}.`;
    const end = verb === "locked" && After.LockExpirationDate ? ` The lock ends at ${After.LockExpirationDate}.` : "";
    return `${actor} ${verb} ${whom}.${end}${verb === "unlocked" && After.Disabled ? " They stay disabled." : ""}`;
  }

  /** Events hold no text from a target, so the cause is read from where it is kept, while it is. */
  private async cause(sql: string, key: string): Promise<string> {
    const row = await this.reader.get<{ cause: string | null }>(sql, [key]);
    return row?.cause ? ` ${this.quoted(row.cause)}` : "";
  }

  private async causeInReceipt({ event, count }: Group, target: string): Promise<string> {
    const sql = "SELECT detail AS cause FROM receipts WHERE id = ? AND state IN ('failing', 'unverified')";
    const cause = await this.cause(sql, `${event.UserID} ${target}`);
    return cause && count > 1 ? ` The cause for one of them:${cause}` : cause;
  }

  private async atTarget(group: Group): Promise<string> {
    const { Type, After } = group.event;
    const target = String(After?.Target);
    const whom = await this.people(group);
    switch (Type) {
      case "target.down":
        return `The target ${target} is down: Lockkeeper cannot block anyone there.${(await this.cause("SELECT probe_error AS cause FROM targets WHERE name = ?", target)) || NOT_PROBED}`;
      case "target.up":
        return `The target ${target} works again.`;
      case "target.drill.failed":
        return `The drill at ${target} failed.${await this.cause("SELECT drill_error AS cause FROM targets WHERE name = ?", target)}`;
      case "target.drill.passed":
        return `The drill at ${target} passed.`;
      case "target.block.failed": {
        const start =
          After?.Reason === "possible-account"
            ? `There is an open account at ${target} that may belong to`
            : `The block at ${target} has failed for`;
        return `${start} ${whom}. They may still get in there.${await this.causeInReceipt(group, target)}`;
      }
      case "target.recheck.failed":
        return `The block at ${target} could not be checked again for ${whom}.${await this.causeInReceipt(group, target)}`;
      case "target.stalled":
        return `Blocks at ${target} have waited for over a minute, and none has finished. Those users may still get in there.`;
      case "target.scan.failed":
        return `Two scans of ${target} have failed in a row, so new accounts there go unnoticed.${await this.cause("SELECT scan_error AS cause FROM targets WHERE name = ?", target)}`;
      case "target.leavers.unverified":
        return `At ${target}, some users who were shut out before the upgrade have an open account that may be theirs. Say for each whether it is.`;
      case "target.account.ignored":
      case "target.account.unignored":
        return `${await this.actor(group.event)} said that an account at ${target} is ${Type.endsWith(".ignored") ? "no person's" : "no longer to be ignored"}.`;
      case "target.drifted":
        return `The block at ${target} was found undone for ${whom}. Lockkeeper is making it again.`;
      case "target.released":
        return `${await this.actor(group.event)} released the held block at ${target} for ${whom}.`;
      default:
        return `Lockkeeper ${Type === "target.blocked" ? "blocked" : "restored"} the account at ${target} of ${whom}.`;
    }
  }
}

function pageOf({ event, count }: Group): string {
  if (event.Type === "token.limited") return `/audit?actor=${encodeURIComponent(event.ActorID ?? "")}`;
  if (count === 1 && event.UserID !== undefined) return `/users/${encodeURIComponent(event.UserID)}`;
  return event.Type.startsWith("target.") ? "/targets" : "/audit";
}

export async function describeBatch(
  reader: Reader,
  batch: Batch,
  publicUrl: string,
  escapeText: Escape,
): Promise<Alert[]> {
  const describer = new Describer(reader, escapeText);
  const alerts: Alert[] = [];
  for (const group of batch.groups)
    alerts.push({ text: await describer.describe(group), link: publicUrl + pageOf(group) });
  if (batch.untold > 0)
    alerts.push({ text: `The audit log has ${plural(batch.untold, "more event")}.`, link: `${publicUrl}/audit` });
  return alerts;
}
