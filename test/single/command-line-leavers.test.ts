import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loggedIn } from "../support/command-line.js";
import { workbook } from "../support/files.js";
import { lockkeeper } from "../support/process.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { MINUTE, tempFile } from "../support/site.js";
import { tempDir } from "../support/store.js";

const DAY = 1440 * MINUTE;

test("--at prints the instant that it understood, and undo takes the printed range or a token", async () => {
  const { site, run } = await loggedIn();
  const [pip, joe] = [await site.addUser(), await site.addUser()];
  const at = (time) => run("users", "disable", pip.email, joe.email, "--at", time, "--zone", "Europe/Berlin");
  const { stderr } = await at("2099-03-27 17:00");
  expect(stderr).toContain("Fri 2099-03-27 17:00 in Europe/Berlin (2099-03-27T16:00:00Z)");
  for (const [time, cause] of [
    ["2099-03-27", "time of day"],
    ["2099-03-29 02:30", "does not exist"],
    ["03/04/2099 17:00", "more than one way"],
  ])
    expect(await at(time)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  expect((await run("users", "unschedule", joe.email)).stdout).toContain("is cancelled");
  const undone = await run("users", "undo", /users undo (\S+)/.exec(stderr)[1]);
  expect(undone).toMatchObject({ code: 0, stderr: expect.stringContaining(`${joe.email} is skipped`) });
  expect((await site.admin.user(pip)).DisableDate).toBeUndefined();

  const token = (await run("tokens", "create", "Alerts", "--scope", "lock", "--hourly-limit", "1")).stdout.trim();
  const lock = ({ email }) => lockkeeper(["users", "lock", email], { url: site.url, token });
  expect([(await lock(pip)).code, (await lock(joe)).code]).toEqual([0, 1]);
  expect((await site.admin.eventTypes(site.admin)).at(-1)).toBe("token.limited");
  expect((await run("users", "history", pip.email)).stdout).toContain('by the token "Alerts"');
  expect((await run("users", "undo", "--token", "Alerts", "--since", "1h")).stdout).toMatch(
    /user1@example.com +locked +active/,
  );
});

test("given HR's workbook, the report names the leaver who was never disabled and the one whose target was late", async () => {
  const target = await startScimTarget();
  const { site, run, login } = await loggedIn({ targets: [target.config] });
  await site.admin.set("loginpolicy", { InactiveSessionTimeout: 0, ActiveSessionTimeout: 0 });
  await login({ email: "admin@example.com", password: "the admin's password" });
  const admin = await site.login({ email: "admin@example.com", password: "the admin's password" });
  const [fine, late, forgotten] = [await site.addUser(), await site.addUser(), await site.addUser()];
  for (const { email } of [fine, late, forgotten]) target.add(email);
  await admin.setStatus(fine, "disabled");
  await receipt(admin, fine, "blocked confirmed");
  expect(await run("report", "--since", "1d")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1 of 1 locks and disables"),
  });
  target.intercept = () => [503];
  await admin.setStatus(late, "disabled");
  await receipt(admin, late, "blocked failing");
  expect(await run("report", "--since", "1d")).toMatchObject({
    code: 5,
    stdout: expect.stringContaining("The block at app is failing."),
  });
  site.advance(3 * DAY);
  target.intercept = () => {};
  site.advance(10 * MINUTE);
  await receipt(admin, late, "blocked confirmed");

  const yesterday = new Date(Math.floor(Date.now() / DAY - 1) * DAY);
  const rows = [fine, late, forgotten, { email: "stranger@example.com" }].map(({ email }) => [
    "Someone",
    email,
    yesterday,
  ]);
  const file = tempFile("leavers.xlsx", workbook({ Q1: [["Leavers"], ["Name", "E-mail", "Last day"], ...rows] }));
  const { code, stdout } = await run(
    "report",
    "--file",
    file,
    "--date-column",
    "last day",
    "--zone",
    "UTC",
    "--within",
    "2d",
  );
  expect([code, ...stdout.split("\n").slice(0, 6)]).toEqual([
    5,
    "1 of 4 leavers lost their access everywhere within 2 d.",
    "",
    expect.stringContaining("LEAVER"),
    expect.stringMatching(new RegExp(`${forgotten.email} .* active +They were never locked or disabled`)),
    expect.stringMatching(new RegExp(`${late.email} .* late +Their access to app ended [34] d`)),
    expect.stringMatching(/stranger@example.com .* unknown/),
  ]);

  const output = join(tempDir(), "report.csv");
  expect((await run("report", "--since", "1d", "--within", "1w", "--output", output)).code).toBe(0);
  expect(readFileSync(output, "utf8")).toBe(
    (await admin.get("/api/reports/access-removal", { Accept: "text/csv" })).text,
  );
});

test("HR's list finds a leaver by the new address of their account, and says so", async () => {
  const target = await startScimTarget();
  const { site, run } = await loggedIn({ targets: [target.config] });
  const user = await site.addUser();
  const account = target.add(user.email);
  await run("targets", "scan", "app");
  account.userName = "married@example.com";
  await run("targets", "scan", "app");
  const file = tempFile("leavers.csv", `Email,Left\n${account.userName},2020-01-31\n`);
  const { code, stdout } = await run("report", "--file", file, "--date-column", "Left");
  expect([code, stdout]).toEqual([5, expect.stringMatching(new RegExp(`married@.* active .*${user.email}`))]);
});
