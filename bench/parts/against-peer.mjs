import { memoryOf } from "../lib/processes.mjs";
import { compare, loadOn, median, number, printTable } from "../lib/report.mjs";
import { seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";
import { seedPeer, startBare, startPeer } from "../targets/others.mjs";

async function footprint(name, running, start) {
  const megabytes = memoryOf(running.pid, "VmHWM");
  await running.stop();
  const starts = [];
  for (let round = 0; round < 3; round++) {
    const server = await start();
    starts.push(server.readyMs);
    await server.stop();
  }
  return [name, number(megabytes), number(median(starts))];
}

export async function againstPeer(store) {
  const [ourData, peerData] = [await seedLockkeeper(store), await seedPeer(store)];
  const [ours, peer, bare] = [await startLockkeeper(ourData), await startPeer(peerData), await startBare()];
  // Checks come first, since a lock ends its user's session.
  await compare(`Session check on ${store}`, {
    "Better Auth": loadOn(peer, peer.checks),
    Lockkeeper: loadOn(ours, ours.checks),
    "Fastify alone": loadOn(bare, bare.checks),
  });
  await compare(`Session check on ${store}, one connection`, {
    "Better Auth": loadOn(peer, peer.checks, 1),
    Lockkeeper: loadOn(ours, ours.checks, 1),
  });
  await compare(`Durable status change on ${store}`, {
    "Better Auth": loadOn(peer, peer.changes),
    "Lockkeeper, JSON": loadOn(ours, ours.changes("json")),
    "Lockkeeper, XML": loadOn(ours, ours.changes("xml")),
  });
  printTable(
    `Footprint on ${store}`,
    ["", "Peak memory, MB", "Time to ready, ms"],
    [
      await footprint("Better Auth", peer, () => startPeer(peerData)),
      await footprint("Lockkeeper", ours, () => startLockkeeper(ourData)),
    ],
  );
}
