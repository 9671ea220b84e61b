import { expect, test } from "vitest";
import { act, dialog, fill, follow, logIn, press, see, useBrowser } from "../support/browser.js";
import { BUSINESS } from "../support/caller.js";
import { inspect } from "../support/inspect.js";
import { startReceiver } from "../support/receiver.js";
import { ADMIN, ON, startSite } from "../support/site.js";

const open = useBrowser();
const PIP = { FirstName: "Philip", LastName: "Pirrip" };
const rows = (page) => page.locator("tbody tr");

test("a lock takes a search, two clicks and a reason, and the user's next click lands on the login page", async () => {
  const site = await startSite();
  const user = await site.addUser(PIP);
  const [admin, victim] = [await open(site.url, ADMIN), await open(site.url, user)];
  await see(victim, "Chrome on");
  await admin.keyboard.type("pirr");
  await expect.poll(() => rows(admin).count()).toBe(1);
  await press(admin, "Lock Philip Pirrip");
  await see(dialog(admin), "All their sessions in Lockkeeper end at once.");
  await admin.keyboard.type("Phished");
  await press(admin, "Lock account");
  await see(rows(admin), "Locked");
  expect((await site.admin.history(user))[0]).toMatchObject({ Type: "user.locked", Comments: "Phished" });
  await press(victim, "Edit");
  await see(victim, /Your session has ended.*locked your account/);
  expect(new URL(victim.url()).pathname).toBe("/login");
  await logIn(victim, user);
  await see(victim, "This account is locked.");
});

test("a lock can be made by keyboard alone", async () => {
  const site = await startSite();
  const user = await site.addUser(PIP);
  const page = await open(site.url, ADMIN);
  await page.keyboard.type("philip");
  await page.keyboard.press("ArrowDown");
  await page.locator("button:focus").waitFor();
  await page.keyboard.press("Enter");
  await dialog(page).waitFor();
  await page.keyboard.type("Stolen laptop");
  for (const key of ["Tab", "ArrowDown", "Tab", "Space"]) await page.keyboard.press(key);
  await see(dialog(page), "Their password for Lockkeeper stops working.");
  for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
  await see(rows(page), "Timed lock");
  expect(await site.admin.history(user)).toMatchObject([
    { Type: "user.password.revoked" },
    { Comments: "Stolen laptop" },
    {},
  ]);
  await expect.poll(() => page.locator(":focus").textContent()).toBe("Unlock");
});

test("keys pressed before a slow search has answered do not land on an earlier result", async () => {
  const site = await startSite();
  await site.addUser({ FirstName: "Abel" });
  const user = await site.addUser(PIP);
  const page = await open(site.url, ADMIN);
  await see(page, "Abel User");
  const held = [];
  await page.route(/api\/search/, (route) => held.push(route));
  await page.keyboard.insertText(`Pirrip, Philip <${user.email}>`);
  for (const key of ["ArrowDown", "Enter"]) await page.keyboard.press(key);
  await expect.poll(() => held.length).toBeGreaterThanOrEqual(6);
  expect(await dialog(page).count()).toBe(0);
  for (const route of held) await route.continue();
  await expect.poll(() => page.locator(":focus").getAttribute("aria-label")).toBe("Lock Philip Pirrip");
});

test("a lock that fails after its dialog was closed is still reported", async () => {
  const site = await startSite();
  await site.addUser(PIP);
  const page = await open(site.url, ADMIN);
  const held = [];
  await page.route(/users.*status$/, (route) => held.push(route));
  await press(page, "Lock Philip Pirrip");
  await press(page, "Lock account");
  await page.keyboard.press("Escape");
  await expect.poll(async () => [held.length, await dialog(page).count()]).toEqual([1, 0]);
  await held[0].abort();
  await see(page, "“Lock Philip Pirrip” failed.");
});

test("the list filters with counts, pages, and keeps its state in the URL", async () => {
  const site = await startSite();
  await site.admin.bulk((await site.importUsers(25)).slice(0, 22), "disabled");
  await site.suspend(await site.addUser());
  await site.signUp();
  const page = await open(site.url, ADMIN);
  const tabs = () => page.locator(".tabs a").allTextContents();
  await expect.poll(tabs).toEqual(["All 28", "Active 4", "Locked 1", "Disabled 22", "Leaving 0", "Pending 1"]);
  await follow(page, "Locked 1");
  await see(rows(page), "Suspended");
  await page.getByRole("searchbox").fill("many");
  await see(page, "No user matches");
  await follow(page, "Disabled 22");
  await follow(page, "Next");
  await page.reload();
  await see(page, "21–22 of 22");
  expect([new URL(page.url()).search, await page.getByRole("searchbox").inputValue()]).toEqual([
    "?status=disabled&q=many&page=2",
    "many",
  ]);
  await page.goBack();
  await see(page, "1–20 of 22");
});

