// Answers that no well-behaved target gives. None may take the server down, or pass for proof.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { done, entry, fakeLdapServer, ldapTargetAt, PAGING } from "../support/fake-ldap.mjs";
import { launch } from "../support/process.js";
import { portOf } from "../support/receiver.js";
import { finishedScan, scan } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { spawnSite, startSite } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";
import { VENDORS } from "../support/vendors/index.js";

const MUTATIONS = Number(process.env.FUZZ_MUTATIONS ?? 50_000);
const person = (id, name) =>
  entry(id, `uid=${name},dc=example`, { entryUUID: name, uid: name, mail: `${name}@example.com` });

async function fuzz(...args) {
  const script = fileURLToPath(new URL("../support/fuzz/run.mjs", import.meta.url));
  const { ended } = launch([process.execPath, "--max-old-space-size=192", script, String(MUTATIONS), ...args]);
  const { code, stdout, stderr } = await ended;
  expect([code, stderr]).toEqual([0, ""]);
  const { mutations, read, refused, faults, megabytes } = JSON.parse(stdout);
  expect([faults, mutations]).toEqual([{}, MUTATIONS]);
  expect(megabytes).toBeLessThan(400);
  // Otherwise the mutations would be too weak or too coarse to reach the code that reads the answers.
  expect(Math.min(read, refused)).toBeGreaterThan(MUTATIONS / 50);
}

test("mutated LDAP answers are read, or refused with a clear error", () => fuzz(), MUTATIONS * 8 + 60_000);

test(
  "mutated HTTP answers are read, or refused with a clear error",
  async () => {
    const targets = [await startScimTarget(), ...(await Promise.all(VENDORS.map(([, start]) => start())))];
    for (const target of targets) for (const name of ["pip", "joe"]) target.add(`${name}@example.com`);
    await fuzz(JSON.stringify(targets.map(({ config }) => config)));
  },
  MUTATIONS * 8 + 60_000,
);

test("an LDAP answer whose inner length is too long fails that target alone", async () => {
  const search = (id) => {
    const answer = Buffer.from(person(id, "pip"));
    answer[answer.lastIndexOf(0x31) + 1] = 0x7f;
    return [answer, done(id)];
  };
  const site = await spawnSite({ targets: [ldapTargetAt(await portOf(fakeLdapServer(search)))] });
  const user = await site.addUser();
  await site.admin.setStatus(user, "locked");
  expect((await receipt(site.admin, user, "blocked failing")).Detail).toContain("not valid LDAP");
  await expect.poll(async () => (await site.admin.get("/api/targets")).body.Targets[0].Health).toBe("failing");
});

test("a scan reads on after an empty LDAP page that has a cookie", async () => {
  const search = (id, request) => {
    if (request.includes("third")) return [person(id, "joe"), done(id)];
    if (request.includes("second")) return [done(id, "third")];
    return [person(id, "pip"), done(id, request.includes(PAGING) ? "second" : "")];
  };
  const { admin } = await startSite({ targets: [ldapTargetAt(await portOf(fakeLdapServer(search)))] });
  expect(await scan(admin, "directory")).toMatchObject({ Accounts: 2 });
});

test("a SCIM answer with no count and no list is a failure, and not an absent account", async () => {
  const { target, change } = await setUp();
  target.intercept = () => [200, { totalResults: null }];
  expect((await change("locked", "blocked failing")).Reason).toBe("block-failed");
});

test("a list without end fails its scan before the server needs 512 MiB", async () => {
  const target = await startScimTarget({ match: "emails", importUsers: true });
  let made = 0;
  const account = () => {
    const id = `u${made++}`;
    const emails = Array.from({ length: 100 }, () => ({ value: `${crypto.randomUUID()}@example.com` }));
    return { id, userName: id, active: true, emails };
  };
  target.intercept = () => {
    target.requests.length = 0;
    return [200, { totalResults: 1e9, Resources: Array.from({ length: 200 }, account) }];
  };
  const site = await spawnSite({ targets: [target.config] });
  expect((await finishedScan(site.admin, "app", 200_000)).Error).toContain("may have no end");
  const [, peak] = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${site.server.child.pid}/status`, "utf8"));
  expect(peak / 1024).toBeLessThan(512);
}, 240_000);
