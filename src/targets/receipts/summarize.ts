import type { ReceiptReason, ReceiptState, SessionsResult } from "../../api/targets.js";
import { plural } from "../../common/text.js";
import { type AccountRow, isAtFormerSystem } from "../inventory/account-rows.js";
import type { Facts } from "../inventory/facts.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { accountName, EXEMPT_ADDRESS, EXEMPTIONS } from "../matching.js";
import type { Rules } from "../rules.js";
import { type Block, isOurs } from "./block.js";
import type { Outcome } from "./decide.js";
import { ENDINGS, LEAVES_OUR_BLOCK } from "./endings.js";
import { type Action, openQuestions } from "./plan.js";
import { accountsOf, type Question, type ReceiptRow, type ShownAccount } from "./rows.js";

// Turns the results for a user's accounts into what their receipt says. It reads and writes nothing.

/** How a try has ended for one account. With `busy`, another receipt's restore of it is on its way. */
export interface AccountResult {
  account: AccountRow;
  isTheirs: boolean;
  outcome: Outcome | { is: "spared" | "busy" };
  block: Block;
  /** The last read, if this try has made one. */
  seen?: RemoteAccount;
  sessions?: SessionsResult;
}

interface Status {
  state: ReceiptState;
  reason?: ReceiptReason;
  detail?: string;
}

export interface Summary extends Status {
  accounts: ShownAccount[];
  questions: Question[];
  sessions?: SessionsResult;
  /** The target was searched for the user's address. */
  hasSearched?: boolean;
  /** An account of theirs is gone that the last scan still has, so that list may lack its successor. */
  listIsOld?: boolean;
  /** An account was opened, even if the state is not `confirmed`. */
  restoredAny?: boolean;
  /** An account that is no longer theirs could not be restored yet. */
  hasUnfinishedRestore?: boolean;
  /** The latest time until which a write may still land. */
  mayLandUntil?: number;
}

interface Findings {
  results: AccountResult[];
  actions: Action[];
  searchFailure: string | undefined;
}

const MAX_NAMED = 5;
const MAX_QUESTIONS = 200;
/** The receipt shows the first of these that any account has. */
const SESSIONS_WORST_FIRST = ["failed", "unsupported", "requested", "ended"] as const;

const NO_PASSWORD =
  "The only entry with this address has no password, so it may be an address card and not the login. Find the entry that this person logs in with, and give it the address.";
const EARLIER_BLOCK_STAYS = "Our earlier block stays until the user is let back in.";
const HELD = "The block stays until an admin releases it. Change the password there first.";
const BUSY: Status = {
  state: "waiting",
  detail: "A restore of this account, for another user or target, is under way.",
};

function withOutcome(results: AccountResult[], ...kinds: AccountResult["outcome"]["is"][]): AccountResult[] {
  return results.filter(({ outcome }) => kinds.includes(outcome.is));
}

/** The name of someone else's account is left out, since only its owner's deletion erases it. */
function nameOf({ account, seen, isTheirs }: AccountResult): string {
  if (!isTheirs) return account.account_id;
  return seen ? accountName(seen) : account.name;
}

/** One text for each account that has one. Where that could be any of several accounts, the text starts with the name. */
function explain(results: AccountResult[], textOf: (result: AccountResult) => string | undefined): string | undefined {
  const texts = results.flatMap((result) => {
    const text = textOf(result);
    return text === undefined ? [] : results.length > 1 || !result.isTheirs ? `${nameOf(result)}: ${text}` : text;
  });
  return texts.slice(0, MAX_NAMED).join(" ") || undefined;
}

function failures(results: AccountResult[]): string | undefined {
  return explain(results, ({ outcome }) => (outcome.is === "failed" ? outcome.cause : undefined));
}