test("several users are changed together, after a preview that points out each lock that would be lifted", async () => {
  const site = await startSite();
  const [locked, disabled] = [await site.addUser(PIP), await site.addUser()];
  await site.admin.setStatus(locked, "locked");
  await site.admin.setStatus(disabled, "disabled");
  const page = await open(site.url, ADMIN);
  await page.getByLabel("Select all on this page").check();
  await press(page, "Enable");
  await see(dialog(page), "Lifts a lock");
  expect(await dialog(page).locator("li:has(mark)").allTextContents()).toEqual([expect.stringContaining(locked.email)]);
  expect((await site.admin.user(locked)).Locked).toBe(true);
  await press(page, "Enable 2 users");
  await see(page, "Active 3");
});

test("a user's page offers only what applies, and each action works and shows in the timeline", async () => {
  const site = await startSite();
  const user = await site.signUp(PIP);
  const page = await open(site.url, ADMIN);
  const offered = () => page.locator(".actions > .buttons button").allTextContents();
  const rest = ["Review", "Set password", "Make Site Admin", "Delete"];
  await follow(page, "Philip Pirrip");
  await expect.poll(offered).toEqual(["Activate", "Delete"]);
  await site.admin.put(`/api/users/${user.id}`, { Title: "Clerk" });
  await act(page, "Activate", "Activate account");
  await expect.poll(offered).toEqual(["Lock", "Disable", "Review", "Delete"]);
  await site.login(user);
  await page.reload();
  await expect.poll(offered).toEqual(["Lock", "Disable", ...rest]);
  await act(page, "End sessions", "End sessions");
  await see(page, "Not logged in to Lockkeeper");
  await press(page, "Lock");
  await page.getByLabel("The lock ends").selectOption("custom");
  await fill(page, { "End time": "2099-01-31T18:00", Reason: "Under review" });
  await press(page, "Lock account");
  await expect.poll(offered).toEqual(["Unlock", "Disable", "Change lock", ...rest]);
  await act(page, "Change lock", "Lock account", { Reason: "Still under review" });
  expect((await site.admin.user(user)).LockExpirationDate).toBe("2099-01-31T17:00:00Z");
  await act(page, "Unlock", "Unlock account");
  await act(page, "Disable", "Disable account");
  await expect.poll(offered).toEqual(["Enable", ...rest]);
  await act(page, "Enable", "Enable account");
  await act(page, "Set password", "Set password", { "New password": "another password" });
  expect((await site.tryLogin({ ...user, password: "another password" })).body.loginState).toBe("login.inprocess");
  await act(page, "Make Site Admin", "Grant the role");
  await act(page, "Revoke Site Admin", "Revoke the role");
  await act(page, "Delete", "Delete for good");
  await page.goto(`/users/${user.id}`);
  await see(page, "Under review");
  const done = [
    "Deleted",
    "Site Admin revoked",
    "Made Site Admin",
    "Password changed",
    "Enabled",
    "Disabled",
    "Unlocked",
    "Locked",
    "Locked",
    "Sessions ended",
    "Activated",
  ];
  expect((await page.locator(".timeline p").allTextContents()).slice(0, 11)).toEqual(
    done.map((label) => `${label} by Site Admin`),
  );
});

test("the cards and buttons about the login step back until the person has logged in to Lockkeeper", async () => {
  const site = await startSite();
  const user = await site.addUser(PIP);
  const page = await open(`${site.url}/users/${user.id}`, ADMIN);
  const summary = page.getByText("They have never logged in to Lockkeeper");
  const parts = [
    ...["Set password", "Make Site Admin"].map((name) => page.getByRole("button", { name })),
    ...["Sessions", "Logins", "Second factor"].map((name) => page.getByRole("region", { name })),
  ];
  const shown = () => Promise.all(parts.map((part) => part.count()));
  await summary.waitFor();
  expect(await shown()).toEqual([0, 0, 0, 0, 0]);
  await summary.click();
  await expect.poll(shown).toEqual([1, 1, 1, 1, 1]);
  await inspect(page, "user-never-logged-in");
  await act(page, "Set password", "Set password", { "New password": "another password" });
  expect((await site.tryLogin({ ...user, password: "another password" })).body.loginState).toBe("login.inprocess");

  await page.goto(`/users/${(await site.loggedInUser()).id}`);
  await expect.poll(shown).toEqual([1, 1, 1, 1, 1]);
  expect(await summary.count()).toBe(0);
});

