import { describe, expect, test } from "vitest";
import { accessOf, accountsAt, dismiss, findingsAt, ignore, link, possibleOf, scan } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { ADMIN, MINUTE, startSite } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";

const DAY = 1440 * MINUTE;
const EMMA = { Email: "emma.evans@example.com", FirstName: "Emma", LastName: "Evans" };
const named = (givenName, familyName) => ({ name: { givenName, familyName } });
const listOf = async (admin, user) => (await admin.get(`/api/users/${user.id}/accounts`)).body;

async function withEmma(logins) {
  const all = await setUp();
  const emma = await all.site.addUser(EMMA);
  const own = all.target.add(EMMA.Email);
  const accounts = logins.map((login) => all.target.add(...[login].flat()));
  await scan(all.admin, "app");
  return { ...all, emma, own, accounts };
}

test("a look-alike has all the parts of their login name and at most one more, or their names", async () => {
  const { admin, emma } = await withEmma([
    ...["adm-emma.evans", "emma_evans", "EMMA.EVANS.2", ["e1234", named("Emma", "Evans")]],
    ...["emma.evanson", "evans.emma", "a.b.emma.evans", "emma", ["emma.evans.x", named("Emma", "Gray")]],
  ]);
  expect((await possibleOf(admin, emma)).sort()).toEqual(["EMMA.EVANS.2", "adm-emma.evans", "e1234", "emma_evans"]);
});

test("a possible account is never blocked by itself, and counts only while it is open", async () => {
  const { admin, emma, own, accounts } = await withEmma(["adm-emma.evans"]);
  await admin.setStatus(emma, "disabled");
  expect(await receipt(admin, emma, "blocked unverified")).toMatchObject({
    Reason: "possible-account",
    Possible: [{ Target: "app", ID: accounts[0].id, Name: "adm-emma.evans", Why: "Its login name is like theirs." }],
  });
  expect([own.active, accounts[0].active, (await accessOf(admin, emma)).Verdict.State]).toEqual([false, true, "open"]);
  expect((await admin.eventTypes(emma)).filter((type) => type === "target.block.failed")).toHaveLength(1);
  accounts[0].active = false;
  await scan(admin, "app");
  await receipt(admin, emma, "blocked confirmed");
  accounts[0].active = true;
  await scan(admin, "app");
  expect((await accessOf(admin, emma)).Verdict.State).not.toBe("shut-out");
});

describe("a dismissal", () => {
  test("ends our block of an own account, is listed, and lasts until a link", async () => {
    const { site, admin, user, account, change } = await setUp();
    await change("locked", "blocked confirmed");
    expect((await dismiss(admin, user, "app", account.id)).outcome).toBe("200");
    await expect.poll(() => account.active).toBe(true);
    site.advance(15 * MINUTE);
    await scan(admin, "app");
    expect(await listOf(admin, user)).toMatchObject({ Accounts: [], Possible: [], Dismissed: [{ ID: account.id }] });
    expect(await admin.eventTypes(user)).toContain("user.account.dismissed");
    await link(admin, user, "app", account.id);
    await receipt(admin, user, "blocked confirmed");
    expect([account.active, (await listOf(admin, user)).Dismissed]).toEqual([false, []]);
  });

  test("is refused for one's own account, for a stranger's, and with unknown fields", async () => {
    const { target, admin, user, account } = await setUp();
    const [own, other] = [target.add(ADMIN.email), target.add("other@example.com")];
    await scan(admin, "app");
    const path = `/api/users/${user.id}/accounts/dismiss`;
    expect([
      (await dismiss(admin, admin, "app", own.id)).outcome,
      (await dismiss(admin, user, "app", other.id)).status,
      (await dismiss(admin, user, "nowhere", account.id)).status,
      (await admin.post(path, { Target: "app", ID: account.id, Move: true })).status,
    ]).toEqual(["409 own-account", 409, 404, 400]);
  });
});

test("an ignored account is no finding and no possible account, until that is taken back or it gains an owner", async () => {
  const { admin, emma, own, accounts } = await withEmma(["emma.evans-printer"]);
  const [{ id }] = accounts;
  await admin.setStatus(emma, "disabled");
  await receipt(admin, emma, "blocked unverified");
  expect((await ignore(admin, "app", own.id)).outcome).toBe("409 wrong-state");
  expect((await ignore(admin, "app", id)).outcome).toBe("200");
  await receipt(admin, emma, "blocked confirmed");
  expect([await findingsAt(admin, "app"), await possibleOf(admin, emma)]).toEqual([{}, []]);
  expect(await accountsAt(admin, "app", "q=printer")).toMatchObject([{ Ignored: true }]);
  await ignore(admin, "app", id, false);
  await receipt(admin, emma, "blocked unverified");
  await ignore(admin, "app", id);
  await link(admin, emma, "app", id);
  expect((await accountsAt(admin, "app", "q=printer"))[0].Ignored).toBeFalsy();
});

test("an ignored account that shares their address neither counts nor is blocked", async () => {
  const { target, admin, user, account, change } = await setUp();
  const scanner = target.add(user.email);
  await scan(admin, "app");
  await change("locked", "blocked failing");
  await ignore(admin, "app", scanner.id);
  await receipt(admin, user, "blocked confirmed");
  expect([account.active, scanner.active]).toEqual([false, true]);
});