export function describeOverLimit(actions: Action[], { maxAccounts }: Rules): string | undefined {
  const open = openQuestions(actions).filter(({ isOverLimit }) => isOverLimit);
  if (open.length === 0) return undefined;
  const byAddress = actions.filter((action) => action.do === "block" && action.account.link_id === null);
  const names = open.slice(0, MAX_NAMED).map(({ account }) => account.name);
  const count = plural(open.length + byAddress.length, "account");
  return `${count} have this address, and "maxAccounts" is ${maxAccounts}. Not blocked: ${names.join("; ")}${open.length > MAX_NAMED ? "; and more" : ""}. First dismiss those that are not theirs, because the rest are blocked as soon as they fit the limit. Then link the others, or raise "maxAccounts".`;
}

/** A sign that the person may get in, although every block has been read back. */
function warningOf(rules: Rules, own: AccountResult[]): Status | undefined {
  const unverified = (reason: ReceiptReason, detail: string): Status => ({ state: "unverified", reason, detail });
  const blocked = withOutcome(own, "blocked");
  if (blocked.length === 0) return undefined;
  if (blocked.every(({ seen }) => seen?.hasNoPassword)) return unverified("no-password", NO_PASSWORD);
  const warning = explain(own, ({ outcome, seen, block }) => {
    const afterDrift = "hasDrifted" in block && block.hasDrifted ? seen?.warningAfterDrift : undefined;
    return outcome.is === "blocked" ? (seen?.warning ?? afterDrift) : undefined;
  });
  if (warning) return unverified("no-effect", warning);
  const hidden = withOutcome(own, "missing").find(
    ({ account, block }) => rules.hidesAccounts && block.phase !== "read-back" && !isAtFormerSystem(rules, account),
  );
  const advice = "so it may be open. If it was deleted there, dismiss it.";
  return hidden && unverified("hidden-account", `The target does not show their account ${nameOf(hidden)}, ${advice}`);
}

/** What keeps a block or a hold from being in place, if anything does. */
function troubleOf(rules: Rules, own: AccountResult[], { actions, searchFailure }: Findings): Status | undefined {
  const failure = searchFailure ?? failures(own);
  if (failure) return { state: "failing", reason: "block-failed", detail: failure };
  const overLimit = describeOverLimit(actions, rules);
  if (overLimit) return { state: "failing", reason: "too-many-accounts", detail: overLimit };
  return withOutcome(own, "busy").length > 0 ? BUSY : warningOf(rules, own);
}

function statusOfBlock(rules: Rules, own: AccountResult[], findings: Findings): Status {
  const trouble = troubleOf(rules, own, findings);
  if (trouble) return trouble;
  const { length } = openQuestions(findings.actions);
  if (length > 0) {
    const [subject, which] =
      length === 1 ? ["An open account", "whether it is"] : [plural(length, "open account"), "which are"];
    const detail = `${subject} there may be theirs. Say ${which} theirs: on their page, or with "users link" and "users dismiss".`;
    return { state: "unverified", reason: "possible-account", detail };
  }
  const spared = explain(own, ({ outcome, account: { exempt } }) =>
    outcome.is === "spared" && exempt ? EXEMPTIONS[exempt] : undefined,
  );
  if (spared) {
    const isBlockedByUs = withOutcome(own, "spared").some(({ block }) => isOurs(block));
    return { state: "skipped", reason: "exempt", detail: isBlockedByUs ? `${spared} ${EARLIER_BLOCK_STAYS}` : spared };
  }
  const blocked = withOutcome(own, "blocked");
  if (blocked.length > 0)
    return {
      state: "confirmed",
      detail: blocked.some(({ seen }) => !seen) ? "The target has dropped the account." : undefined,
    };
  const hasVanished = withOutcome(own, "missing").length > 0;
  return {
    state: "not-found",
    detail: hasVanished ? "The target no longer shows the account that was found earlier." : undefined,
  };
}

function statusOfRestore(results: AccountResult[]): Status {
  const failure = failures(results);
  if (failure) return { state: "failing", reason: "restore-failed", detail: failure };
  if (withOutcome(results, "busy").length > 0) return BUSY;
  if (results.length === 0) return { state: "skipped", detail: ENDINGS["nothing-to-undo"] };
  if (results.every(({ outcome }) => outcome.is === "ended" && outcome.ending === "restored"))
    return { state: "confirmed" };
  return {
    state: "skipped",
    detail: explain(results, ({ outcome }) => (outcome.is === "ended" ? ENDINGS[outcome.ending] : undefined)),
  };
}

