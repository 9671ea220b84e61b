import { expect, test } from "vitest";
import { accountsAt, accountsOf, dismiss, link, scan, unlink } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { MINUTE, ON } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";

/** A user with an account by address, and an admin account that has none. */
async function withAdminAccount(settings) {
  const scene = await setUp(settings);
  const second = scene.target.add("adm-pip");
  await scan(scene.admin, "app");
  return { ...scene, second };
}

test("a linked account with no address is blocked and restored with its owner, and does not count towards maxAccounts", async () => {
  const { site, admin, user, account, second, change } = await withAdminAccount();
  const { body } = await link(admin, user, "app", second.id);
  const { LinkID } = body.Accounts[1];
  expect(body.Accounts).toEqual([
    {
      Target: "app",
      ID: account.id,
      Name: account.userName,
      Addresses: [account.userName],
      Blocked: false,
      MatchedBy: "address",
    },
    {
      Target: "app",
      ID: second.id,
      Name: "adm-pip",
      Addresses: [],
      Blocked: false,
      MatchedBy: "link",
      LinkID: expect.any(String),
    },
  ]);
  expect((await link(admin, user, "app", second.id)).body).toEqual(body);
  expect((await change("locked", "blocked confirmed")).Accounts).toHaveLength(2);
  expect([account.active, second.active]).toEqual([false, false]);
  second.active = true;
  site.advance(MINUTE);
  await expect.poll(() => second.active).toBe(false);
  await change("unlocked", "restored confirmed");
  expect([account.active, second.active]).toEqual([true, true]);
  await change("locked", "blocked confirmed");
  expect(second.active).toBe(false);
  expect((await admin.history(user)).filter(({ Type }) => Type.startsWith("user.account"))).toMatchObject([
    { Type: "user.account.linked", After: { Target: "app", LinkID } },
  ]);
});

test("linking to a locked user blocks at once, and unlinking restores, unless the account has their address", async () => {
  const { admin, target, user, account, second, change } = await withAdminAccount();
  await change("disabled", "blocked confirmed");
  for (const { id } of [account, second]) await link(admin, user, "app", id);
  await receipt(admin, user, "blocked confirmed");
  expect(second.active).toBe(false);
  for (const { id } of [account, second]) await unlink(admin, user, id);
  expect((await receipt(admin, user, "blocked confirmed")).Accounts).toMatchObject([{ ID: account.id }]);
  expect([account.active, second.active]).toEqual([false, true]);

  // Also where no other account is left.
  await link(admin, user, "app", second.id);
  await receipt(admin, user, "blocked confirmed");
  target.users.delete(account.id);
  await unlink(admin, user, second.id);
  await receipt(admin, user, "blocked not-found");
  expect(second.active).toBe(true);
});

test("no link opens a locked user's account, and one passes between locked users without opening", async () => {
  const { site, admin, target, user, account, change } = await withAdminAccount();
  const other = await site.addUser();
  await link(admin, other, "app", account.id);
  expect((await change("locked", "blocked unverified")).Possible).toMatchObject([{ ID: account.id, UserID: other.id }]);
  expect([account.active, await accountsOf(admin, user)]).toEqual([true, []]);
  expect((await admin.post("/api/targets/app/check", { Email: user.email })).body.Detail).toContain("another user");
  expect((await link(admin, user, "app", account.id)).outcome).toBe("409 wrong-state");
  await link(admin, user, "app", account.id, true);
  await receipt(admin, user, "blocked confirmed");
  const refused = await link(admin, other, "app", account.id, true);
  expect([refused.outcome, refused.body.faultstring]).toEqual(["409 wrong-state", expect.stringContaining(user.email)]);

  await admin.setStatus(other, "locked");
  await receipt(admin, other, "blocked not-found");
  const writes = target.writes().length;
  await link(admin, other, "app", account.id, true);
  await receipt(admin, user, "blocked not-found");
  await receipt(admin, other, "blocked confirmed");
  await change("unlocked", "restored skipped");
  expect(
    target
      .writes()
      .slice(writes)
      .map(({ body }) => body.Operations[0].value),
  ).not.toContain(true);
  await admin.setStatus(other, "unlocked");
  await receipt(admin, other, "restored confirmed");
  expect(account.active).toBe(true);
});

test("never wins over a link, and a failed search neither opens a linked account nor leaves it open", async () => {
  const { admin, target, user, second, change } = await withAdminAccount({ never: ["glass"] });
  const glass = target.add("glass");
  await scan(admin, "app");
  for (const { id } of [second, glass]) await link(admin, user, "app", id);
  await change("locked", "blocked skipped");
  await change("unlocked", "restored confirmed");
  target.intercept = ({ id }) => (id ? undefined : [503]);
  await change("locked", "blocked failing");
  expect([glass.active, second.active]).toEqual([true, false]);
});

test("the block of a user who is deleted while the target is down still reaches their linked account", async () => {
  const { site, admin, target, user, second } = await withAdminAccount();
  await link(admin, user, "app", second.id);
  await site.restart({ targets: [] });
  await admin.setStatus(user, "disabled");
  await admin.delete(`/api/users/${user.id}`);
  await site.restart({ targets: [target.config] });
  await receipt(admin, user, "blocked confirmed");
  expect([second.active, await accountsAt(admin, "app")]).toEqual([false, []]);
  expect(JSON.stringify(await site.store.sql("SELECT * FROM receipts"))).not.toContain("adm-pip");
});

