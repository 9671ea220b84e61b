import { readFileSync } from "node:fs";
import https from "node:https";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { recheckWait } from "../../src/targets/receipts/schedule.js";
import { lockkeeper, oneLine } from "../support/process.js";
import { makeCertificate } from "../support/programs.js";
import { listen, portOf } from "../support/receiver.js";
import { never, receipt, startScimTarget, TARGET_TOKEN } from "../support/scim-target.js";
import { MINUTE, spawnSite, startSite } from "../support/site.js";
import { tempDir } from "../support/store.js";

/** Writes until 100 MB are out or the other end leaves, and notes how far any one answer got. */
async function flood(stream, sent) {
  for (let bytes = 1e6; bytes <= 100e6 && !stream.destroyed; bytes += 1e6) {
    if (await new Promise((resolve) => stream.write(Buffer.alloc(1e6, " "), resolve))) return;
    sent.bytes = Math.max(sent.bytes, bytes);
  }
}

test("a target that misbehaves slows no lock, has no wrong account touched, and never gets confirmed", async () => {
  const followed = [];
  const elsewhere = await listen((request, response) => response.end(String(followed.push(request.url))));
  const [scimSent, ldapSent] = [{ bytes: 0 }, { bytes: 0 }];
  const onPatch = (answer) => (request) => (request.method === "PATCH" ? answer : undefined);
  const stranger = { id: "id/1", userName: "stranger@example.com", active: false };
  const FAULTS = {
    hangs: [never, "did not answer within 10 s"],
    drips: [({ response }) => never(response.write("{")), "did not answer within 10 s"],
    lies: [onPatch([200, { active: false }]), "does not show it"],
    "loses-the-path": [
      (request) => (request.id ? [request.method === "PATCH" ? 204 : 404] : undefined),
      "does not show it",
    ],
    "shows-another": [({ id, method }) => (id ? [method === "GET" ? 200 : 204, stranger] : undefined), "another user"],
    "shows-strangers": [
      () => [200, { totalResults: 9, Resources: [{ ...stranger, active: true }] }],
      "ignores the filter",
    ],
    "shows-a-page": [() => [200, "<html>"], "no SCIM list"],
    "has-a-bad-id": [() => [200, { Resources: [{ id: "..", userName: "user1@example.com" }] }], "no SCIM user"],
    "refuses-both-forms": [onPatch([400]), "both forms"],
    "is-busy": [() => [429, {}, { "Retry-After": "600" }], "429"],
    redirects: [() => [307, {}, { Location: elsewhere }], "not followed"],
    "echoes-the-token": [({ headers }) => [401, { detail: headers.authorization }], 'Check "token"'],
    floods: [({ response }) => flood(response, scimSent).then(never), "over 4 MiB"],
  };
  const cases = [];
  for (const [name, [intercept, detail]] of Object.entries(FAULTS)) {
    const target = Object.assign(await startScimTarget({ name }), { intercept });
    for (const address of [stranger.userName, "user1@example.com"]) target.add(address);
    cases.push({ target, config: target.config, detail });
  }
  const { tlsCert, tlsKey } = makeCertificate("DNS:other.example.com");
  const heard = [];
  const tls = { cert: readFileSync(tlsCert), key: readFileSync(tlsKey) };
  const secure = await portOf(https.createServer(tls, (request) => heard.push(request.headers)));
  const silent = await portOf(createServer());
  const endless = await portOf(
    createServer((socket) => socket.write(Buffer.from("308410000000", "hex"), () => flood(socket, ldapSent))),
  );
  const scim = { type: "scim", url: `https://127.0.0.1:${secure}`, token: TARGET_TOKEN };
  const ldap = { type: "openldap", bindDn: "cn=a", password: TARGET_TOKEN, base: "dc=a" };
  for (const [config, detail] of [
    [{ name: "unknown-authority", ...scim }, 'authority in "ca"'],
    [{ name: "wrong-name", ...scim, ca: tlsCert }, "host name that the certificate has"],
    [
      { name: "ldap-wrong-name", ...ldap, url: `ldaps://127.0.0.1:${secure}`, ca: tlsCert },
      "host name that the certificate has",
    ],
    [{ name: "ldap-hangs", ...ldap, url: `ldap://127.0.0.1:${silent}` }, "did not answer"],
    [{ name: "ldaps-hangs", ...ldap, url: `ldaps://127.0.0.1:${silent}` }, "did not answer"],
    [{ name: "ldap-floods", ...ldap, url: `ldap://127.0.0.1:${endless}` }, "too large"],
  ]) {
    cases.push({ config, detail });
  }
  cases.sort((one, other) => (one.config.name < other.config.name ? -1 : 1));
  const site = await spawnSite({ targets: cases.map(({ config }) => config), logLevel: "debug" });
  const user = await site.loggedInUser();
  expect([(await site.admin.setStatus(user, "locked")).status, await user.session.isLetIn()]).toEqual([200, false]);
  const receipts = async () => (await site.admin.get(`/api/users/${user.id}/receipts`)).body.Receipts;
  expect(await receipts()).toContainEqual(expect.objectContaining({ Target: "hangs", State: "waiting" }));
  const failing = cases.map(({ config, detail }) => ({
    Target: config.name,
    State: "failing",
    Detail: expect.stringContaining(detail),
  }));
  await expect.poll(receipts).toMatchObject(failing);

  const touched = new Set(cases.flatMap(({ target }) => target?.writes().map(({ id }) => id) ?? []));
  expect([[...touched], followed, heard]).toEqual([["id/2"], [], []]);
  expect(cases.find(({ config }) => config.name === "is-busy").target.requests).toHaveLength(1);
  expect(Math.max(scimSent.bytes, ldapSent.bytes)).toBeLessThan(100e6);
  expect(new Set(await site.admin.eventTypes(user))).toEqual(
    new Set(["user.created", "user.locked", "target.block.failed"]),
  );
  const told = [await receipts(), (await site.admin.get("/api/targets")).body, site.server.stdout];
  expect(JSON.stringify(told)).not.toContain("hush");
});

