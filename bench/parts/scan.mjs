import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { PEOPLE, SERVICE } from "../../test/support/slapd.mjs";
import { cleanUp, memoryOf } from "../lib/processes.mjs";
import { median, number, printTable } from "../lib/report.mjs";
import { emptySite, startLockkeeper } from "../targets/lockkeeper.mjs";
import { startSlapd } from "../targets/reached.mjs";
import { receiptReader, timeToConfirmed } from "./reach.mjs";

const ENTRIES = 100_000;
/** What a scan asks for. */
const ATTRIBUTES = "entryUUID uid mail pwdAccountLockedTime pwdEndTime givenName sn displayName cn".split(" ");

async function timed(work) {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}

function ldapsearch({ url }) {
  const login = ["-x", "-H", url, "-D", SERVICE.dn, "-w", SERVICE.password];
  const search = ["-E", "pr=500/noprompt", "-b", PEOPLE, "(objectClass=person)", ...ATTRIBUTES];
  execFileSync("ldapsearch", [...login, ...search], { stdio: ["ignore", "ignore", "inherit"] });
}

async function untilScanned(admin, meanwhile = () => sleep(20)) {
  for (;;) {
    const [{ LastScan }] = await admin.targets.list();
    if (LastScan?.Error) throw new Error(LastScan.Error);
    if (LastScan?.Finished) return LastScan;
    await meanwhile();
  }
}

/** Locks and unlocks one user again and again, from the start of the server to the end of its first scan. */
async function firstImport({ admin }, readReceipts) {
  const { UserID } = await admin.users.add({ FirstName: "A", LastName: "B", Email: "first@example.com" });
  const locks = [];
  const { Added } = await untilScanned(admin, async () => {
    locks.push(await timed(() => timeToConfirmed(admin, readReceipts, UserID)));
    await admin.users.setStatus(UserID, "unlocked");
    await sleep(300);
  });
  if (Added !== ENTRIES - 1) throw new Error(`The scan added ${Added} users.`);
  return locks;
}

async function scanOn(store) {
  const slapd = await startSlapd(ENTRIES, (index, email) => (index === 0 ? "first@example.com" : email));
  const targets = JSON.stringify([{ ...slapd, importUsers: true }]);
  const empty = await emptySite(store);
  const [site, readReceipts] = [await startLockkeeper(empty, { targets }), await receiptReader(empty.raw)];
  let locks = [];
  const importSeconds = await timed(async () => {
    locks = await firstImport(site, readReceipts);
  });
  const [ours, theirs] = [[], []];
  for (let round = 0; round < 3; round++) {
    theirs.push(await timed(() => ldapsearch(slapd)));
    ours.push(await timed(() => site.admin.targets.startScan("slapd").then(() => untilScanned(site.admin))));
  }
  const findings = await timed(() => site.admin.targets.accounts("slapd", { finding: "no-owner" }));
  return [
    store,
    `${number(importSeconds)} s`,
    `${number(Math.max(...locks) * 1000)} ms of ${locks.length}`,
    `${number(median(ours))} s`,
    `${number(median(theirs))} s`,
    `${number(median(ours) / median(theirs))} ×`,
    `${number(findings * 1000)} ms`,
    `${number(memoryOf(site.pid, "VmHWM"))} MB`,
  ];
}

export async function scan() {
  const rows = [];
  for (const store of ["SQLite", "PostgreSQL"]) rows.push(await scanOn(store).finally(cleanUp));
  printTable(
    `Scans of ${ENTRIES.toLocaleString("en")} entries at slapd`,
    [
      "",
      "First import",
      "Slowest lock meanwhile",
      "Scan with no change",
      "ldapsearch",
      "Ratio",
      "A list of findings",
      "Peak memory",
    ],
    rows,
  );
}
