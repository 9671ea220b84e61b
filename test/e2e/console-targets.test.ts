import { expect, test } from "vitest";
import { act, dialog, fill, follow, press, see, useBrowser } from "../support/browser.js";
import { Caller } from "../support/caller.js";
import { inspect } from "../support/inspect.js";
import { finishedScan } from "../support/scans.js";
import { startScimTarget } from "../support/scim-target.js";
import { ADMIN, MINUTE, startSite } from "../support/site.js";

const open = useBrowser();
const states = (scope) => scope.getByRole("list", { name: "Receipts" }).locator(".badge").allTextContents();
const systems = (page) => page.getByRole("list", { name: "Systems" }).locator("li > .badge").allTextContents();

test("an admin sees each target go from waiting to confirmed, and finds the one that fails", async () => {
  const [chat, crm, wiki] = await Promise.all(["chat", "crm", "wiki"].map((name) => startScimTarget({ name })));
  const code = await startScimTarget({ name: "code", on: ["disabled"] });
  const site = await startSite({ targets: [chat, code, crm, wiki].map(({ config }) => config) });
  const pip = await site.loggedInUser({ FirstName: "Philip", LastName: "Pirrip" });
  const joe = await site.addUser({ FirstName: "Joe", LastName: "Gargery" });
  await site.admin.grant(pip);
  await pip.session.withToken(["lock"], { Name: "<b>Alerts</b>" });
  for (const target of [chat, wiki]) for (const { email } of [pip, joe]) target.add(email);
  let release = null;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  chat.intercept = () => held;
  wiki.intercept = () => [503];

  const page = await open(site.url, ADMIN);
  await press(page, "Lock Philip Pirrip");
  for (const line of [
    "blocks their accounts at chat, crm, and wiki",
    "does not reach code",
    "end for good: “<b>Alerts</b>”",
  ])
    await see(dialog(page), line);
  await press(dialog(page), "Lock account");
  await expect.poll(() => states(dialog(page))).toEqual(["Waiting", "Not found", "Failing"]);
  release();
  await expect.poll(() => states(dialog(page))).toEqual(["Confirmed", "Not found", "Failing"]);
  await see(
    dialog(page).getByRole("status", { name: "Access" }),
    /^May still get in at .*wiki \(the block is failing\)/,
  );
  await inspect(page, "receipts");
  await press(page, "Done");
  await see(page, "wiki is failing for 1 user");
  await inspect(page, "users-failing");

  await follow(page, "See why");
  const card = page.getByRole("region", { name: "wiki" });
  await see(card, "answered 503");
  await inspect(page, "targets");
  await press(page.getByRole("region", { name: "chat" }), "Test connection");
  await fill(page, { "E-mail": pip.email });
  await press(page, "Test");
  await see(page, "The account is there, and is blocked");
  await page.keyboard.press("Escape");
  await follow(card, "Philip Pirrip");
  await expect.poll(() => systems(page)).toEqual(["Confirmed", "Not found", "Failing"]);
  await inspect(page, "user-receipts");
  wiki.intercept = () => {};
  site.advance(5 * MINUTE);
  await expect.poll(() => systems(page)).toEqual(["Confirmed", "Not found", "Confirmed"]);

  await follow(page, "Users");
  await follow(page, "Joe Gargery");
  await press(page, "Delete");
  await see(page, "This blocks nothing at other systems");
  await page.keyboard.press("Escape");
  await follow(page, "Users");
  await page.getByLabel("Select all on this page").check();
  await press(page.getByRole("region", { name: "Selection" }), "Lock");
  await see(dialog(page), "blocks their accounts at chat, crm, and wiki");
  await press(dialog(page), "Lock 2 users");
  await expect.poll(() => states(dialog(page))).toEqual(["2 confirmed", "2 not found", "2 confirmed"]);
  await inspect(page, "bulk-receipts");
}, 120_000);

