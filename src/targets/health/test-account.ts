import type { Reader } from "../../db/database.js";
import { type AccountRow, accountKey, accountsByKey } from "../inventory/account-rows.js";
import { withRead } from "../inventory/sighting.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { readAccount, type StepContext, takeSteps } from "../receipts/account-steps.js";
import { isOurs } from "../receipts/block.js";
import { ENDINGS } from "../receipts/endings.js";
import { keptByOthers } from "../receipts/policy.js";
import { accountOfReason } from "../receipts/reason-account.js";
import { drillHolder, readBlocks, readReasons } from "../receipts/reasons.js";

// A drill is one more reason to keep an account blocked. It is stored before the write, so it is undone even after a crash.

/** Resolves to what the target then shows. Throws if it is not blocked. */
export async function blockTestAccount(
  db: Reader,
  context: StepContext,
  found: RemoteAccount,
): Promise<RemoteAccount | undefined> {
  const { target, ledger } = context;
  const key = accountKey(target.name, found.id);
  const account: AccountRow = withRead(target, (await accountsByKey(db, [key])).get(key), found);
  ledger.know((await readBlocks(db, [found.id])).get(found.id) ?? []);
  if (ledger.isBeingRestoredByOther(account)) throw new Error("The test account is being restored. Try again.");
  ledger.noteSighting(key, found);
  ledger.noteReason(account);
  const goal = { goal: "block", searchesUntil: 0 } as const;
  const { outcome, seen } = await takeSteps(context, goal, account, await readAccount(context, account));
  if (!isOurs(ledger.blockOf(account))) ledger.dropReason(account);
  await ledger.finish();
  if (outcome.is !== "blocked") throw new Error(outcome.is === "failed" ? outcome.cause : "The test account is gone.");
  return seen;
}

export async function hasTestBlocks(db: Reader, target: string): Promise<boolean> {
  return (await db.get("SELECT 1 FROM block_reasons WHERE holder = ? LIMIT 1", [drillHolder(target)])) !== undefined;
}

/** Undoes what drills have blocked. Throws if that fails. */
export async function restoreTestAccounts(db: Reader, context: StepContext): Promise<void> {
  const { target, ledger } = context;
  const holder = drillHolder(target.name);
  const reasons = (await readReasons(db, [holder])).get(holder) ?? [];
  const accounts = await accountsByKey(
    db,
    reasons.map(({ row }) => row.account_key),
  );
  ledger.know([], reasons);
  for (const reason of reasons) {
    const account = accountOfReason(target, reason, accounts);
    const kept = keptByOthers(reason);
    const { outcome } = kept
      ? ({ outcome: { is: "ended", ending: kept } } as const)
      : await takeSteps(context, { goal: "restore", searchesUntil: 0 }, account, await readAccount(context, account));
    if (kept || ledger.blockOf(account).phase === "none") ledger.dropReason(account);
    await ledger.finish();
    if (outcome.is === "failed") throw new Error(outcome.cause);
    if (outcome.is === "ended" && outcome.ending !== "restored" && outcome.ending !== "nothing-to-undo")
      throw new Error(ENDINGS[outcome.ending]);
  }
}
