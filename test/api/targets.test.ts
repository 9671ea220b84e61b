import { describe, expect, test } from "vitest";
import { never, receipt, receiptsOf, settled, startScimTarget } from "../support/scim-target.js";
import { MINUTE, startSite, tempFile } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";

const DAY = 1440 * MINUTE;

test("a lock is read back at the target, and letting the user back in restores the account", async () => {
  const { target, admin, user, account, change, events } = await setUp();
  expect(await receiptsOf(admin, user)).toEqual([]);
  expect(await change("locked", "blocked confirmed")).toEqual({
    Target: "app",
    Wanted: "blocked",
    State: "confirmed",
    Time: expect.stringMatching(/Z$/),
    Since: expect.stringMatching(/Z$/),
    Accounts: [{ ID: account.id, Name: account.userName, Blocked: true }],
    Sessions: "unsupported",
  });
  expect(target.requests).toMatchObject([
    { method: "GET", id: undefined, headers: { "user-agent": expect.stringContaining("Lockkeeper") } },
    { method: "PATCH", id: account.id, body: { Operations: [{ op: "replace", path: "active", value: false }] } },
    { method: "GET", id: account.id },
  ]);
  expect((await admin.history(user))[0]).toMatchObject({ Source: "target", After: { Target: "app" } });
  await change("disabled", "blocked confirmed");
  await change("unlocked", "blocked confirmed");
  expect(account.active).toBe(false);
  await change("enabled", "restored confirmed");
  expect([account.active, target.writes().length, await events()]).toEqual([
    true,
    2,
    ["target.blocked", "target.restored"],
  ]);
});

test("a timed lock's end restores, and a suspension blocks nothing", async () => {
  const { site, admin, user, account, change } = await setUp();
  await site.suspend(user);
  expect(await receiptsOf(admin, user)).toEqual([]);
  await change("locked", "blocked confirmed", { LockExpirationDate: site.in(MINUTE) });
  site.advance(2 * MINUTE);
  await receipt(admin, user, "restored confirmed");
  expect(account.active).toBe(true);
});

test("a slow answer about an older status change marks no newer one as done, on any node", async () => {
  const { target, site, user, account, change } = await setUp();
  const other = await site.secondNode();
  await change("locked", "blocked confirmed");
  const held = [];
  target.intercept = (_request, serve) => {
    const answer = serve();
    return new Promise((resolve) => held.push(() => resolve(answer)));
  };
  await change("locked", "blocked waiting");
  await expect.poll(() => held).toHaveLength(1);
  await other.admin.setStatus(user, "unlocked");
  held[0]();
  await expect.poll(() => held).toHaveLength(2);
  await receipt(other.admin, user, "restored waiting");
  await other.admin.setStatus(user, "locked");
  target.intercept = () => {};
  held[1]();
  await receipt(other.admin, user, "blocked confirmed");
  expect([account.active, target.writes().length]).toEqual([false, 1]);
});

test("on, never and restore choose what is touched, and a change to them applies at the next start", async () => {
  const { target, site, admin, user, account, change } = await setUp({ on: ["disabled"], restore: false });
  await admin.setStatus(user, "locked");
  expect(await receiptsOf(admin, user)).toEqual([]);
  await site.restart({ targets: [{ ...target.config, never: [user.email.toUpperCase()] }] });
  expect((await change("disabled", "blocked skipped")).Detail).toContain("never");
  expect(target.requests).toEqual([]);
  await site.restart({ targets: [target.config] });
  await receipt(admin, user, "blocked confirmed");
  await change("enabled", "restored skipped");
  expect(account.active).toBe(false);
});

test("an account that is not found is looked for again, and of several none is touched", async () => {
  const { target, site, admin, user, account, change } = await setUp();
  target.users.clear();
  await change("locked", "blocked not-found");
  const twins = [target.add(user.email), target.add(account.userName)];
  site.advance(MINUTE);
  expect((await receipt(admin, user, "blocked failing")).Detail).toContain("2 accounts");
  expect(target.writes()).toEqual([]);
  target.users.delete(twins[1].id);
  await receipt(admin, user, "blocked confirmed");
});

