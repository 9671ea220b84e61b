import type { Log } from "../common/log.js";
import { type Background, repeat } from "../common/repeat.js";
import { isHeld, type Lease, workIfFree } from "../db/lease.js";
import type { Site } from "../users/site.js";
import { monitor } from "./health/monitor.js";
import { Scanner } from "./inventory/scanner.js";
import { Pause } from "./pause.js";
import { URGENCY } from "./receipts/rows.js";
import { ReceiptWorker, type TargetContext } from "./receipts/worker.js";
import type { TargetRow } from "./rules.js";
import type { Target } from "./target.js";

/** How soon another node's change of a status is seen. This node's own wake the workers at once. */
const POLL_MS = 20;
/** How soon a request for a scan, a free lease or another node's new configuration is seen. */
const TICK_MS = 200;
/** After its work has failed, a node leaves the target to the others for this long. */
const REST_MS = 1000;

/** This node's work for one target, from asking for the lease until it has let go of it. */
interface Shift {
  target: Target;
  stopping: AbortController;
  ended: Promise<void>;
  /** Present while the lease is held. */
  crew?: { worker: ReceiptWorker; scanner: Scanner };
}

/** Starts and stops this node's work for all targets. Two queries watch them all, however many there are. */
export class Supervisor implements Background {
  private readonly shifts = new Map<string, Shift>();
  private readonly restsUntil = new Map<string, number>();
  private readonly pauses = new Map<string, Pause>();
  private readonly outdated = new Set<string>();
  private readonly loops: Background[];
  private readonly unsubscribe: () => void;

  constructor(
    private readonly site: Site,
    private readonly targets: readonly Target[],
    private readonly log: Log,
  ) {
    const report = (error: unknown): void => log.warn({ err: error }, "This node cannot look after the targets");
    this.loops = [
      repeat(TICK_MS, () => this.assignShifts(), report),
      repeat(POLL_MS, () => this.wakeWorkers(), report),
    ];
    this.unsubscribe = site.userChanges.subscribe((changes) => {
      if (changes.some(({ what }) => what !== "added"))
        for (const { crew } of this.shifts.values()) crew?.worker.wake();
    });
  }

  async stop(): Promise<void> {
    this.unsubscribe();
    await Promise.all(this.loops.map((loop) => loop.stop()));
    for (const { stopping } of this.shifts.values()) stopping.abort();
    await Promise.all([...this.shifts.values()].map(({ ended }) => ended));
  }

  private async assignShifts(): Promise<void> {
    const { db } = this.site;
    const rows = await db.all<TargetRow & { is_taken: number }>(
      `SELECT t.*, (SELECT count(*) FROM followers WHERE name = 'target ' || t.name AND ${isHeld(db)}) AS is_taken FROM targets t`,
      [],
      { planOnce: true },
    );
    for (const target of this.targets) {
      const { name } = target;
      const [row, shift] = [rows.find((one) => one.name === name), this.shifts.get(name)];
      if (row?.fingerprint !== target.fingerprint) {
        shift?.stopping.abort();
        this.warnOnce(name);
      } else if (shift) shift.crew?.scanner.notice(row);
      else if (!row.is_taken && performance.now() >= (this.restsUntil.get(name) ?? 0)) this.startShift(target);
    }
  }

  /** Two nodes that go by different rules would undo each other's work, so only the one that started last does any. */
  private warnOnce(name: string): void {
    if (this.outdated.has(name)) return;
    this.outdated.add(name);
    const reason = "Another node has started with another configuration of this target. Restart this one with that.";
    this.log.warn({ target: name, reason }, "This node cannot work for a target");
  }

  private startShift(target: Target): void {
    const { site, log } = this;
    const { name } = target;
    const pause = this.pauses.get(name) ?? new Pause(site.clock);
    const stopping = new AbortController();
    const work = (lease: Lease, ending: AbortSignal): Promise<void> =>
      this.work(shift, { site, target, log, pause }, lease, ending);
    const ended = workIfFree(site.db, `target ${name}`, work, stopping.signal)
      .catch((error: unknown) => log.warn({ target: name, err: error }, "This node cannot work for a target"))
      .finally(() => {
        this.shifts.delete(name);
        this.restsUntil.set(name, performance.now() + REST_MS);
      });
    const shift: Shift = { target, stopping, ended };
    this.shifts.set(name, shift);
    this.pauses.set(name, pause);
    this.outdated.delete(name);
  }

  private async work(shift: Shift, context: TargetContext, lease: Lease, ending: AbortSignal): Promise<void> {
    const crew = { worker: new ReceiptWorker(context, lease), scanner: new Scanner(context, lease) };
    const tasks = [...monitor(context), crew.scanner];
    shift.crew = crew;
    await crew.worker.run(ending).finally(() => Promise.all(tasks.map((task) => task.stop())));
  }

  private async wakeWorkers(): Promise<void> {
    const { db, clock } = this.site;
    const workers = [...this.shifts.values()].flatMap(({ crew }) => crew?.worker ?? []);
    if (workers.length === 0) return;
    const firstDue = await db.all<{ name: string; id: string | null }>(
      `SELECT name, (SELECT id FROM receipts r WHERE r.target = t.name AND urgency IN (${Object.values(URGENCY).join()})
       AND due_at <= ? AND NOT (id ${db.dialect.anyOf}) ORDER BY urgency, due_at LIMIT 1) AS id
       FROM targets t WHERE rules IS NOT NULL`,
      [clock(), workers.flatMap(({ busyRows }) => busyRows)],
    );
    for (const { name, id } of firstDue) {
      const worker = this.shifts.get(name)?.crew?.worker;
      // The worker may have taken the row while this query ran.
      if (id !== null && !worker?.busyRows.includes(id)) worker?.wake();
    }
  }
}
