import type { Log } from "../common/log.js";
import type { Background } from "../common/repeat.js";
import { workUnderLease } from "../db/lease.js";
import type { Site } from "../users/site.js";
import { monitor } from "./health/monitor.js";
import { scanner } from "./inventory/scanner.js";
import { ReceiptWorker, type TargetContext } from "./receipts/worker.js";
import { requireLatestConfiguration } from "./registry.js";
import type { Target } from "./target.js";

/** Works off a target's receipts, watches its health and scans it, whenever no other node does. */
export function serveTarget(site: Site, target: Target, targets: readonly Target[], log: Log): Background {
  const context: TargetContext = { site, target, targets, log, pausedUntil: 0 };
  return workUnderLease(
    site.db,
    `target ${target.name}`,
    async (lease, ending) => {
      const tasks = [monitor(context), scanner(context, lease)];
      await new ReceiptWorker(context, lease).run(ending).finally(() => Promise.all(tasks.map(({ stop }) => stop())));
    },
    (error) => log.warn({ target: target.name, err: error }, "This node cannot work for a target"),
    async () => void (await requireLatestConfiguration(site.db, target)),
  );
}
