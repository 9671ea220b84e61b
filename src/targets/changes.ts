import type { Statements } from "../db/database.js";
import type { UserChange } from "../users/site.js";
import { eraseAccountsOf } from "./inventory/erase.js";
import { knownTargets, recordDesiredStates } from "./receipts/desired-state.js";
import { eraseNamesInPastBlocks } from "./receipts/history.js";

/** Writes all that follows for the targets from changes to users, in the transaction that makes those changes. */
export async function recordNews(tx: Statements, news: UserChange[]): Promise<void> {
  const targets = await knownTargets(tx);
  if (targets.length === 0) return;
  const complete: UserChange[] = [];
  for (const item of news) complete.push(item.what === "deleted" ? await eraseAccountsOf(tx, item) : item);
  await recordDesiredStates(tx, targets, complete);
  const deleted = news.filter(({ what }) => what === "deleted").map(({ user }) => user.id);
  if (deleted.length > 0) await eraseNamesInPastBlocks(tx, deleted);
}
