import type { AuditEvent } from "../api/audit.js";
import { LIMITS } from "../api/limits.js";
import type { Finding, Review } from "../api/review.js";
import { readEvents, withTokenNames } from "../audit/read.js";
import { inChunks } from "../common/chunks.js";
import { DAY } from "../common/time.js";
import type { Reader } from "../db/database.js";
import { storedTargets } from "../targets/rules.js";
import { type AddressChange, addressChangesOf } from "../users/addresses.js";
import { findUser, findUsers } from "../users/queries.js";
import { isLockedOrDisabled } from "../users/status/rule.js";
import type { User } from "../users/user.js";
import { eventsAround } from "./events.js";
import type { OpenFinding } from "./fixes.js";
import { changesAddress, delaysDisable, LOGIN_KINDS, usesMailedCode } from "./kinds.js";
import { Replay } from "./replay.js";

export const USUAL_PERIOD: number = 30 * DAY;

export interface Question {
  userId: string;
  /** Who asks. */
  callerId: string;
  since: number;
  now: number;
}

/** A user's history after it has been replayed. */
export interface Examination {
  replay: Replay;
  /** Newest first. */
  open: OpenFinding[];
  addressChanges: Map<number, AddressChange>;
}

/** While an address gets no codes, the change that set it is a finding at any age, so that an admin can accept it. */
async function changeThatStopsCodes(reader: Reader, userId: string): Promise<AuditEvent | undefined> {
  if (!(await findUser(reader, userId))?.codesStopped) return undefined;
  for (let before: number | undefined; ; ) {
    const page = await readEvents(reader, { userId, before, newestFirst: true });
    const change = page.find(changesAddress);
    if (change || page.length === 0) return change;
    before = page.at(-1)?.Sequence;
  }
}

export async function examine(reader: Reader, { userId, since }: Question): Promise<Examination> {
  const events = await eventsAround(reader, userId, since);
  const stopping = await changeThatStopsCodes(reader, userId);
  const moved = events.filter(changesAddress).flatMap(({ UserID }) => UserID ?? []);
  const addressChanges = await addressChangesOf(reader, [...new Set(stopping ? [userId, ...moved] : moved)]);
  const replay = new Replay(userId, events, addressChanges);
  await inChunks(events, (chunk) => {
    for (const event of chunk) replay.take(event);
  });
  const { open } = replay;
  if (stopping && !open.some(({ event }) => event.Sequence === stopping.Sequence)) {
    open.push({ kind: "address-changed", event: stopping, bySuspect: false, givesControl: false });
  }
  return { replay, open: open.sort((one, other) => other.event.Sequence - one.event.Sequence), addressChanges };
}

/** Deleting a user ends their findings, but closes none of their accounts at the targets. */
function targetsLeftOpen({ kind, event, shutOutBy, restoredAt = new Set() }: OpenFinding, all: string[]): string[] {
  if (delaysDisable(event) && event.After?.DisableDate === undefined && shutOutBy === undefined) return all;
  if (event.Type === "user.account.unlinked" || event.Type === "user.account.dismissed")
    return [String(event.After?.Target)];
  return kind === "user-let-in" || kind === "address-changed" ? [...restoredAt].sort() : [];
}

/** Whether an open finding matters as things are now. One that does not may matter again later. */
async function isInEffect(
  reader: Reader,
  finding: OpenFinding,
  user: User | undefined,
  leftOpen: string[],
  now: number,
): Promise<boolean> {
  const { kind, event, shutOutBy, coveredBy } = finding;
  if (coveredBy && !coveredBy.accepted) return false;
  if (event.UserID === undefined) return true;
  if (!user) return leftOpen.length > 0;
  const staysOut = shutOutBy !== undefined && isLockedOrDisabled(user.status, now);
  if (kind === "user-let-in") return !staysOut;
  if (kind === "user-created") return !staysOut && !isLockedOrDisabled(user.status, Number.POSITIVE_INFINITY);
  if (kind !== "token-created") return true;
  const live = "SELECT 1 FROM api_tokens WHERE id = ? AND (expires_at IS NULL OR expires_at > ?)";
  return (await reader.get(live, [String(event.After?.TokenID), now])) !== undefined;
}

function describe(
  finding: OpenFinding,
  user: User | undefined,
  leftOpen: string[],
  reviewedId: string,
  change?: AddressChange,
): Finding {
  const { kind: Kind, event: Event, bySuspect } = finding;
  const byOwnLogin = Event.ActorID === reviewedId && Kind !== "provider-linked" && !usesMailedCode(Event);
  return {
    Kind,
    Event,
    PreviousEmail: change?.before,
    Indirect: (bySuspect && Event.ActorID !== reviewedId) || undefined,
    ToThem: (Event.UserID === reviewedId && LOGIN_KINDS.includes(Kind) && !byOwnLogin) || undefined,
    CodesStopped: (Kind === "address-changed" && user?.codesStopped && change?.isLatest !== false) || undefined,
    Targets: leftOpen.length > 0 ? leftOpen : undefined,
  };
}

/** What an intruder in this account may have left behind since a time, and what was done to the account's ways in. */
export async function review(reader: Reader, question: Question): Promise<Review> {
  const { userId, callerId, now } = question;
  const { replay, open, addressChanges } = await examine(reader, question);
  const targets = (await storedTargets(reader)).map(({ row }) => row.name);
  const findings: Finding[] = [];
  await inChunks(open, async (chunk) => {
    if (findings.length > LIMITS.page) return;
    const ids = chunk.flatMap(({ event }) => event.UserID ?? []);
    const users = new Map((await findUsers(reader, `id ${reader.dialect.anyOf}`, [ids])).map((one) => [one.id, one]));
    for (const finding of chunk) {
      const { UserID = "", Sequence } = finding.event;
      const user = users.get(UserID);
      const leftOpen = user ? [] : targetsLeftOpen(finding, targets);
      if (await isInEffect(reader, finding, user, leftOpen, now))
        findings.push(describe(finding, user, leftOpen, userId, addressChanges.get(Sequence)));
    }
  });
  const shown = findings.slice(0, LIMITS.page);
  const events = await withTokenNames(
    reader,
    shown.map(({ Event }) => Event),
  );
  return {
    Findings: shown.map((finding, index) => ({ ...finding, Event: events[index] ?? finding.Event })),
    More: findings.length > LIMITS.page || undefined,
    CallerIsSuspect: (callerId !== userId && replay.isSuspect(callerId, now)) || undefined,
  };
}