describe("the address that counts", () => {
  const rename = (caller, user, Email) => caller.put(`/api/users/${user.id}`, { Email });

  test("is not one that the account gave itself in the last 30 days", async () => {
    const { target, site, admin, user, account, change } = await setUp();
    const victim = target.add("boss@example.com");
    await admin.grant(user);
    const intruder = await site.login(user);
    for (const address of ["first@example.com", victim.userName]) await rename(intruder, user, address);
    await change("locked", "blocked confirmed");
    site.advance(100 * DAY);
    await site.restart();
    await change("disabled", "blocked confirmed");
    expect([account.active, victim.active]).toEqual([false, true]);
    await change("enabled", "restored confirmed");
    await change("locked", "blocked confirmed");
    expect([account.active, victim.active]).toEqual([false, false]);
  });

  test("can be changed by an admin, which opens nothing, and changed back, which gives up what came in between", async () => {
    const { target, admin, user, account, change } = await setUp();
    const other = target.add("other@example.com");
    await change("locked", "blocked confirmed");
    for (const address of ["nowhere@example.com", other.userName]) {
      await rename(admin, user, address);
      await receipt(admin, user, "blocked confirmed");
    }
    expect([account.active, other.active]).toEqual([false, false]);
    await rename(admin, user, user.email);
    await receipt(admin, user, "blocked confirmed");
    expect([account.active, other.active]).toEqual([false, true]);
    // The first account was theirs before that address came, so going back to it takes nothing away.
    await rename(admin, user, other.userName);
    await receipt(admin, user, "blocked confirmed");
    expect([account.active, other.active]).toEqual([false, false]);
  });

  test("is not followed at the target: a renamed account stays blocked, and is restored", async () => {
    const { account, change } = await setUp();
    await change("locked", "blocked confirmed");
    Object.assign(account, { userName: "renamed@example.com", active: true });
    await change("locked", "blocked confirmed");
    expect(account.active).toBe(false);
    await change("unlocked", "restored confirmed");
  });
});

test("a new match asks about the account that it finds, and restores none; never owns up to a block that stands", async () => {
  const { target, site, admin, user, account, change } = await setUp();
  const right = target.add("someone", { emails: [{ value: user.email }] });
  await change("locked", "blocked confirmed");
  Object.assign(target, { ignoresFilter: true });
  await site.restart({ targets: [{ ...target.config, match: "emails.value" }] });
  expect((await receipt(admin, user, "blocked unverified")).Possible).toMatchObject([{ ID: right.id }]);
  expect([account.active, right.active]).toEqual([false, true]);
  await site.restart({ targets: [{ ...target.config, never: [user.email] }] });
  expect((await receipt(admin, user, "blocked skipped")).Detail).toContain("earlier block stays");
});

test("at a new URL it matches anew, and touches no stranger who has the old ID there", async () => {
  const { site, admin, user, account, change, events } = await setUp();
  await change("locked", "blocked confirmed");
  const moved = await startScimTarget();
  const [stranger, own] = [moved.add("stranger@example.com", { active: false }), moved.add(user.email)];
  expect(stranger.id).toBe(account.id);
  await site.restart({ targets: [moved.config] });
  await receipt(admin, user, "blocked confirmed");
  expect((await change("unlocked", "restored skipped")).Detail).toContain("a system that this target no longer names");
  expect([stranger.active, own.active, moved.writes().map(({ id }) => id)]).toEqual([false, true, [own.id, own.id]]);
  expect(await events()).not.toContain("target.drifted");
});

describe("deleting", () => {
  const stored = async (site) => JSON.stringify(await site.store.sql("SELECT * FROM receipts"));

  test("a locked user finishes the block, restores nothing, and then erases the address", async () => {
    const { target, site, admin, user, account, change } = await setUp();
    target.intercept = () => [503];
    await change("locked", "blocked failing", { LockExpirationDate: site.in(MINUTE) });
    await admin.delete(`/api/users/${user.id}`);
    target.intercept = () => {};
    site.advance(2 * MINUTE);
    await receipt(admin, user, "blocked confirmed");
    expect([account.active, (await stored(site)).includes("example.com")]).toEqual([false, false]);
  });

  test("gives up after seven days, also at a target that is gone; and blocks no other user", async () => {
    const { target, site, admin, user, change } = await setUp();
    const other = await site.addUser();
    target.intercept = () => [503];
    await change("disabled", "blocked failing");
    for (const { id } of [user, other]) await admin.delete(`/api/users/${id}`);
    expect([await stored(site), await receiptsOf(admin, other)]).toEqual([expect.stringContaining(user.email), []]);
    site.advance(7 * DAY + MINUTE);
    await site.restart({ targets: undefined });
    await receipt(admin, user, "blocked skipped");
    expect(await stored(site)).not.toContain("example.com");
  });
});

