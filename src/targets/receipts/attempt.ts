import { askedWait } from "../../common/retry-after.js";
import type { Transaction } from "../../db/database.js";
import type { Lease } from "../../db/lease.js";
import type { Site } from "../../users/site.js";
import type { Facts } from "../inventory/facts.js";
import { describeFailure } from "../kinds/errors.js";
import { type TargetRow, updateTargetRow } from "../rules.js";
import { judge } from "./done.js";
import { Ledger, Outdated } from "./ledger.js";
import { type ReconcileContext, reconcile } from "./reconcile.js";
import { accountsOf, questionsOf, type ReceiptRow } from "./rows.js";
import type { Result } from "./schedule.js";
import { type Settlement, settle, withBlockUnderWay } from "./settle.js";

/** What all tries at one target share. */
export interface Workplace extends Pick<ReconcileContext, "target" | "driver" | "sleep" | "lookUp"> {
  site: Site;
  lease: Pick<Lease, "requireHeld">;
  /** Is told of each request to wait. Returns whether the receipt is to stay as it is, and keep its place in the queue. */
  postpones(row: ReceiptRow, error: unknown): boolean;
}

async function record(
  { site, target: rules }: Workplace,
  tx: Transaction,
  target: TargetRow,
  { row, events }: Settlement,
): Promise<ReceiptRow> {
  const origin = { source: "target", time: site.clock() } as const;
  for (const type of events) {
    const after = { Target: row.target, ...(type.endsWith(".failed") && { Reason: judge(row, rules) }) };
    if (type !== "target.leavers.unverified") site.audit.append(tx, origin, { type, userId: row.user_id, after });
    else if (!target.told_of_old_leavers++) {
      site.audit.append(tx, origin, { type, after });
      await updateTargetRow(tx, target.name, { told_of_old_leavers: 1 });
    }
  }
  const awaited_scan = row.reason === "scan-failed" ? target.last_ended_scan + 1 : (row.awaited_scan ?? 0);
  if (awaited_scan > target.awaited_scan) {
    target.awaited_scan = awaited_scan;
    await updateTargetRow(tx, target.name, { awaited_scan });
  }
  return row;
}

/**
 * Makes one try at a receipt, and stores its result. Resolves to undefined if the receipt is still due, because another
 * change came first or the target asked for a short pause. Throws if nothing can be stored.
 */
export async function attempt(workplace: Workplace, row: ReceiptRow, facts: Facts): Promise<Result | undefined> {
  const { site, target, lease } = workplace;
  const { clock } = site;
  const ledger = new Ledger(site, target, lease, row.id, row);
  const beforeBlock = (drifted: boolean): Promise<void> =>
    ledger.beforeBlock((stored, tx, state) =>
      record(workplace, tx, state, withBlockUnderWay(stored, drifted, clock())),
    );
  const startedAt = clock();
  let result: Result | undefined;
  try {
    result = { ...(await reconcile({ ...workplace, ledger, clock, beforeBlock }, row, facts)), startedAt };
  } catch (error) {
    const reason = row.wanted === "blocked" || row.hold_blocks ? "block-failed" : "restore-failed";
    const known = { accounts: accountsOf(row), questions: questionsOf(row), startedAt };
    if (!(error instanceof Outdated) && !workplace.postpones(row, error))
      result = { ...known, state: "failing", reason, detail: describeFailure(error), waitMs: askedWait(error) };
  }
  let isCurrent = false;
  try {
    await ledger.finish((stored, tx, state) => {
      isCurrent = stored.revision === row.revision;
      return result
        ? record(workplace, tx, state, settle({ tried: row, stored }, result, target, state, clock()))
        : stored;
    });
  } catch (error) {
    if (error instanceof Outdated) return undefined;
    throw error;
  }
  return isCurrent ? result : undefined;
}
