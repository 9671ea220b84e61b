import { type Background, repeat } from "../../common/repeat.js";
import { askedWait } from "../../common/retry-after.js";
import { DAY, MINUTE, SECOND } from "../../common/time.js";
import type { TargetContext } from "../receipts/worker.js";
import { readTargetRow } from "../rules.js";
import { probe } from "./check.js";
import { cleanUpDrill, runDrill } from "./drill.js";
import { recordProbe } from "./state.js";
import { hasTestBlocks } from "./test-account.js";

/** The clock can jump, so it is read this often instead of setting one long timer. */
const TICK_MS = 200;

/** Resolves to whether the target is well. While a fault in the set-up is known, that is tested again too. */
async function probeOnce({ site, target, log, pause }: TargetContext, stopping: AbortSignal): Promise<boolean> {
  const { probe_error, problems } = await readTargetRow(site.db, target.name);
  const driver = target.openDriver();
  const close = (): void => driver.close();
  stopping.addEventListener("abort", close);
  const result = await probe(target, driver, { testsSetUp: problems !== "[]" });
  stopping.removeEventListener("abort", close);
  close();
  if (stopping.aborted) return false;
  await recordProbe(site, target, result);
  if (!("error" in result)) return true;
  pause.extend(askedWait(result.cause), { keepsTurn: true });
  if (result.error !== probe_error)
    log.warn({ target: target.name, reason: result.error }, "A probe of a target failed");
  return false;
}

/** Resolves to false if another drill is under way. After a crash, its lease lasts some seconds more. */
async function keepDrilling(context: TargetContext, stopping: AbortSignal): Promise<boolean> {
  const { site, target } = context;
  const { drill_account, drilled_at } = await readTargetRow(site.db, target.name);
  if (target.drill && drill_account !== null && Math.abs(site.clock() - (drilled_at ?? 0)) >= DAY) {
    return (await runDrill(context, JSON.parse(drill_account), stopping)) !== undefined;
  }
  return !(await hasTestBlocks(site.db, target.name)) || cleanUpDrill(context, stopping);
}

/** Probes a target now and every `recheckSeconds`, repeats its drill daily, and cleans up after an interrupted one. */
export function monitor(context: TargetContext): Background[] {
  const { site, target, log, pause } = context;
  let probedAt = Number.NEGATIVE_INFINITY;
  let drillMayBeDue = false;
  const keepProbing = async (stopping: AbortSignal): Promise<void> => {
    const now = site.clock();
    if (Math.abs(now - probedAt) < Math.max(target.recheckSeconds * SECOND, pause.current() ? MINUTE : 0)) return;
    probedAt = now;
    // A drill at a target that is down would fail, and keep it failing for a day after it is back.
    drillMayBeDue = await probeOnce(context, stopping);
  };
  // A drill can take minutes, and must not hold up the probes.
  const drillWhenDue = async (stopping: AbortSignal): Promise<void> => {
    if (!drillMayBeDue || pause.current()) return;
    drillMayBeDue = false;
    if (!(await keepDrilling(context, stopping))) drillMayBeDue = true;
  };
  const report = (error: unknown): void =>
    log.warn({ target: target.name, err: error }, "A target's health cannot be stored");
  return [repeat(TICK_MS, keepProbing, report), repeat(TICK_MS, drillWhenDue, report)];
}
