import { expect, test } from "vitest";
import { startProvider } from "../support/provider.js";
import {
  accountsAt,
  accountsOf,
  dismiss,
  findingsAt,
  finishedScan,
  lastScan,
  link,
  scan,
  search,
} from "../support/scans.js";
import { directoryOf } from "../support/scim.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, MINUTE, PASSWORD, startSite } from "../support/site.js";
import { startMailbox } from "../support/smtp.js";

/** A target whose accounts have login names apart from their addresses. */
async function setUp(settings, fill = () => {}, options = {}) {
  const target = await startScimTarget({ match: "emails.value", ...settings });
  target.ignoresFilter = true;
  target.pageSize = 50;
  const add = (login, address, more) => target.add(login, { emails: address && [{ value: address }], ...more });
  const made = await fill(add);
  const site = await startSite({ targets: [target.config], ...options });
  await site.admin.set("loginpolicy", { InactiveSessionTimeout: 0, ActiveSessionTimeout: 0 });
  const admin = await site.login(ADMIN);
  const addresses = async () =>
    (await search(admin, "")).map(({ email }) => email).filter((one) => one !== ADMIN.email);
  return { target, site, admin, add, made, addresses };
}

const imports = async (admin) => (await admin.get("/api/audit?type=users.imported")).body.Events;

test("with importUsers, one start makes everyone lockable by their login name, and a new hire after the next scan", async () => {
  const name = { givenName: "Philip", familyName: "Pirrip" };
  const { site, admin, add, made, target } = await setUp({ importUsers: true }, (add) => {
    add("jg", "joe.gargery@example.com");
    return add("ppirrip", "Pip@example.com", { name });
  });
  expect(await finishedScan(admin, "app")).toMatchObject({ Accounts: 2, Added: 2 });
  expect(target.writes()).toEqual([]);
  const [pip, ...others] = await search(admin, "ppir");
  expect([pip, others]).toMatchObject([{ email: "Pip@example.com", name: "Philip Pirrip" }, []]);
  expect(await accountsOf(admin, pip)).toMatchObject([
    { Target: "app", ID: made.id, Name: "ppirrip", Blocked: false, MatchedBy: "scan", LinkID: expect.any(String) },
  ]);

  made.emails = [{ value: "philip@example.com" }];
  add("biddy", "biddy@example.com");
  site.advance(15 * MINUTE);
  await expect.poll(() => search(admin, "biddy")).toHaveLength(1);
  expect(await finishedScan(admin, "app")).toMatchObject({ Accounts: 3, Added: 1 });
  expect(await search(admin, "philip@example.com")).toEqual([pip]);
  await admin.setStatus(pip, "locked");
  await receipt(admin, pip, "blocked confirmed");
  expect([made.active, await findingsAt(admin, "app")]).toEqual([false, {}]);
  await scan(admin, "app");
  expect(await imports(admin)).toMatchObject(
    [2, 1].map((Count) => ({ Source: "target", After: { Count, Target: "app" } })),
  );
});

