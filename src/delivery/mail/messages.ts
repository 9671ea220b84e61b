import type { EventState, EventType } from "../../api/audit.js";
import { singleLine } from "../../common/text.js";
import type { CodeKind } from "../../users/codes.js";
import { addressGivesAccess, type User } from "../../users/user.js";

/** Plain text only, so that nothing in a name can become markup. */
export interface Message {
  subject: string;
  text: string;
}

function letter(user: User, subject: string, paragraphs: string[]): Message {
  return { subject, text: `${[`Hello ${singleLine(user.firstName)},`, ...paragraphs].join("\n\n")}\n` };
}

/** The code goes in the link's fragment, which browsers send to no server, and so into no access log. */
export function codeMessage(user: User, kind: CodeKind, code: string, publicUrl: string): Message {
  if (kind === "activation") {
    return letter(user, "Activate your account", [
      `This address was used to sign up at ${publicUrl}. To activate the account, open this link:`,
      `${publicUrl}/activate#code=${code}`,
      `Your activation code: ${code}`,
      "If you did not sign up, ignore this message.",
    ]);
  }
  return letter(user, "Reset your password", [
    `Someone asked to reset your password at ${publicUrl}. To choose a new one, open this link:`,
    `${publicUrl}/reset#code=${code}&email=${encodeURIComponent(user.email)}`,
    `Your reset code: ${code}`,
    "The code works once. If you did not ask for it, ignore this message: your password stays as it is.",
  ]);
}

/** Tells the status as it now is. It is never given the admin's comment. */
export function statusMessage(user: User, after: EventState, publicUrl: string, hasProvider: boolean): Message {
  const opening = `An administrator has changed the status of your account at ${publicUrl}.`;
  const contact = "If you did not expect this, contact your administrator.";
  if (!after.Locked && !after.Disabled) {
    const withoutPassword = !addressGivesAccess(user)
      ? "To log in, ask your administrator for a new password."
      : `To log in, first choose a new password at ${publicUrl}/forgot`;
    const way = user.passwordHash === null && !hasProvider ? withoutPassword : "You can log in again.";
    return letter(user, "Your account is active again", [opening, way, contact]);
  }
  const state = after.Disabled ? "disabled" : "locked";
  const also = after.Disabled && after.Locked && !after.Suspended ? " and locked" : "";
  const until = !after.Disabled && after.LockExpirationDate ? ` until ${after.LockExpirationDate}` : "";
  const consequence = `It is ${state}${also}, and you cannot log in${until}.`;
  return letter(user, `Your account is ${state}`, [`${opening} ${consequence}`, contact]);
}

type Notice = [subject: string, what: string, advice?: string];

const NOTICES = {
  "user.updated": ["Your account's address was changed", "Your account was given another e-mail address"],
  "user.password.changed": ["Your password was changed", "Your password was changed"],
  "user.secondfactor.added": ["A second factor was added", "A second factor was added to your account"],
  "user.secondfactor.removed": ["Your second factor was removed", "The second factor was removed from your account"],
  "user.secondfactor.stopped": [
    "Too many wrong codes for your account",
    "Someone passed the first step of your login, and then gave ten wrong second-factor codes",
    "Codes from your app no longer work. Log in with a recovery code, or ask your administrator to unlock your account.",
  ],
  "role.granted": ["You are now a Site Admin", "You were made a Site Admin"],
  "role.revoked": ["You are no longer a Site Admin", "The role Site Admin was taken from you"],
} satisfies Partial<Record<EventType, Notice>>;

export function isNotice(type: EventType): type is keyof typeof NOTICES {
  return type in NOTICES;
}

export function changeMessage(user: User, type: keyof typeof NOTICES, time: string, publicUrl: string): Message {
  const [subject, what, advice]: Notice = NOTICES[type];
  return letter(user, subject, [
    `${what} at ${publicUrl}, at ${time}.`,
    ...(advice ? [advice] : []),
    "If you did not expect this, someone else may be using your account: contact your administrator at once.",
  ]);
}
