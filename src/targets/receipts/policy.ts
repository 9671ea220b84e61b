import type { Facts } from "../inventory/facts.js";
import { isNeverBlocked } from "../matching.js";
import type { Rules } from "../rules.js";
import type { Ending } from "./endings.js";
import type { Action, Plan } from "./plan.js";
import type { Reason } from "./reasons.js";

/** What an admin has said of this user's blocks, beyond their status. */
export interface Wishes {
  holdsBlocks: boolean;
  userIsDeleted: boolean;
}

/** Another holder's reason keeps the account blocked, and that holder restores it in the end. */
export function keptByOthers({ others }: Reason, userId?: string): Ending | undefined {
  const other = others.find(({ in_force }) => in_force);
  if (!other) return undefined;
  return other.user_id === null || other.user_id === userId ? "kept-for-other-target" : "kept-for-other-user";
}

function permitted(action: Action, rules: Rules, facts: Facts, wishes: Wishes): Action {
  if (action.do === "block") {
    const { account } = action;
    return isNeverBlocked(account.exempt) ? { do: "spare", account } : action;
  }
  if (action.do !== "restore") return action;
  const { reason, because } = action;
  if (wishes.userIsDeleted) return { do: "leave", reason, ending: "user-deleted" };
  const account = facts.accounts.get(reason.row.account_key);
  if (wishes.holdsBlocks && because === "let-in" && account)
    return permitted({ do: "block", account }, rules, facts, wishes);
  const ending = rules.restore ? keptByOthers(reason, facts.userId) : "no-restore";
  return ending ? { do: "leave", reason, ending } : action;
}

/** Holds a plan against `never`, `restore`, holds and other reasons. Nothing is written to a target that has not passed here. */
export function applyPolicy({ claims, actions }: Plan, rules: Rules, facts: Facts, wishes: Wishes): Plan {
  return { claims, actions: actions.map((action) => permitted(action, rules, facts, wishes)) };
}
