import type { AuditEvent } from "../api/audit.js";
import { ON } from "../api/settings.js";
import { emailKey } from "../common/email.js";
import { DAY } from "../common/time.js";
import type { AddressChange } from "../users/addresses.js";
import { fixes, follow, type LaterEvent, type OpenFinding } from "./fixes.js";
import { GIVES_CONTROL, isRecovery, isSignup, type Kind, kindOf, LOGIN_KINDS, usesMailedCode } from "./kinds.js";

/** After `admin recover`, the reviewed account is trusted for this long, so that a site's only admin can clean up. */
const TRUSTED_AFTER_RECOVERY = DAY;

/** Of one change to one user, no more are kept. A flood of them must not make the review slow. */
const MOST_REPEATS = 20;

/** Findings about the site's settings concern no user. */
const SITE = "";

/**
 * The review's rule. It goes through events in their order, and keeps the findings that are still open.
 *
 * The reviewed account is a suspect. So is each user with an open finding that gives control of them, and so on from
 * there. What a suspect does opens findings, and what a suspect fixes or accepts does not count.
 */
export class Replay {
  private readonly openByUser = new Map<string, OpenFinding[]>();
  /** Open findings and ended ones, by Sequence. */
  private readonly bySequence = new Map<number, OpenFinding>();
  /** The Sequence with which the response began: the reviewed account's last recovery or revoked password. */
  private readonly responseStart: number;
  private readonly recovery: AuditEvent | undefined;
  private position = 0;

  constructor(
    private readonly reviewedId: string,
    events: readonly AuditEvent[],
    private readonly addressChanges: ReadonlyMap<number, AddressChange>,
  ) {
    const own = events.filter(({ UserID }) => UserID === reviewedId);
    const last = (...types: string[]): AuditEvent | undefined =>
      own.findLast((event) => isRecovery(event) || types.includes(event.Type));
    this.responseStart = last("user.password.revoked")?.Sequence ?? 0;
    // A lock after the recovery may answer a second takeover.
    const latest = last("user.locked", "user.disabled");
    this.recovery = latest && isRecovery(latest) ? latest : undefined;
  }

  /** In no order. */
  get open(): OpenFinding[] {
    return [...this.openByUser.values()].flat();
  }

  /** Whether this event has been a finding, even if it has ended. */
  knows(sequence: number): boolean {
    return this.bySequence.has(sequence);
  }

  /** As of the last event that was taken. */
  isSuspect(userId: string, time: number): boolean {
    if (this.openAbout(userId).some(({ givesControl }) => givesControl)) return true;
    if (userId !== this.reviewedId) return false;
    const { recovery } = this;
    const isRecovered = recovery && recovery.Sequence <= this.position;
    return !isRecovered || time > Date.parse(recovery.Time) + TRUSTED_AFTER_RECOVERY;
  }

  take(event: AuditEvent): void {
    this.position = event.Sequence;
    const { UserID = SITE, ActorID, Source } = event;
    const bySuspect = ActorID !== undefined && this.isSuspect(ActorID, Date.parse(event.Time));
    if (event.Type === "review.accepted") {
      if (!bySuspect) this.accept(event);
      return;
    }
    const earlier = UserID === SITE && event.After?.LinkID === undefined ? [] : this.openAbout(UserID);
    const later: LaterEvent = {
      event,
      trusted: ActorID === undefined ? Source === "cli" : !bySuspect,
      addressInDoubt: earlier.some(({ kind }) => kind === "address-changed"),
      takesBack: this.takenBackBy(event, earlier),
      concernsReviewed: UserID === this.reviewedId,
    };
    const fixed = new Set(earlier.filter((finding) => fixes(finding, later)));
    if (fixed.size > 0) this.close(UserID, fixed);
    for (const finding of this.openAbout(UserID)) follow(finding, later);
    const kind = kindOf(event);
    const opened = kind && !isRepair(later, fixed) && this.findingOf(kind, later, bySuspect);
    if (opened) this.add(UserID, opened);
  }

