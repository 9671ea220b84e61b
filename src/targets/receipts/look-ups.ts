import { setImmediate as nextTurn } from "node:timers/promises";
import type { Database } from "../../db/database.js";
import type { AccountRow } from "../inventory/account-rows.js";
import { type Lookup, lookUpAccounts } from "../inventory/facts.js";
import type { Rules } from "../rules.js";
import { type KeyedBlock, readBlocks } from "./reasons.js";
import type { SurveyContext } from "./survey.js";

type Request = { lookup: Lookup; accountIds: string[] };
type Answer = [accounts: AccountRow[][], blocks: Map<string, KeyedBlock[]>];

/** Gives a survey's `lookUp`. The surveys that ask in the same turn share their queries. */
export function sharedLookUp(db: Database, rules: Rules): SurveyContext["lookUp"] {
  const read = async (requests: Request[]): Promise<Answer> => {
    await nextTurn();
    next = undefined;
    const [lookups, accountIds] = [requests.map(({ lookup }) => lookup), requests.flatMap((one) => one.accountIds)];
    return db.readTogether((reader) =>
      Promise.all([lookUpAccounts(reader, rules, lookups), readBlocks(reader, accountIds)]),
    );
  };
  let next: { requests: Request[]; answer: Promise<Answer> } | undefined;
  return async (lookup, accountIds) => {
    const requests = next?.requests ?? [];
    const index = requests.push({ lookup, accountIds }) - 1;
    next ??= { requests, answer: read(requests) };
    const [accounts, blocks] = await next.answer;
    return { accounts: accounts[index] ?? [], blocks: accountIds.flatMap((id) => blocks.get(id) ?? []) };
  };
}
