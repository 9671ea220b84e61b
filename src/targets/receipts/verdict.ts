import type { Receipt, ReceiptReason, Verdict } from "../../api/targets.js";
import { inWords, plural } from "../../common/text.js";
import { isDisabled, isLockedOrDisabled } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";
import type { ConfiguredTarget } from "../rules.js";

function targetsOf(receipts: Receipt[], fits: (receipt: Receipt) => boolean): string[] {
  return receipts.filter(fits).map(({ Target }) => Target);
}

function sentences(...parts: (string | false)[]): string {
  return parts.filter(Boolean).join(" ");
}

interface Wording {
  /** `waiting` passes by itself. With `unproven`, no way in has been seen. */
  group: "waiting" | "unproven" | "open";
  cause: string;
  advice: string;
}

const SEE_RECEIPT = "Its receipt says what to fix.";
const SEE_HEALTH = "The target's health says what to fix.";
const UNDER_WAY: Wording = { group: "waiting", cause: "", advice: "" };
const open = (cause: string, advice: string): Wording => ({ group: "open", cause, advice });
const unproven = (cause: string, advice: string): Wording => ({ group: "unproven", cause, advice });

const WORDINGS: Record<ReceiptReason, Wording> = {
  waiting: UNDER_WAY,
  "awaiting-scan": UNDER_WAY,
  "block-failed": open("the block is failing", SEE_RECEIPT),
  "restore-failed": open("no block is wanted there", "Lock or disable them again."),
  "no-answer": unproven("it does not answer", SEE_HEALTH),
  "stale-evidence": unproven("it has not answered lately", SEE_HEALTH),
  "scan-failed": open("the scan for their accounts is failing", SEE_HEALTH),
  "too-many-accounts": open("too many accounts have their address", "Say which accounts are theirs."),
  "possible-account": open("an open account may be theirs", "Say which accounts are theirs."),
  "no-effect": open("the block may have no effect", SEE_RECEIPT),
  "no-password": open("the blocked entry may not be their login", SEE_RECEIPT),
  "drill-login-worked": open("the block may have no effect", SEE_RECEIPT),
  "hidden-account": open("it does not show an account of theirs", SEE_RECEIPT),
  "may-be-hidden": open("no account was found, but it may hide accounts", "Look for their account there by hand."),
  exempt: open("the block was skipped", "Block the exempt account by hand."),
  held: open("only an earlier block is held there", "Lock or disable them again."),
  "target-removed": open("it is no longer a target", "Put the target back, or block the account by hand."),
  "not-sent": open("no block was sent there", 'Sync the target, unless its "on" or "fromScim" leaves this change out.'),
};

/** A target that is not done. */
interface Gap extends Wording {
  name: string;
}

function gapAt(name: string, receipt: Receipt | undefined, isConfigured: boolean): Gap[] {
  const reason = receipt?.Wanted === "blocked" ? receipt.Reason : isConfigured && "not-sent";
  if (!reason) return [];
  const lastSeen = receipt?.LastSeenBlocked ? `; last seen blocked at ${receipt.LastSeenBlocked}` : "";
  return [{ ...WORDINGS[reason], name, cause: WORDINGS[reason].cause + lastSeen }];
}

function verdictOfGaps(here: string, gaps: Gap[]): Verdict {
  const named = (wanted: Wording["group"]): string[] =>
    gaps.filter(({ group }) => group === wanted).map(({ name, cause }) => (cause ? `${name} (${cause})` : name));
  const [open, unproven, waiting] = [named("open"), named("unproven"), named("waiting")];
  const Targets = gaps.toSorted((one, other) => Number(!one.cause) - Number(!other.cause)).map(({ name }) => name);
  if (waiting.length === gaps.length) {
    const Text = `${here}. Still blocking in ${plural(waiting.length, "other system")}: ${inWords(waiting)}.`;
    return { State: "waiting", Text, Targets };
  }
  const Text = sentences(
    open.length > 0 && `May still get in at ${inWords(open)}.`,
    unproven.length > 0 && `There is no fresh proof from ${inWords(unproven)}.`,
    `${here}.`,
    waiting.length > 0 && `Still blocking at ${inWords(waiting)}.`,
    ...new Set(gaps.map(({ advice }) => advice)),
  );
  return { State: "open", Text, Targets };
}

