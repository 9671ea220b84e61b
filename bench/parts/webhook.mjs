import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile } from "../lib/load.mjs";
import { number, printTable } from "../lib/report.mjs";
import { seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";

const LOCKS = 500;

/** Resolves to the setting that points to it. */
async function startReceiver(onEvent) {
  const server = createServer(async (request, response) => {
    onEvent((await json(request)).data);
    response.writeHead(204).end();
  }).listen(0, "127.0.0.1");
  await once(server.unref(), "listening");
  return JSON.stringify([
    { url: `http://127.0.0.1:${server.address().port}`, secret: `whsec_${btoa("x".repeat(32))}` },
  ]);
}

async function delays(store) {
  const arrivals = new Map();
  const webhooks = await startReceiver(
    ({ Type, UserID }) => Type === "user.locked" && arrivals.set(UserID, performance.now()),
  );
  const seeded = await seedLockkeeper(store);
  // The first to start takes the lease.
  const nodes = {
    delivers: await startLockkeeper(seeded, { webhooks }),
    "does not deliver": await startLockkeeper(seeded, { webhooks }),
  };
  const rows = [];
  // One node at a time, so that the other's locks do not wake the one that delivers.
  for (const [role, { admin }] of Object.entries(nodes)) {
    const answers = new Map();
    for (const id of seeded.ids.splice(0, LOCKS)) {
      await admin.users.setStatus(id, "locked");
      answers.set(id, performance.now());
      await sleep(10);
    }
    await sleep(2000);
    if (![...answers.keys()].every((id) => arrivals.has(id))) throw new Error("A webhook did not arrive.");
    const waits = [...answers].map(([id, answeredAt]) => Math.max(0, arrivals.get(id) - answeredAt));
    rows.push([`${store}, the node that ${role}`, ...[0.5, 0.99].map((share) => number(percentile(waits, share)))]);
  }
  return rows;
}

export async function webhook() {
  const rows = [...(await delays("SQLite")), ...(await delays("PostgreSQL"))];
  printTable(
    `From a lock's 200 to its webhook, ${LOCKS} locks on each of two nodes`,
    ["Locked on", "Median, ms", "p99, ms"],
    rows,
  );
}
