import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { cleanUp } from "../lib/processes.mjs";
import { compare, loadOn } from "../lib/report.mjs";
import * as present from "../targets/lockkeeper.mjs";

const start = async ({ seedLockkeeper, startLockkeeper }, store) => startLockkeeper(await seedLockkeeper(store));

/** Holds this version against the built checkout that BENCH_EARLIER names. */
export async function earlierVersion() {
  if (!process.env.BENCH_EARLIER) throw new Error("Set BENCH_EARLIER to a built checkout of an earlier version.");
  const load = (path) => import(pathToFileURL(join(process.env.BENCH_EARLIER, "bench", path)));
  const [earlier, itsProcesses] = [await load("targets/lockkeeper.mjs"), await load("lib/processes.mjs")];
  for (const store of ["SQLite", "PostgreSQL"]) {
    try {
      const [before, now] = [await start(earlier, store), await start(present, store)];
      const both = (requests) => ({ Earlier: loadOn(before, requests(before)), Now: loadOn(now, requests(now)) });
      await compare(
        `Session check on ${store}`,
        both(({ checks }) => checks),
      );
      await compare(
        `Durable status change on ${store}`,
        both(({ changes }) => changes("json")),
      );
    } finally {
      await Promise.all([cleanUp(), itsProcesses.cleanUp()]);
    }
  }
}
