import { expect, test, vi } from "vitest";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, MINUTE, startSite } from "../support/site.js";
import { startMailbox } from "../support/smtp.js";

const timer = vi.hoisted(() => ({ isStopped: false }));

// Only stops the timer: the real one runs otherwise.
vi.mock("../../src/users/status/timers.js", async (original) => {
  const real = await original();
  return { ...real, recordScheduledDisables: async (site) => timer.isStopped || real.recordScheduledDisables(site) };
});

const disables = async (admin, user) => (await admin.history(user)).filter(({ Type }) => Type === "user.disabled");

test("with the timer stopped, no session, token, login or code works from the instant on, on either node", async () => {
  timer.isStopped = true;
  const mailbox = await startMailbox();
  const site = await startSite(mailbox.options);
  const other = await site.secondNode();
  const user = await site.secondAdmin();
  const token = await user.session.withToken(["read"]);
  await site.anyone.askForReset(user);
  const code = await mailbox.code(user);
  const DisableDate = site.in(MINUTE);
  await site.admin.setStatus(user, "disabled", { DisableDate });
  const outcomes = (node) =>
    Promise.all([user.session.on(node).get("/auth/check"), token.on(node).get("/api/search"), node.tryLogin(user)]);
  expect((await outcomes(other)).map(({ status }) => status)).toEqual([200, 200, 200]);

  site.advance(Date.parse(DisableDate) - site.now());
  for (const node of [site, other]) {
    expect((await outcomes(node)).map(({ status, body }) => body?.faultcode ?? status)).toEqual([
      expect.anything(),
      "login-required",
      "account-disabled",
    ]);
    expect(await user.session.on(node).isLetIn()).toBe(false);
  }
  expect((await site.anyone.reset(user, code, "a brand new password")).outcome).toBe("400 invalid-code");
  const total = async (filter) => (await site.admin.get(`/api/search?q=status:${filter}`)).body.channel.totalResults;
  expect([await total("disabled"), await total("scheduled"), await total("active")]).toEqual([1, 0, 1]);
  expect([(await site.admin.user(user)).Disabled, await disables(site.admin, user)]).toEqual([true, []]);

  // Any other change records the disable first, so the old session does not come back.
  await site.admin.setStatus(user, "enabled");
  expect([await user.session.isLetIn(), await disables(site.admin, user)]).toMatchObject([
    false,
    [{ Time: DisableDate }],
  ]);
});

test("a user who is deleted before the timer has run is still blocked at the targets", async () => {
  timer.isStopped = true;
  const target = await startScimTarget();
  const site = await startSite({ targets: [target.config] });
  const user = await site.addUser();
  const account = target.add(user.email);
  await site.admin.setStatus(user, "disabled", { DisableDate: site.in(MINUTE) });
  site.advance(2 * MINUTE);
  await site.admin.delete(`/api/users/${user.id}`);
  await receipt(site.admin, user, "blocked confirmed");
  expect(account.active).toBe(false);
});

test("two nodes that have missed the instant log it once, with its time, actor and reason, and tell the targets", async () => {
  timer.isStopped = false;
  const target = await startScimTarget();
  const site = await startSite({ targets: [target.config] });
  const user = await site.loggedInUser();
  const account = target.add(user.email);
  const DisableDate = site.in(MINUTE);
  await site.admin.setStatus(user, "locked", { LockExpirationDate: site.in(MINUTE / 2) });
  await site.admin.setStatus(user, "disabled", {
    DisableDate,
    Comments: "Last day",
    RevokePassword: true,
    HoldBlocks: true,
  });
  await site.stop();
  site.advance(3 * MINUTE);
  const [, other] = await Promise.all([site.start(), site.secondNode()]);
  const admin = await other.login(ADMIN);
  await expect.poll(() => disables(admin, user)).toHaveLength(1);
  expect(await receipt(admin, user, "blocked confirmed")).toMatchObject({ HoldBlocks: true });
  const events = (await admin.history(user)).filter(({ Type }) => Type.startsWith("user.")).reverse();
  expect(events.slice(3)).toMatchObject([
    { Type: "user.unlocked", Source: "timer", After: { Disabled: false } },
    { Type: "user.disabled", Source: "schedule", Time: DisableDate, ActorID: site.admin.id, Comments: "Last day" },
    { Type: "user.password.revoked" },
  ]);
  expect([account.active, (await admin.user(user)).DisableDate]).toEqual([false, undefined]);
});
