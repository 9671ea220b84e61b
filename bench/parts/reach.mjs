import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { openConnection } from "../../dist/db/sqlite/library.js";
import { PEOPLE, SERVICE } from "../../test/support/slapd.mjs";
import { percentile } from "../lib/load.mjs";
import { cleanUp } from "../lib/processes.mjs";
import { number, printTable } from "../lib/report.mjs";
import { seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";
import { drained, startApplication, startSlapd, USERS } from "../targets/reached.mjs";

const [WARM_UP, LOCKS] = [500, 2000];

/** Reads a user's receipts straight from the store, so that asking for them does not slow the server down. */
export async function receiptReader({ dataDir, databaseUrl }) {
  const sql = "SELECT target, state, detail FROM receipts WHERE user_id = ";
  if (dataDir) {
    const statement = openConnection(join(dataDir, "lockkeeper.db")).prepare(`${sql}?`);
    return (id) => statement.all(id);
  }
  const client = new pg.Client(databaseUrl).on("error", () => {});
  await client.connect();
  return async (id) => (await client.query({ name: "receipts", text: `${sql}$1`, values: [id] })).rows;
}

/** Each time includes up to one pause between two reads. */
export async function timeToConfirmed(admin, readReceipts, id) {
  await admin.users.setStatus(id, "locked");
  const answeredAt = performance.now();
  const times = {};
  for (let receipts = []; receipts.length === 0 || receipts.some(({ target }) => !(target in times)); ) {
    await sleep(1);
    receipts = await readReceipts(id);
    for (const { target, state, detail } of receipts) {
      if (state === "confirmed") times[target] ??= performance.now() - answeredAt;
      else if (state !== "waiting") throw new Error(`${target} is ${state}: ${detail}`);
    }
  }
  return times;
}

async function singleLocks(store) {
  const targets = JSON.stringify([await startSlapd(), await startApplication()]);
  const seeded = await seedLockkeeper(store);
  // The first to start takes the leases.
  const nodes = {
    "the node that works": await startLockkeeper(seeded, { targets }),
    "the other node": await startLockkeeper(seeded, { targets }),
  };
  const [rows, readReceipts] = [[], await receiptReader(seeded.raw)];
  for (const [role, { admin }] of Object.entries(nodes)) {
    const times = [];
    for (const [index, id] of seeded.ids.splice(0, WARM_UP + LOCKS).entries()) {
      const time = await timeToConfirmed(admin, readReceipts, id);
      if (index >= WARM_UP) times.push(time);
      // Uneven, or each lock would come at the same point between two polls.
      await sleep(index % 10);
    }
    const figures = (target) =>
      [0.5, 0.99].map((share) =>
        number(
          percentile(
            times.map((time) => time[target]),
            share,
          ),
        ),
      );
    rows.push([`${store}, ${role}`, ...figures("slapd"), ...figures("application")]);
  }
  return rows;
}

async function byLdapmodify() {
  const { url } = await startSlapd();
  const marks =
    "replace: pwdAccountLockedTime\npwdAccountLockedTime: 000001010000Z\n-\nreplace: pwdEndTime\npwdEndTime: 20000101000000Z\n";
  const input = Array.from(
    { length: USERS },
    (_, index) => `dn: uid=u${index},${PEOPLE}\nchangetype: modify\n${marks}`,
  ).join("\n");
  const startedAt = performance.now();
  execFileSync("ldapmodify", ["-x", "-H", url, "-D", SERVICE.dn, "-w", SERVICE.password], {
    input,
    stdio: ["pipe", "ignore", "inherit"],
  });
  return (performance.now() - startedAt) / 1000;
}

async function byBulkLock(store) {
  const seeded = await seedLockkeeper(store);
  const site = await startLockkeeper(seeded, { targets: JSON.stringify([await startSlapd()]) });
  const startedAt = performance.now();
  await site.admin.users.setStatusOfMany(seeded.ids, "locked");
  await drained(site);
  const seconds = (performance.now() - startedAt) / 1000;
  const last = await site.admin.targets.receipts("slapd", { state: "confirmed", start: USERS - 1 });
  if (last.length !== 1) throw new Error("Not every block was confirmed.");
  return seconds;
}

export async function reach() {
  const rows = [];
  for (const store of ["SQLite", "PostgreSQL"]) rows.push(...(await singleLocks(store).finally(cleanUp)));
  printTable(
    `From a lock's 200 to confirmed, in ms, ${LOCKS} locks on each of two nodes`,
    ["Locked on", "slapd, median", "p99", "SCIM, median", "p99"],
    rows,
  );
}

export async function bulk() {
  const seconds = { ldapmodify: await byLdapmodify().finally(cleanUp) };
  for (const store of ["SQLite", "PostgreSQL"])
    seconds[`Lockkeeper on ${store}`] = await byBulkLock(store).finally(cleanUp);
  printTable(
    "10,000 blocks at slapd, from the request to the last receipt",
    ["", "Seconds", "Ratio"],
    Object.entries(seconds).map(([name, time]) => [name, number(time), `${number(time / seconds.ldapmodify)} ×`]),
  );
}