test("on a phone the first line says whether the person can get in, and a stolen password's block is held", async () => {
  const [chat, wiki] = await Promise.all(["chat", "wiki"].map((name) => startScimTarget({ name })));
  const site = await startSite({ targets: [chat.config, wiki.config] });
  const pip = await site.addUser({ FirstName: "Philip", LastName: "Pirrip" });
  const accounts = [chat.add(pip.email), wiki.add(pip.email)];
  wiki.intercept = () => [503];
  const page = await open(`${site.url}/users/${pip.id}`, ADMIN);
  const line = page.locator("main > .verdict");
  await press(page, "Lock");
  await page.getByLabel("The password may be stolen").check();
  await see(dialog(page), "Their passwords at chat and wiki are not changed");
  await inspect(page, "lock-stolen");
  await press(dialog(page), "Lock account");
  await press(page, "Done");
  await page.setViewportSize({ width: 375, height: 667 });
  await see(line, /^May still get in at wiki/);
  await see(page, "wiki is failing for 1 user");
  const { y, height } = await line.boundingBox();
  expect([y + height < 667, await line.getAttribute("class")]).toEqual([true, "notice verdict open"]);
  await inspect(page, "user-may-get-in");
  wiki.intercept = () => {};
  site.advance(5 * MINUTE);
  await see(page.locator(".verdict.shut-out"), "blocked at chat and wiki");
  await inspect(page, "user-shut-out");

  await press(page, "Unlock");
  await page.getByLabel("The password at chat was changed").check();
  await inspect(page, "unlock-held");
  await press(dialog(page), "Unlock account");
  await expect.poll(() => states(dialog(page))).toEqual(["Confirmed", "Held"]);
  await press(page, "Done");
  expect(accounts.map(({ active }) => active)).toEqual([true, false]);
  await inspect(page, "user-held");
  await act(page, "Release at wiki", "Release the block");
  await expect.poll(() => systems(page)).toEqual(["Confirmed", "Confirmed"]);
}, 180_000);

test("a target that fails while nobody is locked shows on every page, and its page runs a drill", async () => {
  const target = await startScimTarget({ drill: { address: "drill@example.com" } });
  target.add("drill@example.com");
  target.token = "renewed";
  const site = await startSite({ targets: [target.config] });
  const page = await open(site.url, ADMIN);
  for (const section of ["Audit", "Settings", "My account", "Users", "Targets"]) {
    await follow(page, section);
    await see(page, "app is failing, so a lock may not work there");
  }
  await see(page, 'Check "token"');
  await inspect(page, "targets-failing");
  target.token = target.config.token;
  site.advance(MINUTE);
  await press(page, "Drill");
  await press(page, "Run the drill");
  await see(page, "The drill passed");
  await inspect(page, "drill");
  await page.keyboard.press("Escape");
  await see(page, "Healthy");
  await see(page, "Last drill: passed");
}, 120_000);

test("an admin makes a token after logging in afresh, without losing the form, and revokes it", async () => {
  const site = await startSite();
  const page = await open(`${site.url}/account`, ADMIN);
  site.advance(11 * MINUTE);
  await press(page, "Make a token");
  await fill(page, { Name: "Alerts" });
  await page.getByLabel("Can read everything").check();
  await inspect(page, "make-token");
  await press(page, "Make token");
  await fill(page, { "Your password": ADMIN.password });
  await press(page, "Confirm");
  const token = new Caller(site, { token: await page.locator(".secret").textContent() });
  expect((await token.get("/api/audit")).status).toBe(200);
  await press(page, "Done");
  await see(page, "lock, read");
  await act(page, "Revoke Alerts", "Revoke token");
  expect((await token.get("/api/audit")).status).toBe(401);
});

test("before a held block is released, the dialog names every account whose password must be changed", async () => {
  const target = await startScimTarget({ maxAccounts: 2 });
  const site = await startSite({ targets: [target.config] });
  const user = await site.addUser();
  const names = [user.email, user.email.toUpperCase()];
  for (const name of names) target.add(name);
  await site.admin.setStatus(user, "locked", { HoldBlocks: true });
  const page = await open(site.url, ADMIN);
  await page.goto(`/users/${user.id}`);
  await see(page, "Cannot log in.");
  await press(page, "Unlock");
  await see(dialog(page), "The passwords of all 2 accounts at app were changed");
  await see(dialog(page), `They are ${names.join("; ")}.`);
});

test("a fault that a test of the connection has found stays on the card, until a test passes", async () => {
  const target = await startScimTarget({ scanMinutes: 60 });
  target.add("someone@example.com");
  const site = await startSite({ targets: [target.config] });
  await finishedScan(site.admin, "app");
  const page = await open(`${site.url}/targets`, ADMIN);
  const card = page.getByRole("region", { name: "app" });
  const testConnection = async (result) => {
    await press(card, "Test connection");
    await press(dialog(page), "Test");
    await see(dialog(page), result);
    await page.reload();
  };
  await see(card, "Healthy");
  target.intercept = () => [403];
  await testConnection("403");
  await see(card, /The test of the set-up has failed.*403/);
  expect(await card.locator(".badge").allTextContents()).toEqual(["Failing"]);
  target.intercept = () => {};
  await testConnection("no fault was found");
  await see(card, "Healthy");
});
