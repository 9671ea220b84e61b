import type { Receipt, Verdict } from "../../api/targets.js";
import { inWords, plural } from "../../common/text.js";
import { isDisabled, isLockedOrDisabled } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";
import type { Target } from "../target.js";

function targetsOf(receipts: Receipt[], fits: (receipt: Receipt) => boolean): string[] {
  return receipts.filter(fits).map(({ Target }) => Target);
}

function sentences(...parts: (string | false)[]): string {
  return parts.filter(Boolean).join(" ");
}

/** Why a target is not done, or undefined if it is done or merely waiting. */
function wayIn(receipt: Receipt | undefined, target: Target | undefined): string | undefined {
  if (receipt?.Wanted !== "blocked") return target && "no block was sent there";
  switch (receipt.State) {
    case "failing":
      return "the block is failing";
    case "unverified":
      return "the block may have no effect";
    case "skipped":
      return "the block was skipped";
    case "not-found":
      return target?.kind.hidesAccounts ? "no account was found, but it may hide accounts" : undefined;
    default:
      return undefined;
  }
}

function verdictOfLetIn(user: User, receipts: Receipt[]): Verdict {
  const held = targetsOf(receipts, ({ State, HoldBlocks }) => Boolean(HoldBlocks) && State !== "failing");
  const heldFailing = targetsOf(receipts, ({ State, HoldBlocks }) => Boolean(HoldBlocks) && State === "failing");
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
    heldFailing.length > 0 && `The block at ${inWords(heldFailing)} is to be held, but is failing.`,
    pending.length > 0 && `The account at ${inWords(pending)} is not restored yet.`,
    left.length > 0 && `An account at ${inWords(left)} was left blocked.`,
  );
  return { State: "active", Text, Targets: [...held, ...heldFailing, ...pending, ...left] };
}

/** Answers "can this person still get in, and where?". `user` is undefined once they are deleted. */
export function verdictOf(
  user: User | undefined,
  receipts: Receipt[],
  targets: readonly Target[],
  now: number,
): Verdict {
  if (user && !isLockedOrDisabled(user.status, now)) return verdictOfLetIn(user, receipts);
  const here = `${user ? (isDisabled(user.status, now) ? "Disabled" : "Locked") : "Deleted"} in Lockkeeper`;
  const names = new Set([...targets.map(({ name }) => name), ...receipts.map(({ Target }) => Target)]);
  const open = [...names].flatMap((name) => {
    const reason = wayIn(
      receipts.find(({ Target }) => Target === name),
      targets.find((target) => target.name === name),
    );
    return reason ? [{ name, reason }] : [];
  });
  const blocks = receipts.filter(({ Wanted }) => Wanted === "blocked");
  const waiting = targetsOf(blocks, ({ State }) => State === "waiting");
  if (open.length > 0) {
    const Text = sentences(
      `May still get in at ${inWords(open.map(({ name, reason }) => `${name} (${reason})`))}.`,
      `${here}.`,
      waiting.length > 0 && `Still blocking at ${inWords(waiting)}.`,
    );
    return { State: "open", Text, Targets: [...open.map(({ name }) => name), ...waiting] };
  }
  if (waiting.length > 0) {
    const Text = `${here}. Still blocking in ${plural(waiting.length, "other system")}: ${inWords(waiting)}.`;
    return { State: "waiting", Text, Targets: waiting };
  }
  const isWatched = ({ Target }: Receipt): boolean => targets.some(({ name }) => name === Target);
  const watched = blocks.filter(isWatched);
  const isBlocked = ({ State, Accounts }: Receipt): boolean =>
    State === "confirmed" || Accounts.some(({ Blocked }) => Blocked);
  const blocked = targetsOf(watched, isBlocked);
  const absent = targetsOf(watched, (receipt) => !isBlocked(receipt) && receipt.Detail === undefined);
  const vanished = targetsOf(watched, (receipt) => !isBlocked(receipt) && receipt.Detail !== undefined);
  const unwatched = targetsOf(blocks, (receipt) => !isWatched(receipt) && isBlocked(receipt));
  const withSessions = targetsOf(watched, ({ Sessions }) => Sessions === "unsupported");
  const Text = sentences(
    targets.length === 0
      ? `${here}. No other system is connected, so none is blocked.`
      : `Cannot log in. ${here}${blocked.length > 0 ? `, and blocked at ${inWords(blocked)}` : ""}.`,
    absent.length > 0 && `There is no account at ${inWords(absent)}.`,
    vanished.length > 0 && `The account at ${inWords(vanished)} has been deleted, or is hidden from Lockkeeper.`,
    unwatched.length > 0 && `Nothing watches the block at ${inWords(unwatched)}, which is no longer a target.`,
    withSessions.length > 0 && `Sessions that are already open at ${inWords(withSessions)} may go on.`,
  );
  return { State: "shut-out", Text, Targets: [] };
}