test("deleting the owner of a possible account does not answer the question", async () => {
  const { target, site, admin, emma } = await withEmma([]);
  const second = await site.addUser({ ...EMMA, Email: "adm-emma.evans@example.com" });
  const account = target.add(second.email, named("Emma", "Evans"));
  await scan(admin, "app");
  await admin.setStatus(emma, "disabled");
  await receipt(admin, emma, "blocked unverified");
  await admin.delete(`/api/users/${second.id}`);
  const states = new Set();
  const asked = async () => {
    const { Verdict, Receipts } = await accessOf(admin, emma);
    states.add(Verdict.State);
    return Receipts[0].State === "unverified" && Receipts[0].Possible?.map(({ ID, UserID }) => [ID, UserID]);
  };
  await expect.poll(asked, { interval: 5 }).toEqual([[account.id, undefined]]);
  expect(states).not.toContain("shut-out");
});

test("what a suspect has dismissed or ignored is in their review", async () => {
  const { site, admin, emma, accounts } = await withEmma(["adm-emma.evans", "printer"]);
  const suspect = await site.secondAdmin();
  await dismiss(suspect.session, emma, "app", accounts[0].id);
  await ignore(suspect.session, "app", accounts[1].id);
  const types = (await admin.findings(suspect)).map(({ Event }) => Event.Type);
  expect(types).toEqual(expect.arrayContaining(["user.account.dismissed", "target.account.ignored"]));
});

test("an account that first shows over 30 days after a disable is a question, until another disable", async () => {
  const { target, site, admin, user, account, change } = await setUp({ maxAccounts: 2 });
  await change("disabled", "blocked confirmed");
  site.advance(31 * DAY);
  const late = target.add(user.email);
  await scan(admin, "app");
  expect((await receipt(admin, user, "blocked unverified")).Possible).toMatchObject([{ ID: late.id }]);
  expect([account.active, late.active]).toEqual([false, true]);
  await change("disabled", "blocked confirmed");
  expect(late.active).toBe(false);
});

test("a green text names the targets that have no good scan", async () => {
  const { admin, user, change } = await setUp();
  await change("locked", "blocked confirmed");
  expect((await accessOf(admin, user)).Verdict).toMatchObject({
    State: "shut-out",
    Text: expect.stringContaining("no good scan of app"),
    Unscanned: ["app"],
  });
  await scan(admin, "app");
  expect((await accessOf(admin, user)).Verdict.Unscanned).toBeUndefined();
});

describe("matchLogin", () => {
  async function withRoles(...logins) {
    const directory = await startScimTarget({ name: "dir" });
    const database = await startScimTarget({ name: "roles", matchLogin: "dir", match: "emails" });
    const entry = directory.add("emma", { emails: [{ value: EMMA.Email }] });
    directory.ignoresFilter = true;
    const roles = ["backup", ...logins].map((login) => database.add(...[login].flat())).slice(1);
    const site = await startSite({ targets: [{ ...directory.config, match: "emails" }, database.config] });
    const emma = await site.addUser(EMMA);
    for (const name of ["dir", "roles"]) await scan(site.admin, name);
    return { site, admin: site.admin, directory, database, entry, roles, emma };
  }

  test("goes by the login name with which their account was first seen, in any letter case", async () => {
    const { admin, entry, roles, emma } = await withRoles("EMMA", "boss");
    entry.userName = "boss";
    await scan(admin, "dir");
    await admin.setStatus(emma, "disabled");
    await expect.poll(() => roles[0].active).toBe(false);
    expect((await receipt(admin, emma, "blocked confirmed", "blocked unverified")).Target).toBe("dir");
    expect([roles[1].active, await possibleOf(admin, emma)]).toEqual([true, ["boss"]]);
  });

  test("finds a role that was made just before the lock, and is not done without a new list", async () => {
    const { site, admin, database, emma } = await withRoles();
    const role = database.add("emma");
    database.intercept = ({ query, id }) => (id || query.has("filter") ? undefined : [500]);
    await admin.setStatus(emma, "locked");
    await receipt(admin, emma, "blocked confirmed", "blocked failing");
    expect((await accessOf(admin, emma)).Receipts[1].Reason).toBe("scan-failed");
    database.intercept = () => {};
    site.advance(MINUTE);
    await receipt(admin, emma, "blocked confirmed", "blocked confirmed");
    expect(role.active).toBe(false);
  });

  test("makes a role a question when the account that it went by moves to another user", async () => {
    const { site, admin, entry, roles } = await withRoles("emma");
    const other = await site.addUser();
    await link(admin, other, "dir", entry.id);
    await admin.setStatus(other, "disabled");
    await receipt(admin, other, "blocked confirmed", "blocked unverified");
    await link(admin, other, "roles", roles[0].id);
    await receipt(admin, other, "blocked confirmed", "blocked confirmed");
    expect(roles[0].active).toBe(false);
  });

  test("takes no account that has an address", async () => {
    const { admin, roles, emma } = await withRoles(["emma", { emails: [{ value: "other@example.com" }] }]);
    await admin.setStatus(emma, "locked");
    await receipt(admin, emma, "blocked confirmed", "blocked unverified");
    expect(roles[0].active).toBe(true);
  });

  test("must name another target", async () => {
    const { config } = await startScimTarget({ matchLogin: "app" });
    await expect(startSite({ targets: [config] })).rejects.toThrow(/matchLogin.*the name of another target/);
  });
});
