import { describe, expect, test } from "vitest";
import { never, receipt, startScimTarget } from "../support/scim-target.js";
import { MINUTE } from "../support/site.js";
import { everyTable } from "../support/stored-site.js";
import { setUp } from "../support/targeted-site.js";

const DAY = 1440 * MINUTE;
const verdict = async (admin, user) => (await admin.get(`/api/users/${user.id}/receipts`)).body.Verdict;

test("the verdict is shut-out only if every target is done, and otherwise says where and why", async () => {
  const { target, site, admin, user, change } = await setUp();
  expect(await verdict(admin, user)).toMatchObject({ State: "active", Targets: [] });
  target.intercept = never;
  await change("locked", "blocked waiting");
  expect(await verdict(admin, user)).toEqual({
    State: "waiting",
    Text: "Locked in Lockkeeper. Still blocking in 1 other system: app.",
    Targets: ["app"],
  });
  await expect.poll(() => target.requests).toHaveLength(1);
  target.intercept = () => {};
  target.requests[0].response.destroy();
  await receipt(admin, user, "blocked confirmed");
  expect(await verdict(admin, user)).toMatchObject({
    State: "shut-out",
    Text: expect.stringMatching(/^Cannot log in.*may go on.*no good scan of app/),
  });

  const [empty, later] = [
    await startScimTarget({ name: "empty" }),
    await startScimTarget({ name: "later", on: ["disabled"] }),
  ];
  await site.restart({ targets: [target.config, empty.config, later.config] });
  await admin.setStatus(user, "locked");
  await receipt(admin, user, "blocked confirmed", "blocked not-found");
  expect(await verdict(admin, user)).toEqual({
    State: "open",
    Text: `May still get in at empty (no account was found, but it may hide accounts) and later (no block was sent there). Locked in Lockkeeper. Look for their account there by hand. Sync the target, unless its "on" or "fromScim" leaves this change out.`,
    Targets: ["empty", "later"],
  });
});

test("Since stays at the first confirmation while Time moves, and starts anew with the next change", async () => {
  const { site, admin, user, change } = await setUp();
  const first = await change("locked", "blocked confirmed");
  site.advance(MINUTE);
  await expect.poll(async () => (await receipt(admin, user, "blocked confirmed")).Time).not.toBe(first.Time);
  await admin.post("/api/targets/app/sync", {});
  expect((await receipt(admin, user, "blocked confirmed")).Since).toBe(first.Since);
  expect((await change("disabled", "blocked confirmed")).Since > first.Since).toBe(true);
});

test("a further account that appears over 30 days after a disable is named and not blocked, until the next disable", async () => {
  const { target, site, admin, user, change } = await setUp({ maxAccounts: 3 });
  await change("disabled", "blocked confirmed");
  site.advance(31 * DAY);
  const newcomer = target.add(user.email, { id: "new" });
  site.advance(DAY);
  expect((await receipt(admin, user, "blocked unverified")).Possible).toMatchObject([{ ID: newcomer.id }]);
  await change("locked", "blocked unverified");
  await admin.post("/api/targets/app/sync", {});
  await receipt(admin, user, "blocked unverified");
  expect(newcomer.active).toBe(true);
  await change("disabled", "blocked confirmed");
  expect(newcomer.active).toBe(false);
});

test("a deletion erases the names of the user's accounts, which no event ever held", async () => {
  const { target, site, admin, user, change } = await setUp({ match: "emails.value" });
  target.ignoresFilter = true;
  target.add("secret-login", { id: "secret-id", emails: [{ value: user.email }] });
  await change("disabled", "blocked confirmed");
  const naming = async () =>
    Object.entries(await everyTable(site.store)).flatMap(([table, rows]) => (/secret-/.test(rows.join()) ? table : []));
  expect(await naming()).toEqual(["account_terms", "block_reasons", "blocks", "receipts", "target_accounts"]);
  await admin.delete(`/api/users/${user.id}`);
  await expect.poll(naming).toEqual([]);
});

describe("HoldBlocks", () => {
  const release = (admin, user, body = {}) => admin.post(`/api/users/${user.id}/receipts/release`, body);

  test("keeps a block past a timer and a later lock, until it is released at that target", async () => {
    const { target, site, admin, user, account } = await setUp();
    const wiki = await startScimTarget({ name: "wiki" });
    const atWiki = wiki.add(user.email);
    await site.restart({ targets: [target.config, wiki.config] });
    await admin.setStatus(user, "locked", { HoldBlocks: true, LockExpirationDate: site.in(MINUTE) });
    await receipt(admin, user, "blocked confirmed", "blocked confirmed");
    site.advance(2 * MINUTE);
    await receipt(admin, user, "restored held", "restored held");
    for (const name of ["locked", "unlocked"]) await admin.setStatus(user, name);
    await receipt(admin, user, "restored held", "restored held");
    expect((await verdict(admin, user)).Text).toContain("The block at app and wiki stays until an admin releases it.");
    account.active = true;
    site.advance(MINUTE);
    await expect.poll(() => account.active).toBe(false);

    expect((await release(admin, user, { Targets: ["nowhere"] })).outcome).toBe("404 not-found");
    await release(admin, user, { Targets: ["wiki"] });
    await receipt(admin, user, "restored held", "restored confirmed");
    expect([account.active, atWiki.active]).toEqual([false, true]);
    const released = (await admin.history(user)).filter(({ Type }) => Type === "target.released");
    expect(released).toMatchObject([{ ActorID: admin.id, After: { Target: "wiki" } }]);
  });

  test("can be released before the unlock, holds an account that someone else has blocked, and goes only with a lock or disable", async () => {
    const { admin, user, account, change } = await setUp();
    expect(await change("disabled", "blocked confirmed", { HoldBlocks: true })).toMatchObject({ HoldBlocks: true });
    expect((await release(admin, user)).body.Receipts[0]).not.toHaveProperty("HoldBlocks");
    expect(account.active).toBe(false);
    await change("enabled", "restored confirmed");
    expect((await admin.setStatus(user, "unlocked", { HoldBlocks: true })).outcome).toBe("400 invalid-request");
    account.active = false;
    await change("locked", "blocked confirmed", { HoldBlocks: true });
    await change("unlocked", "restored held");
    await release(admin, user);
    expect([await receipt(admin, user, "restored skipped"), account.active]).toEqual([
      expect.not.objectContaining({ HoldBlocks: true }),
      false,
    ]);
  });
});

test("an intruder who changes another user's address does not choose whom a green receipt has blocked", async () => {
  const { site, admin, target, user, account, change } = await setUp();
  const [eve, boss] = [await site.secondAdmin(), target.add("boss@example.com")];
  const stolen = { RevokePassword: true };
  await admin.grant(user);
  await eve.session.setAddress(user, boss.userName);
  await (await site.login({ ...user, email: boss.userName })).setAddress(user, user.email);
  await change("locked", "blocked confirmed", stolen);
  expect([account.active, boss.active]).toEqual([false, true]);
  await change("unlocked", "restored confirmed");

  await eve.session.setAddress(user, boss.userName);
  await change("locked", "blocked confirmed", stolen);
  expect([account.active, boss.active]).toEqual([false, false]);
  await admin.setAddress(user, user.email);
  await receipt(admin, user, "blocked confirmed");
  expect([account.active, boss.active]).toEqual([false, true]);
});
