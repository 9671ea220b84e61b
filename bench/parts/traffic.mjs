import { setTimeout as sleep } from "node:timers/promises";
import { cleanUp } from "../lib/processes.mjs";
import { number, printTable } from "../lib/report.mjs";
import { countTraffic } from "../lib/store-traffic.mjs";
import { seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";
import { drained, startSlapd } from "../targets/reached.mjs";

const [LOCKS, PAUSE_MS, IDLE_TARGETS, IDLE_MS] = [200, 60, 25, 15_000];

async function startCounted(store, targets) {
  const seeded = await seedLockkeeper(store, 1000);
  const { settings, env, read } = await countTraffic(seeded.raw);
  const site = await startLockkeeper(seeded, { ...settings, targets: JSON.stringify(targets) }, env);
  await sleep(3000);
  const during = async (work) => {
    const [before, startedAt] = [read(), performance.now()];
    await work();
    const [after, seconds] = [read(), (performance.now() - startedAt) / 1000];
    return { seconds, queries: after.queries - before.queries, roundTrips: after.roundTrips - before.roundTrips };
  };
  return { site, ids: seeded.ids, during };
}

/** From the request to the stored result, less what the server does anyway in that time. */
async function perChange(store) {
  const { site, ids, during } = await startCounted(store, [await startSlapd(1000)]);
  const idle = await during(() => sleep(IDLE_MS));
  const rows = [];
  for (const status of ["locked", "unlocked"]) {
    const busy = await during(async () => {
      for (const id of ids.slice(0, LOCKS)) await site.admin.users.setStatus(id, status).then(() => sleep(PAUSE_MS));
    });
    await drained(site);
    const each = (figure) => (busy[figure] - (idle[figure] * busy.seconds) / idle.seconds) / LOCKS;
    rows.push([`${store}, ${status}`, number(each("queries")), store === "SQLite" ? "" : number(each("roundTrips"))]);
  }
  return rows;
}

async function whenIdle(store) {
  const slapd = await startSlapd(1000);
  const targets = Array.from({ length: IDLE_TARGETS }, (_, index) => ({ ...slapd, name: `slapd${index}` }));
  const { queries, seconds } = await (await startCounted(store, targets)).during(() => sleep(IDLE_MS));
  return [store, number(queries / seconds)];
}

export async function traffic() {
  const [changes, idle] = [[], []];
  for (const store of ["SQLite", "PostgreSQL"]) {
    changes.push(...(await perChange(store).finally(cleanUp)));
    idle.push(await whenIdle(store).finally(cleanUp));
  }
  printTable("What one change at one target asks of the store", ["", "Statements", "Round trips"], changes);
  printTable(`${IDLE_TARGETS} idle targets`, ["", "Statements a second"], idle);
}