/** Says what has become of the accounts that are no longer theirs, unless those are simply restored. */
function noteOnFormerAccounts(results: AccountResult[]): string | undefined {
  return explain(results, ({ isTheirs, outcome }) => {
    if (isTheirs) return undefined;
    if (outcome.is === "failed") return `It is no longer this user's, and is not yet restored. ${outcome.cause}`;
    const isLeft = outcome.is === "ended" && LEAVES_OUR_BLOCK.includes(outcome.ending);
    return isLeft ? `It is no longer this user's, and is not restored. ${ENDINGS[outcome.ending]}` : undefined;
  });
}

function statusOf(rules: Rules, { wanted }: ReceiptRow, findings: Findings): Status {
  const { results, actions, searchFailure } = findings;
  const own = results.filter(({ isTheirs, outcome }) => isTheirs && outcome.is !== "ended");
  const isHeld =
    searchFailure ||
    actions.some(
      (action) => action.do === "block" || action.do === "spare" || (action.do === "ask" && action.isOverLimit),
    );
  if (wanted === "restored" && !isHeld) return statusOfRestore(results);
  const status: Status =
    wanted === "blocked"
      ? statusOfBlock(rules, own, findings)
      : (troubleOf(rules, own, findings) ?? { state: "held", detail: HELD });
  return { ...status, detail: status.detail ?? noteOnFormerAccounts(results) };
}

function shown(result: AccountResult): ShownAccount[] {
  const { account, seen, outcome, isTheirs } = result;
  const wasNotRead =
    outcome.is === "failed" || outcome.is === "spared" || outcome.is === "busy" || outcome.is === "ended";
  const exists = seen || outcome.is === "blocked" || (wasNotRead && account.state !== "gone");
  const isMissed = outcome.is === "ended" && ["hidden", "lost", "former-system"].includes(outcome.ending);
  if (!isTheirs || !exists || isMissed) return [];
  const blocked = seen ? seen.state === "blocked" : outcome.is === "blocked" || account.state === "blocked";
  return [{ id: account.account_id, name: nameOf(result), blocked }];
}

export function summarize(rules: Rules, receipt: ReceiptRow, findings: Findings): Summary {
  const { results, actions, searchFailure } = findings;
  const questions = receipt.wanted === "blocked" ? openQuestions(actions).slice(0, MAX_QUESTIONS) : [];
  const isGone = ({ account, isTheirs }: AccountResult): boolean => isTheirs && account.listed === 1;
  const inCare = results.filter(({ block }) => block.phase !== "none");
  return {
    ...statusOf(rules, receipt, findings),
    accounts: results.flatMap(shown),
    questions: questions.map(({ account, sign }) => ({ key: account.id, sign })),
    sessions: SESSIONS_WORST_FIRST.find(
      (value) => receipt.wanted === "blocked" && results.some(({ sessions }) => sessions === value),
    ),
    hasSearched: receipt.address !== null && searchFailure === undefined,
    listIsOld: !rules.hidesAccounts && withOutcome(results, "missing").some(isGone),
    restoredAny: results.some(
      ({ isTheirs, outcome }) => isTheirs && outcome.is === "ended" && outcome.ending === "restored",
    ),
    mayLandUntil: Math.max(0, ...inCare.map(({ block }) => block.mayLandUntil ?? 0)),
    hasUnfinishedRestore: withOutcome(results, "failed", "busy").some(({ isTheirs }) => !isTheirs),
  };
}

/** For a user whose address is in `never`. The target is not asked about them. */
export function summarizeExemptAddress(receipt: ReceiptRow, { reasons }: Facts): Summary {
  const isBlockedByUs = reasons.some(({ row, block }) => row.ending === null && isOurs(block.state));
  const detail = isBlockedByUs ? `${EXEMPT_ADDRESS} ${EARLIER_BLOCK_STAYS}` : EXEMPT_ADDRESS;
  return { state: "skipped", reason: "exempt", detail, accounts: accountsOf(receipt), questions: [] };
}
