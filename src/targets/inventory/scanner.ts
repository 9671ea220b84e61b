import { type Background, pause } from "../../common/repeat.js";
import { askedWait } from "../../common/retry-after.js";
import { MINUTE, SECOND } from "../../common/time.js";
import type { Lease } from "../../db/lease.js";
import { describeFailure } from "../kinds/errors.js";
import type { TargetContext } from "../receipts/worker.js";
import { readTargetRow, requireSameRules, type TargetRow, updateTargetRow } from "../rules.js";
import { compareWithTarget, type Source } from "./compare.js";
import { importUsers } from "./import-users.js";
import { beginScan, finishScan, isRunning } from "./scan-state.js";
import { storeList, type Write } from "./store-list.js";
import { askForSweeps, sweepTarget } from "./sweep.js";

const PROGRESS_EVERY = SECOND / 2;
/** A target that asks to wait this often for one request will not let the scan finish. */
const MAX_WAITS = 20;

/** A pause that the target asks of the scan is not imposed on locks, which find out for themselves. */
async function askPatiently<Answer>(
  context: TargetContext,
  stopping: AbortSignal,
  request: () => Promise<Answer>,
): Promise<Answer> {
  for (let waits = 0; ; waits++) {
    while (context.pause.current() && !stopping.aborted) await pause(200, stopping);
    stopping.throwIfAborted();
    try {
      return await request();
    } catch (error) {
      if (askedWait(error) === 0 || waits === MAX_WAITS) throw error;
      await pause(askedWait(error), stopping);
    }
  }
}

function writerFor({ site, target }: TargetContext, lease: Pick<Lease, "requireHeld">, stopping: AbortSignal): Write {
  return (change) =>
    site.db.write(async (tx) => {
      stopping.throwIfAborted();
      lease.requireHeld();
      requireSameRules(await readTargetRow(tx, target.name), target.fingerprint);
      return change(tx);
    });
}

/** Lists a target's accounts, stores the list, and finds their owners. If it is stopped, the next node begins it again. */
export async function scan(
  context: TargetContext,
  lease: Pick<Lease, "requireHeld">,
  stopping: AbortSignal,
): Promise<void> {
  const { site, target, log } = context;
  const write = writerFor(context, lease, stopping);
  await write((tx) => beginScan(tx, target.name, site.clock()));
  let [count, storedAt] = [0, performance.now()];
  const storeCount = (): Promise<void> => write((tx) => updateTargetRow(tx, target.name, { scan_accounts: count }));
  // A driver of its own, so that no lock queues behind a page.
  const driver = target.openDriver();
  const source: Source = {
    target,
    driver,
    ask: (request) => askPatiently(context, stopping, request),
    async onProgress(accounts): Promise<void> {
      count = accounts;
      if (performance.now() - storedAt < PROGRESS_EVERY) return;
      storedAt = performance.now();
      await storeCount();
    },
  };
  const close = (): void => driver.close();
  stopping.addEventListener("abort", close);
  let failure: string | null = null;
  try {
    await storeList(site, source, await compareWithTarget(site.db, source).finally(storeCount), write);
    await sweepTarget(site, target, write);
    if (target.importUsers && (await importUsers(site, target, write)) > 0) {
      await write((tx) => askForSweeps(tx));
      await sweepTarget(site, target, write);
    }
  } catch (error) {
    failure = describeFailure(error);
  } finally {
    stopping.removeEventListener("abort", close);
    close();
  }
  if (stopping.aborted) return;
  await write((tx) => finishScan(tx, site, target.name, failure));
  if (failure !== null) log.warn({ target: target.name, reason: failure }, "A scan of a target failed");
}

/** Scans a target when someone asks or a receipt waits, and with `scanMinutes` at the start and then regularly. */
export class Scanner implements Background {
  private readonly stopping = new AbortController();
  private working: Promise<void> | undefined;
  private hasScanned = false;

  constructor(
    private readonly context: TargetContext,
    private readonly lease: Lease,
  ) {}

  /** Is shown the target's row again and again. */
  notice(row: TargetRow): void {
    const { log, target } = this.context;
    if (this.working || this.stopping.signal.aborted || !(this.isScanDue(row) || row.needs_sweep)) return;
    this.working = this.work()
      .catch(async (error: unknown) => {
        if (!this.stopping.signal.aborted) log.warn({ target: target.name, err: error }, "A scan cannot be stored");
        await pause(5 * SECOND, this.stopping.signal);
      })
      .finally(() => {
        this.working = undefined;
      });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.working;
  }

  private isScanDue(row: TargetRow): boolean {
    const { site, target } = this.context;
    const age = Math.abs(site.clock() - (row.scan_finished ?? 0));
    const isRegularDue = target.scanMinutes > 0 && (!this.hasScanned || age >= target.scanMinutes * MINUTE);
    return isRegularDue || isRunning(row) || row.awaited_scan > row.last_ended_scan;
  }

  private async work(): Promise<void> {
    const { context, lease, stopping } = this;
    // The row that was shown may be older than the end of the last scan.
    const row = await readTargetRow(context.site.db, context.target.name);
    // The sweep comes first, since the scan may replace the address that shows whose an account is.
    if (row.needs_sweep) await sweepTarget(context.site, context.target, writerFor(context, lease, stopping.signal));
    if (!this.isScanDue(row)) return;
    this.hasScanned = true;
    await scan(context, lease, stopping.signal);
  }
}
