import { expect, test } from "vitest";
import { dialog, fill, follow, press, see, useBrowser } from "../support/browser.js";
import { inspect } from "../support/inspect.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, startSite } from "../support/site.js";

const open = useBrowser();

test("a site with no users or no targets says how to get them", async () => {
  const page = await open((await startSite()).url, ADMIN);
  await see(page, "You are the only user so far");
  await follow(page, "add it as a target");
  await see(page, "LOCKKEEPER_TARGETS_FILE");
  await inspect(page, "no-targets");
});

test("an admin scans a target, fixes each kind of finding, and sees what a lock will block", async () => {
  const target = await startScimTarget();
  const site = await startSite();
  const [pip, joe, abel] = await Promise.all(["Pip", "Joe", "Abel"].map((FirstName) => site.addUser({ FirstName })));
  await site.admin.setStatus(abel, "locked");
  await site.restart({ targets: [target.config] });
  const [, , abels, second] = [
    target.add(pip.email),
    target.add(joe.email, { active: false }),
    target.add(abel.email),
    target.add("<b>adm-pip</b>"),
  ];
  target.add("biddy@example.com", { name: { givenName: "Biddy", familyName: "Wopsle" } });

  const page = await open(site.url, ADMIN);
  const row = (text) => page.getByRole("listitem").filter({ hasText: text });
  await follow(page, "Targets");
  await press(page, "Test connection");
  await press(page, "Test");
  await see(page, "no fault was found");
  await page.keyboard.press("Escape");
  await follow(page, "Accounts and findings");
  await press(page, "Scan now");
  await press(row(abel.email), "Send the lock again");
  await press(dialog(page), "Lock account");
  await see(dialog(page), "Cannot log in");
  await press(page, "Done");
  expect(abels.active).toBe(false);
  await see(page, "Should be blocked 0");

  await follow(page, "No owner");
  await see(page, "<b>adm-pip</b>");
  await inspect(page, "target-accounts");
  await press(row("adm-pip"), "Link to a user");
  await fill(page, { "Name or address of the user": "pip" });
  await dialog(page).getByLabel("Pip User").check();
  await inspect(page, "link-to-user");
  await press(page, "Link account");
  await press(row("biddy@"), "Add a user");
  await press(dialog(page), "Add user");
  await see(page, "Biddy Wopsle is added");
  await press(page, "Done");
  await see(page, "No owner 0");
  await follow(page, "Blocked there");
  await press(row(joe.email), "Disable the owner");
  await press(dialog(page), "Disable account");
  await press(page, "Done");
  await see(page, "Blocked there 0");

  await page.goto(`/users/${pip.id}`);
  await see(page.getByRole("list", { name: "Systems" }), "<b>adm-pip</b>");
  await inspect(page, "user-accounts");
  await press(page, "Lock");
  await see(dialog(page), "At app, this blocks <b>adm-pip</b>.");
  await press(page, "Lock account");
  await press(page, "Done");
  await receipt(site.admin, pip, "blocked confirmed");
  await press(page, "Not theirs: <b>adm-pip</b>");
  await see(dialog(page), "it opens the account again now");
  await press(dialog(page), "Not theirs");
  await expect.poll(() => second.active).toBe(true);
  await press(page, "Link an account");
  await dialog(page).getByLabel("adm-pip").check();
  await press(page, "Link account");
  await expect.poll(() => second.active).toBe(false);
}, 120_000);