test("adding a user keeps what was typed after a failure, and markup stays text", async () => {
  const site = await startSite();
  const page = await open(site.url, ADMIN);
  const markup = "<img src=x onerror=alert(1)>";
  await press(page, "Add user");
  await fill(page, { "First name": markup, "Last name": "B", "E-mail": ADMIN.email });
  await press(dialog(page), "Add user");
  await see(page, "exists already");
  expect(await page.getByLabel("First name").inputValue()).toBe(markup);
  await fill(page, { "E-mail": "zoë@example.com" });
  await press(dialog(page), "Add user");
  await site.login({ email: "zoë@example.com", password: await page.locator(".secret").textContent() });
  await follow(page, "Open their page");
  await act(page, "Lock", "Lock account", { Reason: markup });
  expect(await page.locator("blockquote").textContent()).toBe(markup);
  await follow(page, "Audit");
  await see(page.locator(".reason"), markup);
  expect(await page.locator("main img").count()).toBe(0);
});

test("the audit page names people, filters, pages and charts", async () => {
  const site = await startSite();
  const [user, other] = [await site.addUser(PIP), await site.secondAdmin()];
  await other.session.setStatus(user, "disabled", { Comments: "Left" });
  for (let count = 0; count < 25; count++) await site.admin.setStatus(user, "locked");
  const page = await open(site.url, ADMIN);
  await follow(page, "Audit");
  await page.getByRole("img", { name: /26 status changes.*25 locked, 1 disabled/ }).waitFor();
  await follow(page, "Older");
  await expect.poll(() => rows(page).count()).toBe(6);
  await page.getByLabel("Done by").selectOption({ label: "Test User" });
  await expect
    .poll(() => rows(page).allTextContents())
    .toEqual([expect.stringMatching(/DisabledPhilip PirripTest UserLeft$/)]);
  await page.getByLabel("Event", { exact: true }).selectOption({ label: "Enabled" });
  await see(page, "No event matches");
});

test("settings are saved, webhooks show their health, and failures can be tried again", async () => {
  const receiver = await startReceiver(() => 503);
  const site = await startSite({ webhooks: [receiver.webhook] });
  const page = await open(site.url, ADMIN);
  await follow(page, "Settings");
  await see(page, "The receiver answered 503.");
  const save = (title) =>
    press(page.getByRole("region", { name: title }), "Save").then(() => see(page, `${title}: saved.`));
  await page.getByLabel("Require the CSRF header for reading").check();
  await save("Security");
  await page.getByLabel("Anyone may sign up").check();
  await save("Signup and reset");
  await fill(page, { "Idle time-out, in minutes": "45" });
  await site.stop();
  await press(page.getByRole("region", { name: "Login policy" }), "Save");
  await see(page, "The server cannot be reached.");
  await press(page, "Refresh");
  await see(page, "This could not be loaded");
  await site.start({ port: Number(new URL(site.url).port) });
  await press(page, "Try again");
  await see(page, "Failing");
  await save("Login policy");
  const read = async (group) => (await site.admin.get(`/api/businesses/${BUSINESS}/${group}`)).body;
  expect({
    ...(await read("loginpolicy")),
    ...(await read("usersettings")),
    ...(await read("securitysettings")),
  }).toMatchObject({
    InactiveSessionTimeout: 45,
    SelfSignup: ON,
    ReadRequestCSRFSupport: ON,
  });
});

test("a pasted list shows who was found and who was not, and is locked through the preview", async () => {
  const site = await startSite();
  const [pip, joe] = [await site.addUser(PIP), await site.addUser()];
  const page = await open(site.url, ADMIN);
  await inspect(page, "users-heading");
  await press(page, "Lock a list");
  await fill(page, { Addresses: "<b>nobody@example.com" });
  await press(page, "Find 1 user");
  await see(dialog(page), /1 not found/);
  await inspect(page, "list-paste");
  await fill(page, {
    Addresses: `"Pirrip, Philip" <${pip.email}>; Ann Other; ${ADMIN.email}\n${joe.email.toUpperCase()}`,
  });
  await press(page, "Find 4 users");
  await see(dialog(page), /1 not found, and so left out:\s*Ann Other/);
  await see(dialog(page), /admin@example.com is left out. You cannot lock/);
  await see(page.getByRole("list", { name: "Preview" }), pip.email);
  await inspect(page, "list-preview");
  expect((await site.admin.user(pip)).Locked).toBe(false);
  await press(page, "Lock 2 users");
  await see(page, "2 users locked.");
  for (const user of [pip, joe]) expect((await site.admin.user(user)).Locked).toBe(true);
}, 60_000);