test("a scan adds nobody for accounts that are shared, spared, blocked, without an address, or a deleted user's", async () => {
  const settings = { importUsers: true, maxAccounts: 2, never: ["glass"], drill: { address: "drill@example.com" } };
  const { site, admin, add, addresses } = await setUp(settings, (add) => {
    for (const login of ["two1", "two2"]) add(login, "two@example.com");
    for (const login of ["three1", "three2", "three3"]) add(login, "three@example.com");
    add("old", "rehire@example.com", { active: false });
    add("new", "rehire@example.com");
    add("glass", "glass@example.com");
    add("drill", "drill@example.com");
    add("gone", "gone@example.com", { active: false });
    add("adm");
    add("odd", "not an address");
  });
  await finishedScan(admin, "app");
  expect((await addresses()).sort()).toEqual(["rehire@example.com", "two@example.com"]);
  const [two] = await search(admin, "two2");
  expect((await accountsOf(admin, two)).map(({ Name, LinkID }) => LinkID && Name)).toEqual(["two1", "two2"]);

  const byHand = await site.addUser({ Email: "hand@example.com" });
  add("hand", byHand.email);
  add("stranger", (await site.signUp()).email);
  expect(await scan(admin, "app")).toMatchObject({ Added: 0 });
  for (const { id } of [two, byHand]) await admin.delete(`/api/users/${id}`);
  const stored = ["target_accounts", "account_terms", "deleted_owners", "audit_events"].map((table) =>
    site.store.sql(`SELECT * FROM ${table}`),
  );
  expect(JSON.stringify(await Promise.all(stored))).not.toMatch(/two[12@]|hand/);
  expect(await scan(admin, "app")).toMatchObject({ Added: 0 });
  expect(await accountsAt(admin, "app", "q=two1")).toMatchObject([
    { Finding: "no-owner", Detail: "Its owner was deleted." },
  ]);
  expect((await findingsAt(admin, "app")).stranger).toBe("no-owner");
});

test("an intruder who changes an admin's address does not get that admin's account a new owner", async () => {
  const { site, admin, add } = await setUp({ importUsers: true }, (add) => add("joe", "joe@example.com"));
  const ann = await site.secondAdmin();
  await finishedScan(admin, "app");
  const account = add("ann", ann.email);
  await ann.session.setAddress(ann, "intruder@example.com");
  expect(await scan(admin, "app")).toMatchObject({ Added: 0 });
  await admin.setStatus(ann, "locked");
  await receipt(admin, ann, "blocked confirmed");
  expect(account.active).toBe(false);
});

test("being in a directory is no login, until a password, the role or SCIM makes it one", async () => {
  const [mailbox, provider] = [await startMailbox(), await startProvider()];
  const logins = ["password", "role", "scim"];
  const fill = (add) =>
    logins.map((login) => add(login, `${login}@example.com`)).concat(add("far", "far@elsewhere.example"));
  const { site, admin } = await setUp({ importUsers: true }, fill, { ...mailbox.options, ...provider.options });
  await finishedScan(admin, "app");
  const [byPassword, byRole, byScim, far] = await Promise.all(
    [...logins, "far"].map(async (login) => (await search(admin, `${login}@`))[0]),
  );
  const comesIn = async ({ email }) => site.anyone.after(await provider.logIn(site, { sub: email, email })).isLetIn();
  for (const status of ["locked", "unlocked"]) await admin.setStatus(far, status);
  await admin.setAddress(far, "far2@elsewhere.example");
  await site.anyone.askForReset({ email: "far2@elsewhere.example" });
  const witness = await site.addUser();
  await admin.setStatus(witness, "locked");
  await mailbox.message(witness);
  expect(mailbox.messages).toHaveLength(1);
  for (const user of [byPassword, byRole, byScim])
    expect([(await admin.user(user)).FromScan, await comesIn(user)]).toEqual([true, false]);
  expect((await admin.get(`/api/users/${far.id}`, { Accept: "application/xml" })).text).not.toContain("FromScan");

  await admin.setPassword(byPassword, PASSWORD);
  await admin.grant(byRole);
  await (await directoryOf(admin)).create({ userName: "someone", emails: [{ value: byScim.email }] });
  for (const user of [byPassword, byRole, byScim])
    expect([(await admin.user(user)).FromScan, await comesIn(user)]).toEqual([undefined, true]);
});

