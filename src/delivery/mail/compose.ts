import { STATUS_EVENTS } from "../../api/audit.js";
import type { EventRow } from "../../audit/chain.js";
import { toEvent } from "../../audit/read.js";
import { emailKey } from "../../common/email.js";
import { addressBefore } from "../../users/addresses.js";
import { issueCode } from "../../users/codes.js";
import { belongsToProvider } from "../../users/link.js";
import { findUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import type { User } from "../../users/user.js";
import { changeMessage, codeMessage, isNotice, type Message, statusMessage } from "./messages.js";

export interface Letter {
  user: User;
  /** The one that matters most comes first. */
  addresses: [string, ...string[]];
  message: Message;
}

const SHOWN_FIELDS = ["Locked", "Disabled", "LockExpirationDate", "Suspended"];

/** A code was asked for, an admin really changed a status, or something changed that guards the account. */
export function callsForMail(row: EventRow): boolean {
  const { Type, Source, Before = {}, After = {} } = toEvent(row);
  if (STATUS_EVENTS.includes(Type))
    return (
      ["api", "bulk", "schedule", "undo"].includes(Source) &&
      SHOWN_FIELDS.some((field) => Before[field] !== After[field])
    );
  if (Type === "user.updated") return String(After.Fields).split(",").includes("Email");
  return Type === "user.code.requested" || (isNotice(Type) && Source !== "system" && After.Code !== "activation");
}

/** Undefined if there is no longer anyone or anything to tell. */
export async function compose(
  site: Site,
  row: EventRow,
  userId: string,
  publicUrl: string,
): Promise<Letter | undefined> {
  const event = toEvent(row);
  const { Type, After = {} } = event;
  if (Type === "user.code.requested") {
    const kind = After.Code === "activation" ? "activation" : "reset";
    const issued = await issueCode(site, userId, kind, row.sequence);
    if (!issued) return undefined;
    const { user, code } = issued;
    return { user, addresses: [user.email], message: codeMessage(user, kind, code, publicUrl) };
  }
  const user = await findUser(site.db, userId);
  if (!user || user.fromScan) return undefined;
  const message = isNotice(Type)
    ? changeMessage(user, Type, event.Time, publicUrl)
    : statusMessage(user, After, publicUrl, belongsToProvider(site, user.email));
  if (Type === "user.updated") {
    const previous = await addressBefore(site.db, userId, row.sequence);
    return previous && emailKey(previous) !== emailKey(user.email)
      ? { user, addresses: [previous], message }
      : undefined;
  }
  const { trustedEmail, email } = user;
  return { user, addresses: trustedEmail && trustedEmail !== email ? [trustedEmail, email] : [email], message };
}