test("a new target starts from then; sync brings in older locks, and check writes nothing", async () => {
  const target = await startScimTarget();
  const site = await startSite({ metricsToken: "token" });
  const { admin } = site;
  const [old, free] = [await site.addUser(), await site.addUser()];
  const account = target.add(old.email);
  await admin.setStatus(old, "locked");
  await site.restart({ targets: [target.config] });
  const check = async (Email) => (await admin.post("/api/targets/app/check", { Email })).body;
  expect(await check(` ${old.email} `)).toEqual({
    Reached: true,
    Found: true,
    Blocked: false,
    Warnings: [expect.stringContaining("no drill")],
  });
  expect(await check(free.email)).toMatchObject({
    Reached: true,
    Found: false,
    Detail: expect.stringContaining("userName"),
  });
  expect((await admin.post("/api/targets/app/sync", { DryRun: true })).body).toEqual({ Count: 1 });
  expect([await receiptsOf(admin, old), target.writes()]).toEqual([[], []]);

  target.intercept = () => [500];
  expect((await admin.post("/api/targets/app/sync", {})).body).toEqual({ Count: 1 });
  await receipt(admin, old, "blocked failing");
  const LastError = "The target answered 500 to GET. The fault is on its side. Check its status page or its log.";
  expect((await admin.get("/api/targets")).body.Targets).toMatchObject([
    { Name: "app", Type: "scim", On: ["locked", "disabled"], Waiting: 0, Failing: 1, LastError },
  ]);
  expect(await check(old.email)).toEqual({ Reached: false, Found: false, Blocked: false, Detail: LastError });
  const listed = async (query) => (await admin.get(`/api/targets/app/receipts?${query}`)).body.Receipts;
  expect(await listed("state=failing")).toMatchObject([{ UserID: old.id, Detail: LastError }]);
  expect([await listed("state=confirmed"), await listed("start=1")]).toEqual([[], []]);
  const { text } = await site.anyone.get("/metrics", { Authorization: "Bearer token" });
  expect(text).toMatch(/target_waiting\{target="app"\} 0\n.*target_failing\{target="app"\} 1\n/s);
  expect(text).toContain('lockkeeper_target_not_done{target="app"} 1\n');

  target.intercept = () => {};
  await settled(admin);
  expect([account.active, (await check(old.email)).Blocked]).toEqual([false, true]);
  const leavers = tempFile("leavers.csv", "Email,Disabled\ngone@example.com,true\n");
  expect((await site.command("users", "import", leavers)).stdout).toContain("run lockkeeper targets sync for: app.");
  expect((await admin.get("/api/targets/other/receipts")).outcome).toBe("404 not-found");
  expect((await admin.get("/api/users/nobody/receipts")).outcome).toBe("404 user-not-found");
});

test("one target holds up no other, and accounts that hang no other user", async () => {
  const [hung, target] = [await startScimTarget({ name: "hung" }), await startScimTarget()];
  const site = await startSite({ targets: [hung.config, target.config] });
  const user = await site.addUser();
  const stuck = await site.importUsers(20);
  target.add(user.email);
  hung.intercept = never;
  target.intercept = ({ query }) => (query.get("filter")?.includes("many") ? never() : undefined);
  await site.admin.bulk(stuck, "locked");
  await expect.poll(() => target.requests.length).toBeGreaterThan(0);
  await site.admin.setStatus(user, "locked");
  await receipt(site.admin, user, "blocked confirmed", "blocked waiting");
  expect((await site.admin.get("/api/targets")).body.Targets[1]).toMatchObject({ Waiting: 20, Failing: 0 });
  for (const { response } of [...hung.requests, ...target.requests]) response.destroy();
  hung.intercept = target.intercept = () => [503];
});