async function lockedAt(prepare, Email) {
  const target = await startScimTarget();
  const site = await startSite({ targets: [target.config] });
  const user = await site.addUser(Email && { Email });
  const others = Array.from({ length: 7 }, (_, index) => target.add(`other${index}@example.com`));
  const account = target.add(user.email);
  prepare(target, account);
  await site.admin.setStatus(user, "locked");
  return { target, site, user, account, others };
}

test.each([
  ["ignores the filter, but shows everyone", (target) => Object.assign(target, { ignoresFilter: true })],
  [
    "knows only the form without a path",
    (target) => Object.assign(target, { intercept: ({ body }) => (body?.Operations[0].path ? [400] : undefined) }),
  ],
  [
    "gives active as a string",
    (_, account) =>
      Object.defineProperty(account, "toJSON", {
        value: () => ({ ...account, active: account.active ? "True" : "False" }),
      }),
  ],
])("a target that %s has the right account blocked and restored", async (_name, prepare) => {
  const { site, user, account, others } = await lockedAt(prepare);
  await receipt(site.admin, user, "blocked confirmed");
  expect([account, ...others].map(({ active }) => active)).toEqual([false, ...Array(7).fill(true)]);
  await site.admin.setStatus(user, "unlocked");
  await receipt(site.admin, user, "restored confirmed");
  expect(account.active).toBe(true);
});

test("a target that holds the domain's other form is asked for that too", async () => {
  const rename = (_, account) => Object.assign(account, { userName: "eva@xn--bcher-kva.example" });
  const { site, user } = await lockedAt(rename, "Eva@Bücher.example");
  await receipt(site.admin, user, "blocked confirmed");
});

test("a target that drops the user confirms the block, has a new account blocked too, and skips the restore", async () => {
  const { target, site, user } = await lockedAt((dropping) => {
    dropping.intercept = ({ method, id }) => (method === "PATCH" && dropping.users.delete(id) ? [204] : undefined);
  });
  await receipt(site.admin, user, "blocked confirmed");
  const again = target.add(user.email, { id: "again" });
  site.advance(MINUTE);
  await expect.poll(() => target.users.has(again.id)).toBe(false);
  await receipt(site.admin, user, "blocked confirmed");
  await site.admin.setStatus(user, "unlocked");
  expect((await receipt(site.admin, user, "restored skipped")).Detail).toContain("by hand");
});