function verdictOfLetIn(user: User, receipts: Receipt[]): Verdict {
  const holds = receipts.filter(({ HoldBlocks }) => HoldBlocks);
  const isTroubled = ({ State, Reason }: Receipt): boolean =>
    State === "unverified" || (State === "failing" && Reason !== "no-answer");
  const [held, heldFailing] = [targetsOf(holds, (receipt) => !isTroubled(receipt)), targetsOf(holds, isTroubled)];
  const pending = targetsOf(
    receipts,
    ({ Wanted, State, HoldBlocks }) =>
      !HoldBlocks && (Wanted === "blocked" || State === "waiting" || State === "failing"),
  );
  const left = targetsOf(
    receipts,
    ({ Wanted, State, Accounts }) =>
      Wanted === "restored" && State === "skipped" && Accounts.some(({ Blocked }) => Blocked),
  );
  const Text = sentences(
    user.state === "registered"
      ? "Can get in: this person is not locked or disabled."
      : "This signup is not activated, and is not locked or disabled.",
    user.status.schedule !== null && "Their disable is scheduled.",
    held.length > 0 && `The block at ${inWords(held)} stays until an admin releases it.`,
    heldFailing.length > 0 && `The block at ${inWords(heldFailing)} is to be held, but may have no effect.`,
    pending.length > 0 && `The account at ${inWords(pending)} is not restored yet.`,
    left.length > 0 && `An account at ${inWords(left)} was left blocked.`,
  );
  return { State: "active", Text, Targets: [...held, ...heldFailing, ...pending, ...left] };
}

function textOfShutOut(here: string, blocks: Receipt[], targets: readonly ConfiguredTarget[]): string {
  const isWatched = ({ Target }: Receipt): boolean => targets.some(({ row }) => row.name === Target);
  const watched = blocks.filter(isWatched);
  const isBlocked = ({ State, Accounts }: Receipt): boolean =>
    State === "confirmed" || Accounts.some(({ Blocked }) => Blocked);
  const blocked = targetsOf(watched, isBlocked);
  const absent = targetsOf(watched, (receipt) => !isBlocked(receipt) && receipt.Detail === undefined);
  const vanished = targetsOf(watched, (receipt) => !isBlocked(receipt) && receipt.Detail !== undefined);
  const unwatched = targetsOf(blocks, (receipt) => !isWatched(receipt) && isBlocked(receipt));
  const withSessions = targetsOf(watched, ({ Sessions }) => Sessions === "unsupported");
  return sentences(
    targets.length === 0
      ? `${here}. No other system is connected, so none is blocked.`
      : `Cannot log in. ${here}${blocked.length > 0 ? `, and blocked at ${inWords(blocked)}` : ""}.`,
    absent.length > 0 && `There is no account at ${inWords(absent)}.`,
    vanished.length > 0 && `The account at ${inWords(vanished)} has been deleted, or is hidden from Lockkeeper.`,
    unwatched.length > 0 && `Nothing watches the block at ${inWords(unwatched)}, which is no longer a target.`,
    withSessions.length > 0 && `Sessions that are already open at ${inWords(withSessions)} may go on.`,
  );
}

/** Answers "can this person still get in, and where?". `user` is undefined once they are deleted. */
export function verdictOf(
  user: User | undefined,
  receipts: Receipt[],
  targets: readonly ConfiguredTarget[],
  now: number,
): Verdict {
  if (user && !isLockedOrDisabled(user.status, now)) return verdictOfLetIn(user, receipts);
  const here = `${user ? (isDisabled(user.status, now) ? "Disabled" : "Locked") : "Deleted"} in Lockkeeper`;
  const configured = targets.toSorted((one, other) => one.row.position - other.row.position).map(({ row }) => row.name);
  const gaps = [...new Set([...configured, ...receipts.map(({ Target }) => Target)])].flatMap((name) =>
    gapAt(
      name,
      receipts.find(({ Target }) => Target === name),
      configured.includes(name),
    ),
  );
  if (gaps.length > 0) return verdictOfGaps(here, gaps);
  const blocks = receipts.filter(({ Wanted }) => Wanted === "blocked");
  const unscanned = targets
    .filter(({ row }) => row.list_place === null || row.scan_failures > 0)
    .map(({ row }) => row.name);
  const green = { State: "shut-out", Text: textOfShutOut(here, blocks, targets), Targets: [] } satisfies Verdict;
  if (unscanned.length === 0) return green;
  const limit = `There is no good scan of ${inWords(unscanned)}, so a second account under another address would be missed.`;
  return { ...green, Text: `${green.Text} ${limit}`, Unscanned: unscanned };
}
