import type { AuditEvent } from "../api/audit.js";
import { changesAddress, delaysDisable, isRecovery, type Kind, letsIn, usesMailedCode } from "./kinds.js";

/** A finding that nobody has fixed or accepted yet. */
export interface OpenFinding {
  kind: Kind;
  event: AuditEvent;
  /** A suspect caused it. Otherwise an account that is no suspect did it to the reviewed one. */
  bySuspect: boolean;
  /** While this is true, the user whom it concerns is a suspect. */
  givesControl: boolean;
  /** A trusted admin has since locked or disabled that user, and nobody has let them in again. */
  shutOutBy?: "user.locked" | "user.disabled";
  /** A trusted admin has since locked or disabled that user, even if that has ended. */
  lockedSince?: boolean;
  /** The targets that have since opened that user's account, and have not blocked it again. */
  restoredAt?: Set<string>;
  /** It is listed only once this other finding, which stands for it, has been accepted. */
  coveredBy?: OpenFinding;
  accepted?: boolean;
}

/** A later event about the user whom a finding concerns. */
export interface LaterEvent {
  event: AuditEvent;
  /** No suspect caused it. */
  trusted: boolean;
  /** The user's address has an open finding, so their mail may go to an intruder. */
  addressInDoubt: boolean;
  /** The Sequence of the oldest open change of address that this event takes back. */
  takesBack?: number;
  concernsReviewed: boolean;
}

function fixesAddress(finding: OpenFinding, { event, trusted, takesBack, concernsReviewed }: LaterEvent): boolean {
  if (!trusted || !changesAddress(event)) return false;
  // The directory's token may be the stolen one.
  if (concernsReviewed && event.Source === "scim") return false;
  // Where no suspect made the change, a second one may come from the same intruder and must not hide the first.
  return finding.bySuspect || (takesBack !== undefined && takesBack <= finding.event.Sequence);
}

function fixesPassword({ event, trusted, addressInDoubt }: LaterEvent): boolean {
  if (usesMailedCode(event)) return !addressInDoubt;
  if (event.Type === "user.password.revoked" || isRecovery(event)) return trusted;
  // A change by the user proves nothing: it needs only the password that was set.
  return trusted && event.Type === "user.password.changed" && event.ActorID !== event.UserID;
}

/** Whether a later event gives the user a date on purpose. An undo does so only if it brings back the date from before. */
function setsDateAgain(first: AuditEvent, { Type, Source, After }: AuditEvent): boolean {
  if (Type !== "user.disable.scheduled" || After?.KeptEarlierDate) return false;
  return Source !== "undo" || !delaysDisable({ ...first, After });
}

/** Once a trusted admin has shut the user out and a trusted admin has let them in, the decision is theirs. */
function overrulesLetIn({ event: first, shutOutBy }: OpenFinding, { event, trusted }: LaterEvent): boolean {
  // A lock brings no released hold back, so the target's old password works again after it.
  if (!trusted || first.Type === "target.released") return false;
  if (delaysDisable(first) && setsDateAgain(first, event)) return true;
  // An undo goes back to what the intruder had left, and decides nothing.
  if (event.Source === "undo") return false;
  const wasToBeDisabled = delaysDisable(first) || (first.Before?.Disabled === true && first.After?.Disabled === false);
  const overruled = wasToBeDisabled ? shutOutBy === "user.disabled" && !event.After?.Disabled : shutOutBy !== undefined;
  return overruled && letsIn(event);
}

/** A link and the end of an ignoring bring an account within a lock's reach. The other changes to it take it out. */
function widensLock(type: AuditEvent["Type"]): boolean {
  return type === "user.account.linked" || type === "target.account.unignored";
}

/**
 * Whether a later event ends a finding. Where something is replaced or blocked, only a trusted account's change counts.
 * Where it is simply gone, such as a token, it does not matter who removed it.
 */
export function fixes(finding: OpenFinding, later: LaterEvent): boolean {
  const { Type, After } = later.event;
  switch (finding.kind) {
    case "address-changed":
      return fixesAddress(finding, later);
    case "password-set":
      return fixesPassword(later);
    case "user-let-in":
      return overrulesLetIn(finding, later);
    case "provider-linked":
      return Type === "user.unlinked";
    case "account-link-changed":
      return After?.LinkID === finding.event.After?.LinkID && widensLock(Type) !== widensLock(finding.event.Type);
    case "admin-granted":
      return Type === "role.revoked";
    case "token-created":
      return Type === "token.revoked" && After?.TokenID === finding.event.After?.TokenID;
    case "second-factor-changed":
      return Type === "user.secondfactor.added"
        ? finding.event.Type === "user.secondfactor.removed"
        : Type === "user.secondfactor.removed" && finding.event.Type === "user.secondfactor.added";
    case "user-created":
    case "settings-changed":
      return false;
  }
}

/** Notes what a later event means for a finding that stays open. */
export function follow(finding: OpenFinding, { event, trusted }: LaterEvent): void {
  const { Type, Source, After } = event;
  // A disable by SCIM is weaker than an admin's: the directory can lift it, and it does not reach every target.
  const shutsOut =
    trusted && Source !== "scim" && Source !== "undo" && (Type === "user.locked" || Type === "user.disabled");
  if (letsIn(event)) {
    if (finding.shutOutBy === "user.locked" || !After?.Disabled) finding.shutOutBy = undefined;
  } else if (shutsOut) {
    if (finding.shutOutBy !== "user.disabled") finding.shutOutBy = Type;
    finding.lockedSince = true;
  }
  if (Type === "target.restored") finding.restoredAt = (finding.restoredAt ?? new Set()).add(String(After?.Target));
  if (Type === "target.blocked") finding.restoredAt?.delete(String(After?.Target));
  // The operator has taken every way in from whoever had one.
  if (isRecovery(event)) finding.givesControl = false;
}