test("Retry-After keeps a bulk change away for that long, but a single lock only for a minute", async () => {
  const busy = (target) => Object.assign(target, { intercept: () => [503, {}, { "Retry-After": "3600" }] });
  const { target, site, user } = await lockedAt(busy);
  await receipt(site.admin, user, "blocked failing");
  const many = [
    await site.addUser({ Email: "other1@example.com" }),
    await site.addUser({ Email: "other2@example.com" }),
  ];
  await site.admin.bulk(
    many.map(({ id }) => id),
    "locked",
  );
  site.advance(MINUTE / 2);
  await sleep(300);
  expect(target.requests).toHaveLength(1);
  site.advance(MINUTE / 2);
  await expect.poll(() => target.requests).toHaveLength(2);
  await expect.poll(async () => (await site.admin.allEvents()).map(({ Type }) => Type)).toContain("target.stalled");
  expect(target.requests).toHaveLength(2);
  target.intercept = () => {};
  site.advance(MINUTE);
  for (const one of [user, ...many]) await receipt(site.admin, one, "blocked confirmed");
});

test("rechecks double from recheckSeconds, up to 15 minutes on the first day and a day after that", () => {
  const minutes = (rechecks, age) => recheckWait({ recheckSeconds: 60 }, rechecks, age * MINUTE) / MINUTE;
  expect([0, 1, 3, 4, 5000].map((rechecks) => minutes(rechecks, 60))).toEqual([1, 2, 8, 15, 15]);
  expect(minutes(5000, 1440)).toBe(1440);
});

test("a start warns of blocks at a target that is gone, and their restore waits for it to come back", async () => {
  const target = await startScimTarget();
  const site = await spawnSite({ targets: [target.config] });
  const [user, later] = [await site.addUser(), await site.addUser()];
  const accounts = [target.add(user.email), target.add(later.email)];
  await site.admin.setStatus(user, "locked");
  await receipt(site.admin, user, "blocked confirmed");
  await site.restart({ targets: undefined });
  expect(site.server.stdout).toMatch(/"warn".*app is no longer configured.*1 block/);
  await site.command("admin", "recover", user.email);
  await site.admin.setStatus(later, "locked");
  expect((await receipt(site.admin, user, "restored failing")).Detail).toContain("no longer configured");
  await receipt(site.admin, later);
  await site.restart({ targets: [target.config] });
  await expect.poll(() => accounts.map(({ active }) => active)).toEqual([true, false]);
});

const SCIM = { name: "app", type: "scim", url: "https://localhost/scim", token: "hush" };
const LDAP = {
  name: "dir",
  type: "openldap",
  url: "ldaps://localhost",
  bindDn: "cn=a",
  password: "hush",
  base: "dc=a",
};

test.each([
  ['[{"token": hush', "must be JSON"],
  [[{ ...SCIM, name: "hush hush" }], '"name" in entry 1'],
  [[SCIM, SCIM], '"name" app twice'],
  [[{ ...SCIM, type: "ldap" }], '"type" in the target app'],
  [[{ ...SCIM, url: "http://app.example.com" }], '"url" in the target app.*loopback'],
  [[{ ...SCIM, url: "https://a:hush@localhost" }], '"url" in the target app'],
  [[{ ...SCIM, token: "hush\r\n" }], '"token" in the target app'],
  [[{ ...SCIM, match: 'userName pr or id eq "hush"' }], '"match" in the target app'],
  [[{ ...SCIM, password: "hush" }], '"password" in the target app'],
  [[{ ...SCIM, on: ["suspended"] }], '"on" in the target app'],
  [[{ ...SCIM, never: "a@b" }], '"never" in the target app'],
  [[{ ...SCIM, restore: "false" }], '"restore" in the target app'],
  [[{ ...SCIM, recheckSeconds: 0 }], '"recheckSeconds" in the target app'],
  [[SCIM, { ...LDAP, ca: "package.json" }], '"ca" in the target dir'],
  [[{ ...LDAP, password: "" }], '"password" in the target dir'],
  [[{ ...LDAP, base: undefined }], 'lacks "base" in the target dir'],
])("the targets %j stop the start with one line, and no secret", async (targets, cause) => {
  const result = await lockkeeper(["serve"], { port: 0, dataDir: tempDir(), targets });
  expect(result).toEqual(oneLine(`LOCKKEEPER_TARGETS .*${cause}`));
  expect(result.stderr).not.toContain("hush");
});