test("the findings name what no lock reaches, and follow our own blocks without a new scan", async () => {
  const { site, admin, target, add } = await setUp({ on: ["disabled"] });
  const users = {};
  for (const login of ["early", "locked", "left", "ours"])
    users[login] = await site.addUser({ Email: `${login}@example.com` });
  await site.restart({ targets: [] });
  await site.store.sql("DELETE FROM targets");
  await admin.setStatus(users.early, "disabled");
  await site.restart({ targets: [target.config] });
  const accounts = Object.fromEntries(Object.entries(users).map(([login, { email }]) => [login, add(login, email)]));
  accounts.left.active = false;
  add("adm-100%");
  add("closed", undefined, { active: false });
  await admin.setStatus(users.locked, "locked");
  expect([await lastScan(admin, "app"), await accountsAt(admin, "app")]).toEqual([undefined, []]);
  await scan(admin, "app");
  expect(await findingsAt(admin, "app")).toEqual({
    "adm-100%": "no-owner",
    early: "still-open",
    left: "blocked-there",
  });
  const page = async (query) => (await admin.get(`/api/targets/app/accounts?${query}`)).body;
  expect(await page("finding=still-open")).toMatchObject({
    Total: 1,
    Accounts: [{ UserID: users.early.id, Addresses: [users.early.email] }],
  });
  expect(await page("start=2&count=2")).toMatchObject({ Total: 6, Accounts: [{ Name: "early" }, { Name: "left" }] });
  expect(
    await Promise.all(["q=%25", "q=EFT@EX", "count=0", "start=9"].map(async (query) => (await page(query)).Total)),
  ).toEqual([1, 1, 6, 6]);
  expect((await admin.get("/api/targets/app/accounts?finding=other")).outcome).toBe("400 invalid-request");

  await admin.setStatus(users.early, "disabled");
  await admin.setStatus(users.ours, "disabled", { HoldBlocks: true });
  for (const user of [users.early, users.ours]) await receipt(admin, user, "blocked confirmed");
  await admin.setStatus(users.ours, "enabled");
  await receipt(admin, users.ours, "restored held");
  expect(await findingsAt(admin, "app")).toEqual({ "adm-100%": "no-owner", left: "blocked-there" });

  // A scan that sees a block undone does not leave the receipt green until its next check.
  accounts.early.active = true;
  await scan(admin, "app");
  await expect.poll(() => accounts.early.active).toBe(false);
});

test("an answer that fails halfway, is empty, is cut off or has no end leaves the list as it was", async () => {
  const { admin, target, add } = await setUp({}, (add) => {
    for (let index = 0; index < 9; index++) add(`login${index}`, `user${index}@example.com`);
  });
  target.pageSize = 3;
  await scan(admin, "app");
  const before = await accountsAt(admin, "app");
  add("newcomer", "newcomer@example.com");
  const all = [...target.users.values()];
  for (const [answer, cause] of [
    [({ query }) => (query.get("startIndex") > 3 ? [500] : undefined), "500"],
    [() => [200, { totalResults: 0, Resources: [] }], "no account at all"],
    [
      ({ query }) => (query.get("startIndex") > 3 ? [200, { totalResults: 10, Resources: [] }] : undefined),
      "does not show all",
    ],
    [() => [200, { totalResults: 4, Resources: all.slice(0, 4) }], "may be cut off"],
    [() => [200, { totalResults: 10 ** 9, Resources: all.slice(0, 4) }], "ignores startIndex"],
  ]) {
    target.intercept = (request) => (request.query.has("filter") ? undefined : answer(request));
    expect((await scan(admin, "app")).Error).toMatch(cause);
    expect(await accountsAt(admin, "app")).toEqual(before);
  }
  let hasAskedToWait = false;
  target.intercept = ({ query }) => {
    if (hasAskedToWait || query.get("startIndex") !== "4") return undefined;
    hasAskedToWait = true;
    return [429, {}, { "retry-after": "1" }];
  };
  target.users.delete(all[0].id);
  expect([await scan(admin, "app"), hasAskedToWait]).toEqual([
    expect.not.objectContaining({ Error: expect.anything() }),
    true,
  ]);
  expect((await accountsAt(admin, "app")).map(({ Name }) => Name)).toEqual(
    all.slice(1).map(({ userName }) => userName),
  );
});

