import { Attribute, Change } from "ldapts";
import { expect, test } from "vitest";
import { loggedIn } from "../support/command-line.js";
import { replace } from "../support/ldap.js";
import { JOE, PIP, person, setUp } from "../support/openldap-site.js";
import { freePort } from "../support/postgres.mjs";
import { accountsAt, finishedScan, link, scan, search } from "../support/scans.js";
import { PASSWORD } from "../support/site.js";
import { BASE, PEOPLE, personEntry } from "../support/slapd.mjs";

const ADMIN_ACCOUNT = person("adm-joe");
const adminEntry = personEntry("adm-joe", "", PASSWORD).replace("mail: \n", "");
const crowd = (count) =>
  Array.from({ length: count }, (_, index) => personEntry(`p${index}`, `p${index}@example.com`, PASSWORD));

test("one entry and one start make everyone in a directory lockable, past its size limit, with their admin accounts", async () => {
  const card = `dn: cn=Joe's card,${PEOPLE}\nobjectClass: inetOrgPerson\nsn: Card\nmail: joe@example.com\n`;
  const named = `dn: uid=eh,${PEOPLE}\nobjectClass: inetOrgPerson\ncn: Estella Havisham\nsn: Havisham\nmail: e@example.com\n`;
  const entries = [adminEntry, card, named, ...crowd(1100)];
  const { site, change, canBind, asRoot } = await setUp({ importUsers: true, entries, base: BASE });
  const { admin } = site;
  expect(await finishedScan(admin, "directory")).toMatchObject({ Accounts: 1109 });
  expect(await search(admin, "eh")).toMatchObject([{ name: "Estella Havisham" }]);
  expect((await accountsAt(admin, "directory", "finding=no-owner")).map(({ LoginName }) => LoginName)).toEqual([
    "adm-joe",
    "twin",
    "twin",
  ]);

  const [joe] = await search(admin, "joe");
  await link(admin, joe, "directory", (await accountsAt(admin, "directory", "q=adm-joe"))[0].ID);
  await change("locked", "blocked confirmed", joe);
  expect([await canBind(JOE), await canBind(ADMIN_ACCOUNT)]).toEqual([false, false]);
  await change("unlocked", "restored confirmed", joe);
  expect([await canBind(JOE), await canBind(ADMIN_ACCOUNT)]).toEqual([true, true]);

  const hire = {
    objectClass: "inetOrgPerson",
    cn: "Biddy",
    sn: "Biddy",
    mail: "b@example.com",
    userPassword: PASSWORD,
  };
  await asRoot((client) => client.add(person("biddy").dn, hire));
  await asRoot((client) => client.del(person("p7").dn));
  expect(await scan(admin, "directory")).toMatchObject({ Accounts: 1109, Added: 1 });
  await change("disabled", "blocked confirmed", (await search(admin, "biddy"))[0]);
  expect(await canBind(person("biddy"))).toBe(false);
});

test("without the manual's limit, a scan of a large directory fails, says why, and keeps the earlier list", async () => {
  const { site, asRoot } = await setUp({ entries: crowd(494), edit: (text) => text.replace(/^limits .*$/m, "") });
  expect(await scan(site.admin, "directory")).toMatchObject({ Accounts: 499 });
  await asRoot(async (client) => {
    for (const sn of ["x", "y"]) await client.add(person(sn).dn, { objectClass: "inetOrgPerson", cn: sn, sn });
  });
  expect((await scan(site.admin, "directory")).Error).toContain("Raise its size and time limits");
  expect((await site.admin.get("/api/targets/directory/accounts?count=0")).body.Total).toBe(499);
});

test("targets check without an address names each fault of a set-up, with its fix, and changes nothing", async () => {
  const check = async (settings, changes = {}) => {
    const { config, entry } = await setUp(settings);
    const { run } = await loggedIn({ targets: [{ ...config, ...changes }] });
    const before = await entry();
    const { code, stdout, stderr } = await run("targets", "check", "directory");
    expect(await entry()).toEqual(before);
    return `${code} ${stdout}${stderr}`;
  };
  const without = (pattern, text = "") => ({ edit: (conf) => conf.replace(pattern, text) });
  expect(await check()).toMatch(/^0 .*No fault was found/s);
  expect(await check({}, { ca: undefined })).toMatch(/^1 .*Name its authority in "ca"/s);
  expect(await check({}, { url: `ldap://127.0.0.1:${await freePort()}` })).toMatch(/^1 .*the host and port in "url"/s);
  const limited = { entries: crowd(600), ...without(/^limits .*$/m) };
  expect(await check(limited, { importUsers: true })).toMatch(/^1 .*Fix this: A scan would fail/s);
  expect(await check({}, { password: "wrong" })).toMatch(/^1 .*Check "bindDn" and "password"/s);
  expect(await check({}, { filter: "(sn=nobody)" })).toMatch(/^1 .*Fix this: The service account sees no account/s);
  expect(await check(without(/" write by self/, '" read by self'))).toMatch(
    /^1 .*needs the right to write pwdAccountLockedTime/s,
  );
  expect(await check(without(/" compare by/, '" none by'))).toMatch(/^1 .*lacks the right compare/s);
  expect(await check(without(/^ppolicy_default.*$/m))).toMatch(/^1 .*Fix this: No password policy applies/s);
}, 120_000);

test("a service account that cannot read the addresses gives a failing receipt, and never a green one", async () => {
  const { change, health, canBind } = await setUp({ edit: (conf) => conf.replace("uid,mail,", "uid,") });
  expect((await change("locked", "blocked failing")).Detail).toContain("cannot read mail");
  await expect.poll(health).toMatchObject({ Health: "failing" });
  expect(await canBind(PIP)).toBe(true);
});

test("a probe that finds the policy gone has every block checked again at once", async () => {
  const { user, change, receipt, check, asRoot, canBind } = await setUp();
  await change("locked", "blocked confirmed");
  await asRoot((client) => client.del(`cn=policy,${BASE}`));
  await check();
  await receipt(user, "blocked unverified");
  expect(await canBind(PIP)).toBe(true);
});

test("a scan that sees half of a block gone has it made again", async () => {
  const { site, change, canBind, asRoot } = await setUp();
  await change("locked", "blocked confirmed");
  await scan(site.admin, "directory");
  const modification = new Attribute({ type: "pwdEndTime", values: [] });
  await asRoot((client) => client.modify(PIP.dn, new Change({ operation: "delete", modification })));
  expect(await canBind(PIP)).toBe(true);
  await scan(site.admin, "directory");
  await expect.poll(() => canBind(PIP)).toBe(false);
});

test("an account with only pwdAccountLockedTime is listed as blocked exactly when it cannot log in", async () => {
  const { site, asRoot, canBind } = await setUp();
  const seen = async () => {
    await scan(site.admin, "directory");
    return [(await accountsAt(site.admin, "directory", "q=joe"))[0].Blocked, await canBind(JOE)];
  };
  await asRoot((client) => client.modify(JOE.dn, replace("pwdAccountLockedTime", "000001010000Z")));
  expect(await seen()).toEqual([false, true]);
  await asRoot((client) => client.modify(`cn=policy,${BASE}`, replace("pwdLockout", "TRUE")));
  expect(await seen()).toEqual([true, false]);
});
