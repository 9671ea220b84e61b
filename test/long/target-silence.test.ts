import { expect, test } from "vitest";
import { startChat } from "../support/chat.js";
import { accessOf, scan } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, MINUTE } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";

const healthOf = async (admin) => (await admin.get("/api/targets")).body.Targets[0];
const alertsOf = async (admin, pattern) =>
  (await admin.allEvents()).map(({ Type }) => Type).filter((type) => pattern.test(type));

async function nodeWith(site, targets) {
  const own = site.options.targets;
  site.options.targets = targets;
  const node = await site.secondNode();
  site.options.targets = own;
  return node;
}

test("when no node has the latest configuration, evidence grows old, and that is an alert", async () => {
  const { target, site, admin, user, change } = await setUp();
  await change("locked", "blocked confirmed");
  await (await nodeWith(site, [{ ...target.config, never: ["root@example.com"] }])).stop();
  site.advance(4 * MINUTE);
  expect(await healthOf(admin)).toMatchObject({ Health: "failing", LastError: expect.stringContaining("No node") });
  expect(await accessOf(admin, user)).toMatchObject({
    Verdict: { State: "open" },
    Receipts: [{ Reason: "stale-evidence" }],
  });
  await expect.poll(() => alertsOf(admin, /^target\.(down|up)/)).toEqual(["target.down"]);
  await site.restart();
  await expect.poll(async () => (await accessOf(admin, user)).Verdict.State).toBe("shut-out");
  expect(await alertsOf(admin, /^target\.(down|up)/)).toEqual(["target.down", "target.up"]);
});

test("a start after a long pause raises no alert", async () => {
  const { site, admin, user, change } = await setUp();
  await change("locked", "blocked confirmed");
  await site.stop();
  site.advance(600 * MINUTE);
  await site.start();
  await expect.poll(async () => (await accessOf(admin, user)).Verdict.State).toBe("shut-out");
  expect(await alertsOf(admin, /^target\.(down|up|stalled)/)).toEqual([]);
});

test("all nodes judge and restore by the configuration of the last start", async () => {
  const { target, site, admin, user, account, change } = await setUp();
  await change("locked", "blocked confirmed");
  const further = await startScimTarget({ name: "further" });
  const other = await nodeWith(site, [{ ...target.config, restore: false }, further.config]);
  const verdicts = await Promise.all([admin, other.admin].map(async (one) => (await accessOf(one, user)).Verdict));
  expect(verdicts[0]).toMatchObject({ State: "open", Targets: expect.arrayContaining(["further"]) });
  expect(verdicts[1].State).toBe("open");
  await change("unlocked", "restored skipped");
  expect(account.active).toBe(false);
});

test("blocks that wait for a minute while none finishes are an alert", async () => {
  const { target, site, admin, user, change } = await setUp();
  target.intercept = () => [503, {}, { "retry-after": "3600" }];
  await change("locked", "blocked failing");
  site.advance(1.5 * MINUTE);
  await expect.poll(() => alertsOf(admin, /^target\.(stalled|block\.failed)/)).toEqual(["target.stalled"]);
  target.intercept = () => {};
  site.advance(MINUTE);
  await receipt(admin, user, "blocked confirmed");
});

test("retries and rechecks go on after the clock is set back, also after a restart", async () => {
  const { target, site, user, account, change } = await setUp({ recheckSeconds: 1 });
  target.intercept = ({ method }) => (method === "PATCH" ? [403] : undefined);
  await change("locked", "blocked failing");
  site.advance(-60 * MINUTE);
  target.intercept = () => {};
  await receipt(await site.login(ADMIN), user, "blocked confirmed");
  await site.stop();
  site.advance(-60 * MINUTE);
  account.active = true;
  await site.start();
  await expect.poll(() => account.active).toBe(false);
});

test("a block that fails again alerts again, and a recheck without an answer does not say that it failed", async () => {
  const chat = await startChat();
  const { target, site, admin, user, account, change } = await setUp({}, { webhooks: [chat.webhook] });
  const alerts = () => alertsOf(admin, /^target\.(block|recheck)\.failed/);
  const alertAfterFailures = async (count) => {
    const failures = async () => {
      site.advance(5000);
      return (await alerts()).length;
    };
    await expect.poll(failures).toBe(count);
  };
  const refuseWrites = ({ method }) => (method === "PATCH" ? [403] : undefined);
  target.intercept = refuseWrites;
  await change("disabled", "blocked failing");
  await alertAfterFailures(1);
  target.intercept = () => {};
  site.advance(MINUTE);
  await receipt(admin, user, "blocked confirmed");
  const report = async () => (await admin.get("/api/reports/access-removal")).body.Rows.map(({ Done }) => Done);

  target.intercept = () => [401];
  await alertAfterFailures(2);
  const { Receipts, Verdict } = await accessOf(admin, user);
  expect(Receipts).toMatchObject([{ Reason: "no-answer", LastSeenBlocked: expect.stringMatching(/Z$/) }]);
  expect([Verdict.Text, await report()]).toEqual([expect.stringMatching(/^There is no fresh proof/), [true, true]]);
  await expect.poll(() => chat.bodies.at(-1).text).toContain("does not answer");
  expect(chat.bodies.at(-1).text).not.toContain("may still get in");

  [account.active, target.intercept] = [true, refuseWrites];
  await alertAfterFailures(3);
  expect(await alerts()).toEqual(["target.block.failed", "target.recheck.failed", "target.block.failed"]);
  expect(await report()).toEqual([true, false]);
});

test("two failed scans in a row are one alert", async () => {
  const { target, admin } = await setUp();
  const afterScans = async (...answers) => {
    for (const answer of answers) {
      target.intercept = () => answer;
      await scan(admin, "app");
    }
    return (await alertsOf(admin, /^target\.scan\.failed/)).length;
  };
  expect(await afterScans([403], undefined, [403])).toBe(0);
  expect(await afterScans([403], [403])).toBe(1);
  expect(await afterScans(undefined, [403], [403])).toBe(2);
});

test("a fault that a test of the set-up finds stays until it is gone", async () => {
  const { target, site, admin } = await setUp({ importUsers: true });
  target.intercept = ({ query, id }) => (id || query.has("filter") ? undefined : [403]);
  const { Problems } = (await admin.post("/api/targets/app/check", {})).body;
  expect(Problems).toEqual([expect.stringContaining("A scan would fail")]);
  await site.restart();
  expect(await healthOf(admin)).toMatchObject({ Health: "failing", Problems });
  target.intercept = () => {};
  site.advance(2 * MINUTE);
  await expect.poll(() => healthOf(admin)).toMatchObject({ Health: "ok" });
});

test("a drill that finds no test account names its address, and a refused write says what to do", async () => {
  const { target, admin, change } = await setUp({ drill: { address: "drill@example.com" } });
  const { Steps } = (await admin.post("/api/targets/app/drill")).body;
  expect(Steps.at(-1).Detail).toContain("drill@example.com");
  target.intercept = ({ method }) => (method === "PATCH" ? [409] : undefined);
  expect((await change("locked", "blocked failing")).Detail).toContain("block it by hand");
});