test("at another server, a link counts only for an account with the same ID and name", async () => {
  const { site, admin, user, account, second, change } = await withAdminAccount();
  for (const { id } of [account, second]) await link(admin, user, "app", id);
  const moved = await startScimTarget();
  const [stranger, same] = [moved.add("stranger@example.com"), moved.add("adm-pip")];
  await site.restart({ targets: [moved.config] });
  expect(await accountsAt(admin, "app")).toEqual([]);
  await change("locked", "blocked confirmed");
  expect([stranger.active, same.active]).toEqual([true, false]);
  await scan(admin, "app");
  expect(await accountsOf(admin, user)).toMatchObject([{ Name: "adm-pip" }]);
});

test("a link needs a known account and an activated user, and counts as a sensitive change", async () => {
  const { site, admin, user, second } = await withAdminAccount();
  const outcomes = [
    link(admin, user, "other", second.id),
    link(admin, user, "app", "nobody"),
    link(admin, await site.signUp(), "app", second.id),
    admin.delete(`/api/users/${user.id}/accounts/unknown`),
  ];
  expect((await Promise.all(outcomes)).map(({ outcome }) => outcome)).toEqual([
    "404 not-found",
    "404 not-found",
    "409 not-registered",
    "404 not-found",
  ]);
  await admin.set("securitysettings", { RequireFreshLogin: ON });
  site.advance(11 * MINUTE);
  expect((await link(admin, user, "app", second.id)).outcome).toBe("401 fresh-login-required");
});

test("a review lists an intruder's links and unlinks until they are taken back, also for a deleted user", async () => {
  const { site, admin, user, account, second } = await withAdminAccount();
  const [stolen, decoy] = [await site.secondAdmin(), await site.addUser()];
  await link(admin, user, "app", second.id);
  await unlink(stolen.session, user, second.id);
  await link(stolen.session, decoy, "app", account.id);
  const findings = async () =>
    (await admin.findings(stolen)).map(({ Kind, Event, Targets }) => [Kind, Event.Type, Targets]);
  expect(await findings()).toEqual([
    ["account-link-changed", "user.account.linked", undefined],
    ["account-link-changed", "user.account.unlinked", undefined],
  ]);
  await unlink(admin, decoy, account.id);
  await link(admin, user, "app", second.id);
  expect(await findings()).toEqual([]);
  await unlink(stolen.session, user, second.id);
  await stolen.session.delete(`/api/users/${user.id}`);
  expect(await findings()).toEqual([["account-link-changed", "user.account.unlinked", ["app"]]]);
});

test("a new address that matches nothing leaves the earlier account watched, and the receipt true", async () => {
  const { site, admin, target, user, account, change } = await setUp();
  target.intercept = ({ method }) => (method === "PATCH" ? [403] : undefined);
  await change("locked", "blocked failing");
  await admin.setAddress(user, "cleaned.up@example.com");
  await receipt(admin, user, "blocked failing");
  target.intercept = () => {};
  site.advance(MINUTE);
  expect(await receipt(admin, user, "blocked confirmed")).toMatchObject({ Accounts: [{ Blocked: true }] });
  account.active = true;
  site.advance(15 * MINUTE);
  await expect.poll(() => account.active).toBe(false);
  await change("unlocked", "restored confirmed");
});

test("a new address ends no block, and a dismissal does", async () => {
  const { site, admin, target, user, account, second, change } = await withAdminAccount();
  await link(admin, user, "app", second.id);
  await change("locked", "blocked confirmed");
  await admin.setAddress(user, "cleaned.up@example.com");
  await receipt(admin, user, "blocked confirmed");
  expect([account.active, second.active]).toEqual([false, false]);

  target.intercept = ({ method }) => (method === "PATCH" ? [403] : undefined);
  account.active = true;
  site.advance(MINUTE);
  await receipt(admin, user, "blocked failing");
  target.intercept = () => {};
  const right = target.add("cleaned.up@example.com");
  site.advance(MINUTE);
  await receipt(admin, user, "blocked confirmed");
  expect([account.active, second.active, right.active]).toEqual([false, false, false]);
  await dismiss(admin, user, "app", account.id);
  await receipt(admin, user, "blocked confirmed");
  expect([account.active, second.active, right.active]).toEqual([true, false, false]);
});

test("a linked account that the application does not show keeps the receipt from being confirmed", async () => {
  const { admin, target, user, account, second, change } = await withAdminAccount();
  await link(admin, user, "app", second.id);
  target.intercept = ({ id }) => (id === second.id ? [404, {}] : undefined);
  expect((await change("locked", "blocked unverified")).Detail).toContain("adm-pip");
  expect([account.active, second.active]).toEqual([false, true]);
  await unlink(admin, user, second.id);
  await receipt(admin, user, "blocked confirmed");
});

test("an account that is linked while its owner's lock is under way is restored with them", async () => {
  const { admin, target, user, account, second, change } = await withAdminAccount();
  target.intercept = async () => {
    target.intercept = () => {};
    await link(admin, user, "app", second.id);
  };
  await change("locked", "blocked confirmed");
  await change("unlocked", "restored confirmed");
  expect([account.active, second.active]).toEqual([true, true]);
});

test("deleting a user erases their account's name also from the receipt of its earlier owner", async () => {
  const { site, admin, user, second, change } = await withAdminAccount();
  await link(admin, user, "app", second.id);
  await change("locked", "blocked confirmed");
  await unlink(admin, user, second.id);
  await receipt(admin, user, "blocked confirmed");
  const owner = await site.addUser();
  await link(admin, owner, "app", second.id);
  await admin.delete(`/api/users/${owner.id}`);
  expect(JSON.stringify(await site.store.sql("SELECT * FROM receipts"))).not.toContain("adm-pip");
});
