import { expect, test } from "vitest";
import { loggedIn } from "../support/command-line.js";
import { lockkeeper } from "../support/process.js";
import { startScimTarget } from "../support/scim-target.js";
import { MINUTE, tempFile } from "../support/site.js";

test("--wait prints the receipts, and exits with 5 unless all are confirmed or skipped", async () => {
  const target = await startScimTarget();
  const { site, run, json } = await loggedIn({ targets: [target.config] });
  const [user, absent] = [await site.addUser(), await site.addUser()];
  const account = target.add(user.email);
  const row = /^user1@example.com +app +blocked +confirmed +\S+Z$/m;
  expect(await run("users", "lock", "--wait", user.email)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(row),
  });
  expect([account.active, (await run("users", "show", user.id)).stdout]).toEqual([
    false,
    expect.stringMatching(/app +blocked +confirmed/),
  ]);
  expect(await json("users", "unlock", "--wait", user.id)).toMatchObject([
    { Receipts: [{ Wanted: "restored", State: "confirmed" }] },
  ]);
  expect(await run("users", "disable", user.email, absent.email, "--wait=30s")).toMatchObject({
    code: 5,
    stdout: expect.stringMatching(/user2@example.com +app +blocked +not-found/),
    stderr: expect.stringContaining("1 of 2 receipts is not confirmed"),
  });
  target.intercept = () => [503];
  expect(await run("users", "enable", user.email, "--wait=1s")).toMatchObject({
    code: 5,
    stdout: expect.stringMatching(/failing.*503/),
  });
  expect((await run("targets", "list")).stdout).toMatch(/^app +scim +locked, disabled +0 +1 +The target answered 503/m);
  expect(await run("targets", "check", "app", user.email)).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/Reached +no/),
  });
  const passer = await site.addUser();
  expect(await run("users", "lock", passer.email, "--for", "2s", "--wait")).toMatchObject({
    code: 5,
    stderr: expect.stringContaining("changed again"),
  });
  target.intercept = () => {};
  expect(await run("targets", "check", "app", user.email)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Found +yes/),
  });
  expect(await json("targets", "sync", "app", "--dry-run")).toEqual({ Count: 1 });
  expect((await run("targets", "sync", "other")).stderr).toContain("The site has: app");
  expect((await run("users", "lock", user.email, "--wait=soon")).code).toBe(2);
});

test("blocks are held and released, a drill runs, and targets list --check fails if a target does", async () => {
  const target = await startScimTarget({ drill: { address: "drill@example.com" } });
  const { site, run } = await loggedIn({ targets: [target.config] });
  const user = await site.addUser();
  const account = target.add(user.email);
  expect((await run("users", "lock", user.id, "--revoke-password")).stderr).toContain("The old one stays at app");
  const locked = await run("users", "lock", user.id, "--revoke-password", "--hold-blocks", "--wait");
  expect(locked.stderr).toMatch(/^(?!.*old one).*Cannot log in\. Locked in Lockkeeper, and blocked at app/s);
  expect(await run("users", "unlock", user.id, "--wait")).toMatchObject({
    code: 5,
    stderr: expect.stringContaining("users release"),
  });
  expect((await run("users", "show", user.id)).stdout).toMatch(/^Access +Can get in.*stays until an admin releases it/);
  expect([(await run("users", "release", user.id, "--wait")).code, account.active]).toEqual([0, true]);

  expect(await run("targets", "drill", "app")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/find +failed +No account/),
  });
  expect(await run("targets", "list", "--check")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("app is failing"),
  });
  target.add("drill@example.com");
  expect((await run("targets", "drill", "app")).code).toBe(0);
  expect(await run("targets", "list", "--check")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Last drill +passed/),
  });
});

test("a token is made, locks from the environment, and is revoked", async () => {
  const { site, run, json } = await loggedIn();
  const user = await site.addUser();
  const token = (await run("tokens", "create", "Alerts", "--scope", "lock", "--for", "90d")).stdout;
  const withToken = (...args) => lockkeeper(args, { url: site.url, tokenFile: tempFile("token", token) });
  expect(await withToken("users", "lock", user.email, "nobody@example.com", "--skip-unknown", "--wait")).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/no user "nobody@example.com".*1 user locked.*nothing at any target/s),
  });
  expect((await withToken("users", "unlock", user.email)).code).toBe(3);
  expect(await json("users", "lock", user.id, "--for", "1m", "--keep-longer")).toEqual([
    expect.objectContaining({ After: { Locked: true, Disabled: false } }),
  ]);
  const [listed] = await json("tokens", "list");
  expect(listed).toMatchObject({ Name: "Alerts", Scopes: ["lock"], ExpirationDate: expect.any(String) });
  expect((await run("tokens", "revoke", listed.TokenID)).code).toBe(0);
  expect(await withToken("users", "lock", user.email)).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("revoked"),
  });
  const broken = await lockkeeper(["users", "list"], { url: site.url, token: "lk_hush\nhush" });
  expect([broken.code, broken.stderr.includes("hush")]).toEqual([1, false]);
  site.advance(11 * MINUTE);
  expect((await run("tokens", "create", "Late", "--scope", "read")).stderr).toContain("Run: lockkeeper login");
});
