import { expect, test } from "vitest";
import { act, dialog, fill, follow, press, see, useBrowser } from "../support/browser.js";
import { inspect } from "../support/inspect.js";
import { accountsOf, possibleOf, scan } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, startSite } from "../support/site.js";

const open = useBrowser();
const EMMA = { Email: "emma.evans@example.com", FirstName: "Emma", LastName: "Evans" };

/** Emma has an account at "app", beside these others. */
async function withEmma(...logins) {
  const target = await startScimTarget();
  const site = await startSite({ targets: [target.config] });
  const emma = await site.addUser(EMMA);
  const [own, ...others] = [EMMA.Email, ...logins].map((login) => target.add(login));
  await scan(site.admin, "app");
  return { target, site, emma, own, others };
}

/** Each account in the list of systems, as "name state". */
const accounts = (page) =>
  page
    .getByRole("list", { name: "Systems" })
    .locator(".account")
    .evaluateAll((rows) =>
      rows.map((row) => ["bdi", ".badge"].map((part) => row.querySelector(part)?.textContent.trim()).join(" ")).sort(),
    );

test("a lock names the possible accounts first, and is green only once each has its answer", async () => {
  const { site, emma, own, others } = await withEmma("adm-emma.evans", "emma_evans");
  const active = () => [own, ...others].map((account) => account.active);
  const page = await open(`${site.url}/users/${emma.id}`, ADMIN);
  await expect
    .poll(() => accounts(page))
    .toEqual(["adm-emma.evans May be theirs", `${EMMA.Email} Not blocked`, "emma_evans May be theirs"]);
  await inspect(page, "user-possible");
  await press(page, "Lock");
  for (const { userName } of others) await see(dialog(page), `At app, ${userName} may be theirs, and is not blocked`);
  await inspect(page, "lock-possible");
  await press(dialog(page), "Lock account");
  await see(dialog(page), "An open account there may be theirs");
  await inspect(page, "receipts-possible");
  expect(active()).toEqual([false, true, true]);
  await press(dialog(page), "Theirs: adm-emma.evans");
  await expect.poll(active).toEqual([false, false, true]);
  await press(page, "Done");
  // Sooner than the page would ask again by itself.
  await expect
    .poll(() => accounts(page), { timeout: 10_000 })
    .toEqual(["adm-emma.evans Blocked", `${EMMA.Email} Blocked`, "emma_evans May be theirs"]);
  await see(page.locator("main > .verdict.open"), "May still get in at app");
  await inspect(page, "user-locked-possible");

  await press(page, "Not theirs: emma_evans");
  await see(page.locator("main > .verdict.shut-out"), "Cannot log in.");
  await expect.poll(() => accounts(page)).toContain("emma_evans Dismissed");
  expect(active()).toEqual([false, false, true]);
  await inspect(page, "user-dismissed");
  await press(page, "Theirs: emma_evans");
  await expect.poll(() => accounts(page)).toContain("emma_evans Blocked");
  expect(active()).toEqual([false, false, false]);
}, 180_000);

test("an account is taken from another user only after a question", async () => {
  const { target, site, emma } = await withEmma();
  const namesake = await site.addUser({ ...EMMA, Email: "emma.evans.2@example.com" });
  target.add(namesake.email, { name: { givenName: "Emma", familyName: "Evans" } });
  await scan(site.admin, "app");
  const counts = () => Promise.all([emma, namesake].map(async (user) => (await accountsOf(site.admin, user)).length));
  const page = await open(`${site.url}/users/${emma.id}`, ADMIN);
  const owner = page.getByRole("link", { name: "another user" });
  expect(await owner.getAttribute("href")).toBe(`/users/${namesake.id}`);
  await press(page, `Theirs: ${namesake.email}`);
  await see(dialog(page), "It belongs to another user now");
  await inspect(page, "move-account");
  expect(await counts()).toEqual([1, 1]);
  await press(dialog(page), "Move the account");
  await expect.poll(() => accounts(page)).toContain(`${namesake.email} Not blocked`);
  expect(await counts()).toEqual([2, 0]);
});

test("an ignored account is no finding and no possible account, until that is taken back", async () => {
  const { site, emma } = await withEmma("emma.evans-printer");
  const page = await open(`${site.url}/targets`, ADMIN);
  await follow(page, "Accounts and findings");
  await see(page, "No owner 1");
  await act(page, "Ignore", "Ignore it", { Reason: "A printer" });
  await see(page, "No owner 0");
  expect(await possibleOf(site.admin, emma)).toEqual([]);
  await follow(page, "All accounts");
  await see(page.getByRole("listitem").filter({ hasText: "printer" }), "ignored");
  await inspect(page, "target-ignored");
  await act(page, "Stop ignoring", "Stop ignoring it");
  await see(page, "No owner 1");
  expect(await possibleOf(site.admin, emma)).toEqual(["emma.evans-printer"]);
});

test("a pasted list offers the owner of an account's address, and includes them only when asked", async () => {
  const { site, emma, own } = await withEmma();
  own.userName = "emma.gray@example.com";
  await scan(site.admin, "app");
  const joe = await site.addUser();
  const page = await open(site.url, ADMIN);
  await press(page, "Lock a list");
  await fill(page, { Addresses: `${own.userName}\n${joe.email}` });
  await press(page, "Find 2 users");
  const preview = page.getByRole("list", { name: "Preview" });
  await see(preview, joe.email);
  expect(await preview.textContent()).not.toContain(emma.email);
  await inspect(page, "list-owner");
  await press(page, `Include this user: ${emma.email}`);
  await see(preview, emma.email);
  await press(page, "Lock 2 users");
  await expect.poll(() => own.active).toBe(false);
});

test("an enable names the accounts that open with their old passwords, and not those that are held", async () => {
  const { site, emma } = await withEmma();
  await site.admin.setStatus(emma, "disabled");
  await receipt(site.admin, emma, "blocked confirmed");
  const page = await open(`${site.url}/users/${emma.id}`, ADMIN);
  await press(page, "Enable");
  await see(dialog(page), `open again with their old passwords: ${EMMA.Email} at app.`);

  await site.admin.setStatus(emma, "disabled", { HoldBlocks: true });
  await receipt(site.admin, emma, "blocked confirmed");
  await page.reload();
  await press(page, "Enable");
  await see(dialog(page), "The password at app was changed");
  await see(dialog(page), "undoes its own blocks at app");
  await inspect(page, "enable-held");
  expect(await dialog(page).textContent()).not.toContain("old passwords");
});
