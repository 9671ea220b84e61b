import { expect, test } from "vitest";
import { loggedIn } from "../support/command-line.js";
import { startScimTarget } from "../support/scim-target.js";

test("an admin scans a target, reads its findings, and links and unlinks an account by its name", async () => {
  const target = await startScimTarget();
  const { site, run } = await loggedIn({ targets: [target.config] });
  const pip = await site.addUser();
  target.add(pip.email);
  const [second] = ["adm-pip", "adm-pip2\u001b[2J"].map((name) => target.add(name));
  expect(await run("users", "link", pip.email, "app", "adm-pip")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("app has not been scanned"),
  });
  expect(await run("targets", "scan", "app")).toMatchObject({
    code: 0,
    stdout: "Found 3 accounts, and added 0 users.\n",
    stderr: expect.stringMatching(/2 accounts: open, and no user owns them.*--finding no-owner/s),
  });
  expect((await run("targets", "accounts", "app", "--finding", "no-owner")).stdout).toMatch(
    /^ACCOUNT .*\nadm-pip +no +no-owner\nadm-pip2\ufffd\[2J +no +no-owner\n$/,
  );

  await site.admin.setStatus(pip, "locked");
  expect([(await run("users", "link", pip.email, "app", "ADM-pip", "--wait")).code, second.active]).toEqual([0, false]);
  expect([(await run("users", "unlink", pip.email, "app", "adm-pip", "--wait")).code, second.active]).toEqual([
    0,
    true,
  ]);
  expect((await run("users", "unlink", pip.email, "app", "adm-pip")).stderr).toContain("Their links at app: none.");

  target.intercept = () => [503];
  expect(await run("targets", "scan", "app")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("answered 503"),
  });
});

test("--check exits with 0 only when the verdict is green, and the command line can answer each question", async () => {
  const target = await startScimTarget();
  const { site, run } = await loggedIn({ targets: [target.config] });
  const [emma, joe] = [await site.addUser({ Email: "emma.evans@example.com" }), await site.addUser()];
  const logins = [emma.email, "adm-emma.evans", "emma.evans-2", "emma.evans-printer"];
  const accounts = logins.map((login) => target.add(login));
  await run("targets", "scan", "app");
  await run("users", "link", joe.email, "app", "emma.evans-2");
  expect((await run("users", "show", emma.email, "--check")).code).toBe(5);
  const disabled = await run("users", "disable", emma.email, "--check");
  expect([disabled.code, disabled.stdout + disabled.stderr]).toEqual([5, expect.stringContaining("adm-emma.evans")]);

  expect((await run("users", "link", emma.email, "app", "emma.evans-2")).stderr).toContain("--move");
  for (const args of [
    ["users", "link", emma.email, "app", "emma.evans-2", "--move"],
    ["users", "dismiss", emma.email, "app", "adm-emma.evans"],
    ["targets", "ignore", "app", "emma.evans-printer", "-m", "A printer"],
  ])
    expect(await run(...args)).toMatchObject({ code: 0 });
  expect((await run("users", "show", emma.email, "--check")).code).toBe(0);
  expect(accounts.map(({ active }) => active)).toEqual([false, true, false, true]);
  const enabled = await run("users", "enable", emma.email);
  expect(enabled.stdout + enabled.stderr).toMatch(/old password.*emma\.evans-2|emma\.evans-2.*old password/s);
});

test("an account's new address finds its owner, but changes no status", async () => {
  const target = await startScimTarget();
  const { site, run } = await loggedIn({ targets: [target.config] });
  const user = await site.addUser();
  const account = target.add(user.email);
  await run("targets", "scan", "app");
  account.userName = "married@example.com";
  await run("targets", "scan", "app");
  expect(await run("users", "show", account.userName)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(user.id),
    stderr: expect.stringContaining(account.userName),
  });
  const refused = await run("users", "lock", account.userName);
  expect([refused.code === 0, refused.stderr]).toEqual([false, expect.stringContaining(user.email)]);
  expect((await site.admin.user(user)).Locked).toBe(false);
});
