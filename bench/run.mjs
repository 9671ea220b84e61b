// npm run bench [-- PART…]. Prints Markdown. It reads memory from /proc, so it needs Linux.
import { closeSync, fsyncSync, openSync, writeSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { cleanUp, scratchFolder } from "./lib/processes.mjs";
import { median, number, SECONDS } from "./lib/report.mjs";
import { againstPeer } from "./parts/against-peer.mjs";
import { earlierVersion } from "./parts/earlier-version.mjs";
import { flood } from "./parts/flood.mjs";
import { million } from "./parts/million.mjs";
import { bulk, reach } from "./parts/reach.mjs";
import { report } from "./parts/report.mjs";
import { scan } from "./parts/scan.mjs";
import { soak } from "./parts/soak.mjs";
import { traffic } from "./parts/traffic.mjs";
import { webhook } from "./parts/webhook.mjs";

const PARTS = {
  sqlite: () => againstPeer("SQLite"),
  postgres: () => againstPeer("PostgreSQL"),
  reach,
  bulk,
  traffic,
  scan,
  report,
  flood,
  webhook,
  million: () => million("SQLite"),
  "million-postgres": () => million("PostgreSQL"),
  soak,
  earlier: earlierVersion,
};

function fsyncTime() {
  const file = openSync(join(scratchFolder(), "fsync"), "w");
  const times = Array.from({ length: 200 }, () => {
    writeSync(file, Buffer.alloc(4096), 0, 4096, 0);
    const startedAt = performance.now();
    fsyncSync(file);
    return performance.now() - startedAt;
  });
  closeSync(file);
  return median(times);
}

const asked = process.argv.slice(2);
const names = asked.includes("all")
  ? Object.keys(PARTS).filter((name) => name !== "earlier")
  : asked.length > 0
    ? asked
    : ["sqlite", "postgres", "reach", "bulk", "traffic", "scan", "report", "flood", "webhook"];
if (!names.every((name) => Object.hasOwn(PARTS, name))) {
  console.error(`The parts are: ${Object.keys(PARTS).join(", ")}, or all.`);
  process.exit(2);
}

process.once("SIGINT", () => cleanUp().finally(() => process.exit(130)));
console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}. Medians of three rounds of ${SECONDS} s, with their range.`,
);
for (const name of names) {
  console.log(`\n## ${name} (fsync ${number(fsyncTime())} ms)`);
  await PARTS[name]().finally(cleanUp);
}
