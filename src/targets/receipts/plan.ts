import type { AccountRow } from "../inventory/account-rows.js";
import { type Claim, claimsOf } from "../inventory/claims.js";
import { type Facts, ownAccounts } from "../inventory/facts.js";
import { possibleAccounts, type Sign } from "../inventory/possible.js";
import type { Rules } from "../rules.js";
import type { Ending } from "./endings.js";
import type { Reason } from "./reasons.js";

/** What is to happen with one account. `leave` and `spare` come only from the policy. */
export type Action =
  | { do: "block"; account: AccountRow }
  /** It is theirs, and must not be blocked. */
  | { do: "spare"; account: AccountRow }
  /** It may be theirs. With `isOverLimit`, only `maxAccounts` keeps it from being so. */
  | { do: "ask"; account: AccountRow; sign: Sign; isOverLimit: boolean }
  | { do: "restore"; reason: Reason; because: "let-in" | "not-theirs" }
  /** The reason ends, and nothing is written. */
  | { do: "leave"; reason: Reason; ending: Ending };

export interface Plan {
  /** The accounts that become theirs now. */
  claims: Claim[];
  actions: Action[];
}

/**
 * The one place that decides which accounts at a target a user's status concerns. It reads and writes nothing.
 *
 * With an address in the facts, the user is shut out: all their accounts are blocked, and a person is asked about those
 * that may be theirs. Without one they are let in. Any other account that is kept blocked for them is restored.
 */
export function plan(rules: Rules, facts: Facts, addressMayBeReused: boolean): Plan {
  const { claims, overLimit } = claimsOf(rules, facts, addressMayBeReused);
  const own = [...ownAccounts(facts), ...claims.map(({ account }) => account)];
  const ownHere = own.filter(({ target }) => target === rules.name);
  const isShutOut = facts.address !== null;
  const restores = facts.reasons.flatMap((reason): Action[] => {
    const isTheirs = ownHere.some(({ block_key }) => block_key === reason.row.block_key);
    if (reason.row.ending !== null || (isTheirs && isShutOut)) return [];
    return [{ do: "restore", reason, because: isTheirs ? "let-in" : "not-theirs" }];
  });
  if (!isShutOut) return { claims, actions: restores };
  const blocks = ownHere.map((account): Action => ({ do: "block", account }));
  const questions = possibleAccounts(rules.name, facts, own).map(
    ({ account, sign }): Action => ({ do: "ask", account, sign, isOverLimit: overLimit.includes(account) }),
  );
  return { claims, actions: [...blocks, ...questions, ...restores] };
}

/** The questions that a person must answer before the user counts as shut out. */
export function openQuestions(actions: Action[]): Extract<Action, { do: "ask" }>[] {
  return actions.filter((action) => action.do === "ask").filter(({ account }) => account.state === "open");
}
