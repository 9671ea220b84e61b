import { setTimeout as sleep } from "node:timers/promises";
import type { DrillResult } from "../../api/targets.js";
import { Lease } from "../../db/lease.js";
import type { RemoteRef } from "../kinds/kind.js";
import type { StepContext } from "../receipts/account-steps.js";
import { Ledger } from "../receipts/ledger.js";
import { drillHolder } from "../receipts/reasons.js";
import type { TargetContext } from "../receipts/worker.js";
import { Drill } from "./drill-steps.js";
import { recordDrill } from "./state.js";
import { restoreTestAccounts } from "./test-account.js";

type Context = Pick<TargetContext, "site" | "target" | "log">;

/** Resolves to undefined while another drill of this target is under way, on any node. */
async function alone<Result>(
  context: Context,
  stopping: AbortSignal | undefined,
  work: (newContext: () => StepContext, lease: Lease) => Promise<Result>,
): Promise<Result | undefined> {
  const { site, target } = context;
  const lease = await Lease.take(site.db, `drill ${target.name}`);
  if (!lease) return undefined;
  const driver = target.openDriver();
  const stop = (): void => lease.abort();
  lease.lost.addEventListener("abort", () => driver.close());
  stopping?.addEventListener("abort", stop);
  try {
    stopping?.throwIfAborted();
    const pause = (milliseconds: number): Promise<void> => sleep(milliseconds, undefined, { signal: lease.lost });
    // A lock may change the account between two steps, so each step reads the store anew.
    const newContext = (): StepContext => {
      const ledger = new Ledger(site, target, lease, drillHolder(target.name));
      return { target, driver, ledger, clock: site.clock, sleep: pause, beforeBlock: () => ledger.beforeBlock() };
    };
    return await work(newContext, lease);
  } finally {
    stopping?.removeEventListener("abort", stop);
    await lease.release();
  }
}

/** Blocks and restores the test account, which is looked for by its address unless `known`. */
export function runDrill(
  context: Context,
  known?: RemoteRef,
  stopping?: AbortSignal,
): Promise<DrillResult | undefined> {
  const { site, target } = context;
  return alone(context, stopping, async (newContext, lease) => {
    if (!target.drill) throw new Error("The target has no test account.");
    const drill = new Drill(site, newContext, target.drill);
    await drill.run(known);
    const { steps, account, loginWorked } = drill;
    const failed = steps.filter(({ Passed }) => !Passed);
    const error = failed.map(({ Step, Detail }) => `Step ${Step}: ${Detail}`).join(" ");
    const passedOn = failed.length === 0 && account && { id: account.id, location: account.location };
    // A drill that a shutdown has cut off says nothing of the target.
    if (!lease.lost.aborted) await recordDrill(site, target.name, passedOn ? { passedOn } : { error, loginWorked });
    return { Passed: Boolean(passedOn), Steps: steps };
  });
}

/** Opens a test account that an interrupted drill has left blocked. Resolves to false while a drill is under way. */
export async function cleanUpDrill(context: Context, stopping: AbortSignal): Promise<boolean> {
  const report = (error: unknown): void =>
    context.log.warn({ target: context.target.name, err: error }, "A drill's test account may still be blocked");
  return (
    (await alone(context, stopping, (newContext) =>
      restoreTestAccounts(context.site.db, newContext())
        .catch(report)
        .then(() => true),
    )) ?? false
  );
}