  private add(userId: string, finding: OpenFinding): void {
    const open = this.openAbout(userId);
    const isRepeat = ({ event }: OpenFinding): boolean => event.Type === finding.event.Type;
    // Each token, link and setting needs a fix of its own. Of other repeats, the first and the last tell all.
    const mayFold = finding.kind !== "token-created" && finding.kind !== "account-link-changed" && userId !== SITE;
    if (mayFold && open.filter(isRepeat).length >= MOST_REPEATS) open.splice(open.findLastIndex(isRepeat), 1);
    open.push(finding);
    this.openByUser.set(userId, open);
    this.bySequence.set(finding.event.Sequence, finding);
  }

  private openAbout(userId: string): OpenFinding[] {
    return this.openByUser.get(userId) ?? [];
  }

  private close(userId: string, ended: ReadonlySet<OpenFinding>): void {
    this.openByUser.set(
      userId,
      this.openAbout(userId).filter((finding) => !ended.has(finding)),
    );
  }

  private accept({ Sequence, After }: AuditEvent): void {
    for (const sequence of String(After?.Sequences).split(",")) {
      const finding = this.bySequence.get(Number(sequence));
      const userId = finding?.event.UserID ?? SITE;
      // Before the response, an intruder may have accepted their own change to this account from another one.
      if (!finding || (userId === this.reviewedId && Sequence < this.responseStart)) continue;
      finding.accepted = true;
      this.close(userId, new Set([finding]));
    }
  }

  private takenBackBy({ Sequence }: AuditEvent, earlier: readonly OpenFinding[]): number | undefined {
    const after = this.addressChanges.get(Sequence)?.after;
    if (after === undefined) return undefined;
    const replacedIt = ({ event }: OpenFinding): boolean =>
      emailKey(this.addressChanges.get(event.Sequence)?.before ?? "") === emailKey(after);
    return earlier.find(replacedIt)?.event.Sequence;
  }

  private findingOf(kind: Kind, later: LaterEvent, bySuspect: boolean): OpenFinding | undefined {
    const { event, addressInDoubt, concernsReviewed } = later;
    const { UserID = SITE, ActorID } = event;
    const givesControl = GIVES_CONTROL.includes(kind);
    if (isSignup(event)) {
      const coveredBy = this.openAbout(SITE).findLast((setting) => setting.event.After?.SelfSignup === ON);
      return coveredBy && { kind, event, bySuspect: true, givesControl, coveredBy };
    }
    // A reset by mail is the owner's own way back, unless someone else may read that mail.
    if (ActorID === undefined || (usesMailedCode(event) && !addressInDoubt)) return undefined;
    // A reset and a first link need no login, only the address.
    const byAddress = addressInDoubt && (usesMailedCode(event) || kind === "provider-linked");
    if (bySuspect || byAddress) {
      const coveredBy = ActorID === UserID ? this.openAbout(UserID).find(isCreation) : undefined;
      return { kind, event, bySuspect: true, givesControl, coveredBy };
    }
    // What the recovered account does is listed like all else that it does, but makes nobody a suspect.
    if (ActorID === this.reviewedId) return { kind, event, bySuspect: true, givesControl: false };
    return concernsReviewed && LOGIN_KINDS.includes(kind) ? { kind, event, bySuspect, givesControl } : undefined;
  }
}

function isCreation({ kind }: OpenFinding): boolean {
  return kind === "user-created";
}

/** Whether a trusted change only takes back what a finding did, so that it is no finding itself. */
function isRepair({ event, trusted, takesBack }: LaterEvent, fixed: ReadonlySet<OpenFinding>): boolean {
  if (!trusted || fixed.size === 0) return false;
  if (event.After?.LinkID !== undefined) return true;
  // Without a lock first, the factor that is removed may be the owner's.
  if (event.Type === "user.secondfactor.removed") return [...fixed].some(({ lockedSince }) => lockedSince);
  return takesBack !== undefined;
}