test("a second request joins a scan, no lock waits for it, and a restart begins it again", async () => {
  const { site, admin, target, add } = await setUp({});
  const user = await site.addUser();
  add("pip", user.email);
  let release = null;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  target.intercept = ({ id, query }) => (id || query.has("filter") ? undefined : held);
  const { LastScan } = (await admin.post("/api/targets/app/scan")).body;
  site.advance(5000);
  expect([LastScan.Finished, (await admin.post("/api/targets/app/scan")).body]).toEqual([undefined, { LastScan }]);
  await admin.setStatus(user, "locked");
  await receipt(admin, user, "blocked confirmed");
  await site.restart();
  release();
  expect(await finishedScan(admin, "app")).toMatchObject({ Started: LastScan.Started, Accounts: 1 });
});

test("names from a target stay text, and are cut to fit", async () => {
  const name = { givenName: "<b>\u0000Ann\ud800\n\u001b[2J", familyName: "=cmd|".repeat(100) };
  const { admin, made } = await setUp({ importUsers: true }, (add) =>
    add(`o'\u0000%_${"é".repeat(900)}`, "ann@example.com", { name }),
  );
  expect(await finishedScan(admin, "app")).toMatchObject({ Added: 1 });
  const [ann] = await search(admin, "ann@");
  expect(await admin.user(ann)).toMatchObject({
    FirstName: "<b>\ufffdAnn\ufffd \ufffd[2J",
    LastName: name.familyName.slice(0, 64),
  });
  expect((await admin.get(`/api/users/${ann.id}`, { Accept: "application/xml" })).text).toContain("&lt;b&gt;");
  await admin.setStatus(ann, "locked");
  await receipt(admin, ann, "blocked confirmed");
  expect(made.active).toBe(false);
});

test("a search by login name finds an owner once, with the right total and status", async () => {
  const { site, admin, add } = await setUp({});
  const [pip, adam] = [await site.addUser({ FirstName: "Philip" }), await site.addUser({ FirstName: "Adam" })];
  add("adpip", pip.email);
  add("adam", adam.email);
  const second = add("adm-pip");
  await scan(admin, "app");
  await link(admin, pip, "app", second.id);
  await admin.setStatus(pip, "locked");
  const found = async (q) => (await search(admin, q)).map(({ email }) => email);
  expect(await found("AD")).toEqual([adam.email, pip.email, ADMIN.email]);
  expect([await found("adm-p"), await found("ad status:locked"), await found("adm-p status:active")]).toEqual([
    [pip.email],
    [pip.email],
    [],
  ]);
  expect((await admin.get("/api/search?q=ad&count=1")).body.channel.totalResults).toBe(3);
});

test("an account whose main address is a further address of someone's account gets a user only once it is dismissed", async () => {
  const { admin, addresses } = await setUp({ importUsers: true }, (add) => {
    add("al", "", { emails: [{ value: "al@example.com" }, { value: "alan@example.com" }] });
    add("adm-al", "alan@example.com");
  });
  await finishedScan(admin, "app");
  await scan(admin, "app");
  const [al] = await search(admin, "al@example.com");
  await admin.setStatus(al, "locked");
  const { Possible } = await receipt(admin, al, "blocked unverified");
  await scan(admin, "app");
  expect([await addresses(), await findingsAt(admin, "app")]).toEqual([["al@example.com"], { "adm-al": "no-owner" }]);
  await dismiss(admin, al, "app", Possible[0].ID);
  expect(await scan(admin, "app")).toMatchObject({ Added: 1 });
  await receipt(admin, al, "blocked confirmed");
});

test("a list that is cut off before accounts without an address does not make them look gone", async () => {
  const { admin, target, made } = await setUp({}, (add) => [add("pip", "pip@example.com"), add("adm-pip")]);
  await scan(admin, "app");
  target.intercept = ({ id }) => (id ? undefined : [200, { totalResults: 1, Resources: [made[0]] }]);
  expect((await scan(admin, "app")).Error).toContain("may be cut off");
  expect(await accountsAt(admin, "app")).toHaveLength(2);
  target.users.delete(made[1].id);
  await scan(admin, "app");
  expect(await accountsAt(admin, "app")).toHaveLength(1);
});
