import { statSync } from "node:fs";
import { join } from "node:path";
import { cycle, httpRequest, load, lockAndUnlock } from "../lib/load.mjs";
import { person, TENANT } from "../lib/people.mjs";
import { memoryOf } from "../lib/processes.mjs";
import { number, printTable } from "../lib/report.mjs";
import { loginRequest, PASSWORD, seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";

export async function soak() {
  const seeded = await seedLockkeeper("SQLite");
  const ours = await startLockkeeper(seeded, { rateLimit: "0" });
  const people = Array.from({ length: 500 }, (_, index) => person(index));
  const asAdmin = { Cookie: `AtmoAuthToken_${TENANT}=${ours.admin.session.authToken}` };
  const read = (path, content) => ({ text: httpRequest("GET", path, asAdmin), contain: [content] });
  const reads = people.flatMap(({ id, email }) => [
    read(`/api/search?q=${email}`, id),
    read(`/api/users/${id}/history`, id),
  ]);
  const logins = people.flatMap(({ id, email }) => [
    loginRequest(email, PASSWORD, 200, id),
    loginRequest(email, "a wrong guess", 401, "bad-credentials"),
  ]);
  // Half of the users keep their sessions; the other half are locked and unlocked.
  const mix = [
    [cycle(seeded.checks.slice(0, 5000)), 20],
    [ours.changes("json", lockAndUnlock(seeded.ids.slice(5000, 7500))), 5],
    [ours.changes("xml", lockAndUnlock(seeded.ids.slice(7500))), 4],
    [cycle(reads), 2],
    [cycle(logins), 1],
  ];
  const rows = [];
  for (let minute = 1; minute <= 10; minute++) {
    const results = await Promise.all(
      mix.map(([next, connections]) => load(ours.port, next, { seconds: 60, connections })),
    );
    const walBytes = statSync(join(seeded.raw.dataDir, "lockkeeper.db-wal")).size;
    const requests = results.reduce((total, { count }) => total + count, 0);
    rows.push([minute, requests.toLocaleString("en"), number(memoryOf(ours.pid, "VmRSS")), number(walBytes / 1e6)]);
  }
  printTable(
    "Ten minutes of mixed load on SQLite, every answer right",
    ["Minute", "Requests", "Memory, MB", "WAL file, MB"],
    rows,
  );
}
