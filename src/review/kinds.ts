import type { AuditEvent, EventType } from "../api/audit.js";
import type { Finding } from "../api/review.js";
import type { StatusSnapshot } from "../api/status.js";
import { weakening } from "../client/locks.js";

export type Kind = Finding["Kind"];

/** With one of these, whoever made the change may be able to act as the user whom it concerns. */
export const GIVES_CONTROL: readonly Kind[] = [
  "address-changed",
  "password-set",
  "provider-linked",
  "token-created",
  "user-created",
  "admin-granted",
  "user-let-in",
];

/** The ways to log in. A review lists changes to the reviewed account's own, whoever made them. */
export const LOGIN_KINDS: readonly Kind[] = [
  "address-changed",
  "password-set",
  "provider-linked",
  "second-factor-changed",
];

export function changesAddress({ Type, After }: AuditEvent): boolean {
  return Type === "user.updated" && String(After?.Fields).split(",").includes("Email");
}

export function usesMailedCode({ Type, After }: AuditEvent): boolean {
  return Type === "user.password.changed" && After?.Code !== undefined;
}

/** `admin recover` is the only command on the store that sets a password. */
export function isRecovery({ Type, Source }: AuditEvent): boolean {
  return Type === "user.password.changed" && Source === "cli";
}

export function isSignup({ Type, ActorID, Source }: AuditEvent): boolean {
  return Type === "user.created" && ActorID === undefined && Source === "api";
}

/** Whether a status change lifts a disable, or lifts or shortens a lock. */
export function letsIn({ Type, Before, After }: AuditEvent): boolean {
  // An undo that leaves a disable in place may still lift a lock, and its event is then `user.disabled`.
  if (!["user.unlocked", "user.enabled", "user.locked", "user.disabled"].includes(Type)) return false;
  const [before, after] = [Before, After] as [StatusSnapshot, StatusSnapshot];
  return (before.Disabled && !after.Disabled) || weakening(before, after) !== undefined;
}

/** Whether an event postpones or cancels a scheduled disable, or drops one of its options. */
export function delaysDisable({ Type, Before, After }: AuditEvent): boolean {
  if (!Type.startsWith("user.disable.") || Before?.DisableDate === undefined) return false;
  if (After?.DisableDate === undefined || After.DisableDate > Before.DisableDate) return true;
  return ["RevokePassword", "HoldBlocks"].some((option) => Before[option] && !After[option]);
}

function concernsAnother({ UserID, ActorID }: AuditEvent): boolean {
  return UserID !== ActorID;
}

/** The kind of finding that each type of event can be, and the condition, if there is one. */
const KINDS: Partial<Record<EventType, [Kind, condition?: (event: AuditEvent) => boolean]>> = {
  "user.updated": ["address-changed", changesAddress],
  // Users who change their own password must know the old one, so that gives nobody a new way in.
  "user.password.changed": ["password-set", (event) => concernsAnother(event) || usesMailedCode(event)],
  "user.linked": ["provider-linked"],
  "user.account.linked": ["account-link-changed"],
  "user.account.unlinked": ["account-link-changed"],
  "user.account.dismissed": ["account-link-changed"],
  "target.account.ignored": ["account-link-changed"],
  "user.created": ["user-created"],
  "role.granted": ["admin-granted"],
  "user.unlocked": ["user-let-in", letsIn],
  "user.enabled": ["user-let-in", letsIn],
  "user.locked": ["user-let-in", letsIn],
  "user.disable.scheduled": ["user-let-in", delaysDisable],
  "user.disable.cancelled": ["user-let-in", delaysDisable],
  "user.disabled": ["user-let-in", letsIn],
  "user.activated": ["user-let-in", concernsAnother],
  "user.sso.allowed": ["user-let-in"],
  "target.released": ["user-let-in"],
  "token.created": ["token-created"],
  "user.secondfactor.added": ["second-factor-changed"],
  "user.secondfactor.removed": ["second-factor-changed", concernsAnother],
  "settings.changed": ["settings-changed"],
};

/** The kind of finding that an event is if an intruder may have caused it. */
export function kindOf(event: AuditEvent): Kind | undefined {
  const [kind, condition] = KINDS[event.Type] ?? [];
  return condition?.(event) === false ? undefined : kind;
}
