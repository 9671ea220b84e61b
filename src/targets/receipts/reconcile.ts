import { DAY } from "../../common/time.js";
import { type AccountRow, isAtFormerSystem } from "../inventory/account-rows.js";
import type { Facts } from "../inventory/facts.js";
import { isAddressExempt } from "../matching.js";
import { causeOf, type StepContext, takeSteps } from "./account-steps.js";
import { forgotten, isOurs } from "./block.js";
import type { Outcome } from "./decide.js";
import { addressMayBeReused } from "./desired-state.js";
import { type Ending, LEAVES_OUR_BLOCK } from "./endings.js";
import type { Action } from "./plan.js";
import type { ReceiptRow } from "./rows.js";
import { type AccountResult, type Summary, summarize, summarizeExemptAddress } from "./summarize.js";
import { Survey, type SurveyContext } from "./survey.js";

export type ReconcileContext = StepContext & SurveyContext;

/** How long a restore goes on looking for a directory's account that has gone missing. */
const SEARCH_FOR_LOST_ACCOUNT = 7 * DAY;

type ActionResult = Omit<AccountResult, "block" | "isTheirs">;

/** Also where the block has failed or is someone else's, since a session may outlast either. */
async function endSessions({ driver, ledger }: ReconcileContext, result: ActionResult): Promise<ActionResult> {
  const { account, seen, outcome } = result;
  const block = ledger.blockOf(account);
  if (!seen) return result;
  if (!driver.endSessions) return { ...result, sessions: "unsupported" };
  if (block.phase === "read-back" && block.sessions) return { ...result, sessions: block.sessions };
  try {
    const sessions = await driver.endSessions(seen);
    // While the account is open, new sessions can begin, so each try must end them again.
    if (block.phase === "read-back") ledger.noteBlock(account, { ...block, sessions });
    return { ...result, sessions };
  } catch (error) {
    const cause = `The sessions there could not be ended. ${causeOf(error)}`;
    return { ...result, sessions: "failed", outcome: outcome.is === "failed" ? outcome : { is: "failed", cause } };
  }
}

async function block(context: ReconcileContext, survey: Survey, account: AccountRow): Promise<ActionResult> {
  if (context.ledger.isBeingRestoredByOther(account)) return { account, outcome: { is: "busy" } };
  const reading = await survey.read(account);
  if ("failure" in reading) return { account, outcome: { is: "failed", cause: reading.failure } };
  const result = await takeSteps(context, { goal: "block", searchesUntil: 0 }, account, reading.seen);
  return endSessions(context, { account, ...result });
}

function spare(account: AccountRow): ActionResult {
  return { account, outcome: { is: account.state === "gone" ? "missing" : "spared" } };
}

async function restore(
  context: ReconcileContext,
  survey: Survey,
  { reason, because }: Extract<Action, { do: "restore" }>,
  wantedAt: number,
): Promise<ActionResult> {
  const { target, ledger } = context;
  const account = survey.accountOf(reason);
  if (ledger.isBeingRestoredByOther(account)) return { account, outcome: { is: "busy" } };
  const before = ledger.blockOf(account);
  const reading = await survey.read(account);
  // Where there is nothing to undo, only the receipt's list of accounts needs the read.
  if ("failure" in reading && isOurs(before)) return { account, outcome: { is: "failed", cause: reading.failure } };
  const searchesUntil = because === "let-in" ? wantedAt + SEARCH_FOR_LOST_ACCOUNT : 0;
  const seen = "seen" in reading ? reading.seen : undefined;
  const result = await takeSteps(context, { goal: "restore", searchesUntil }, account, seen);
  const wasRestoredByOther = before.phase === "none" && (before.restoreSentAt ?? 0) >= wantedAt;
  const isOutOfReach = !seen && isOurs(before) && isAtFormerSystem(target, account);
  const ending = wasRestoredByOther ? "restored" : isOutOfReach && "former-system";
  const outcome: Outcome = ending ? { is: "ended", ending } : result.outcome;
  if (outcome.is === "ended" && LEAVES_OUR_BLOCK.includes(outcome.ending)) ledger.forgetOnlyWhenTold(account);
  return { account, seen: result.seen, outcome };
}

function leave(
  { ledger }: ReconcileContext,
  survey: Survey,
  { reason, ending }: Extract<Action, { do: "leave" }>,
): ActionResult {
  const account = survey.accountOf(reason);
  // Another holder that remains must still know what to undo.
  if (reason.others.length === 0) ledger.noteBlock(account, forgotten(ledger.blockOf(account)));
  return { account, outcome: { is: "ended", ending } };
}

/**
 * Ends the reasons whose accounts need no more care. Each stays in the store while a receipt has yet to tell how it ended:
 * until a restore is over, or for a block that is left on a former account of theirs, until they are let back in.
 */
function endReasons({ ledger }: ReconcileContext, results: AccountResult[], left: Set<string>, isLetIn: boolean): void {
  const endingOf = ({ account, outcome, block }: AccountResult): Ending | undefined =>
    outcome.is === "ended" && (block.phase === "none" || left.has(account.block_key)) ? outcome.ending : undefined;
  const isOver = isLetIn && results.every(endingOf);
  for (const result of results) {
    const ending = endingOf(result);
    if (!ending) continue;
    const isWorthTelling = isLetIn ? !isOver : LEAVES_OUR_BLOCK.includes(ending);
    if (isWorthTelling) ledger.noteReason(result.account, ending);
    else ledger.dropReason(result.account);
  }
}

/**
 * One try at making a user's accounts at a target what their status asks for: survey, plan, act, and sum up.
 * Throws if the target asks us to wait, or if another change has come first.
 */
export async function reconcile(context: ReconcileContext, receipt: ReceiptRow, facts: Facts): Promise<Summary> {
  const { target, ledger, clock } = context;
  if (facts.address !== null && isAddressExempt(target, facts.address)) {
    if (receipt.wanted === "blocked") return summarizeExemptAddress(receipt, facts);
    facts.address = null;
  }
  ledger.know([], facts.reasons);
  const wishes = { holdsBlocks: receipt.hold_blocks === 1, userIsDeleted: receipt.deleted_at !== null };
  const survey = new Survey(context, facts, wishes, addressMayBeReused(receipt, clock()));
  const { claims, actions } = await survey.run();
  ledger.noteClaims(claims);
  const blocked = actions.flatMap((action) => (action.do === "block" ? action.account : []));
  for (const account of blocked) ledger.noteReason(account);

  const results: ActionResult[] = [];
  const left = new Set<string>();
  for (const action of actions) {
    if (action.do === "block") results.push(await block(context, survey, action.account));
    if (action.do === "spare") results.push(spare(action.account));
    if (action.do === "restore") results.push(await restore(context, survey, action, receipt.wanted_at));
    if (action.do === "leave") results.push(leave(context, survey, action));
    if (action.do === "leave") left.add(action.reason.row.block_key);
  }
  for (const reason of facts.reasons) {
    const { ending, block_key } = reason.row;
    if (ending === null || blocked.some((account) => account.block_key === block_key)) continue;
    results.push({ account: survey.accountOf(reason), outcome: { is: "ended", ending } });
    left.add(block_key);
  }

  const complete = results.map((result) => ({
    ...result,
    block: ledger.blockOf(result.account),
    isTheirs:
      result.account.owner_id === facts.userId || claims.some(({ account }) => account.id === result.account.id),
  }));
  endReasons(context, complete, left, receipt.wanted === "restored");
  return summarize(target, receipt, { results: complete, actions, searchFailure: survey.searchFailure });
}
