// Untidy companies at a real directory. Each test ends with real logins, and holds the verdict against them.
import { execFileSync } from "node:child_process";
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { replace } from "../support/ldap.js";
import { JOE, NORTH, PIP, person, setUp, TESTER } from "../support/openldap-site.js";
import { accessOf, accountsAt, dismiss, findingsAt, finishedScan, link, scan, search } from "../support/scans.js";
import { receipt, settled, startScimTarget } from "../support/scim-target.js";
import { MINUTE, PASSWORD } from "../support/site.js";
import { BASE, manualBlocks, PEOPLE, personEntry, ROOT } from "../support/slapd.mjs";
import { tempDir } from "../support/store.js";

const PIPS_NAMES = { FirstName: "Philip", LastName: "Pirrip" };

function namedEntry(login, mail, first, last) {
  const entry = personEntry(login, mail ?? "", PASSWORD).replace("mail: \n", "");
  return entry.replace(/cn: .*\nsn: .*/, `cn: ${first} ${last}\nsn: ${last}\ngivenName: ${first}`);
}

async function company(settings) {
  const directory = await setUp({ tls: false, ...settings });
  const { site, user, asRoot } = directory;
  const { admin } = site;
  await (settings?.importUsers ? finishedScan : scan)(admin, "directory");
  const verdict = async (expected, whom = user) => {
    await expect
      .poll(async () => (await accessOf(admin, whom)).Verdict, { interval: 20 })
      .toMatchObject({ State: expected });
    return accessOf(admin, whom);
  };
  return {
    ...directory,
    admin,
    verdict,
    idOf: async (login) =>
      (await accountsAt(admin, "directory", `q=${login}`)).find((one) => one.LoginName === login).ID,
    setMail: ({ dn }, mail) => asRoot((client) => client.modify(dn, replace("mail", mail))),
    hire: (login, mail) =>
      asRoot((client) =>
        client.add(person(login).dn, {
          ...{ objectClass: "inetOrgPerson", cn: login, sn: login, userPassword: PASSWORD },
          ...(mail && { mail }),
        }),
      ),
    /** Disables the user, and resolves to the possible accounts that keep the verdict from being green. */
    async disableAndAsk(whom = user) {
      const { Reason, Possible } = await directory.change("disabled", "blocked unverified", whom);
      expect([Reason, (await accessOf(admin, whom)).Verdict.State]).toEqual(["possible-account", "open"]);
      return Possible;
    },
  };
}

describe("green only when no account of theirs logs in", () => {
  test("an account whose address has changed there stays theirs, and gets no second user", async () => {
    const { site, admin, setMail, verdict, canBind, hire } = await company({ importUsers: true });
    const early = await site.addUser({ Email: "biddy@example.com" });
    await hire("biddy", early.email);
    expect(await scan(admin, "directory")).toMatchObject({ Added: 0 });
    await setMail(person("biddy"), "mrs.gargery@example.com");
    await admin.setStatus(early, "disabled");
    await verdict("shut-out", early);
    expect(await canBind(person("biddy"))).toBe(false);
    expect(await scan(admin, "directory")).toMatchObject({ Added: 0 });
    expect(await search(admin, "mrs.gargery@example.com")).toMatchObject([{ id: early.id }]);
  });

  test("an account that keeps the old address stays theirs when the user's is corrected", async () => {
    const { admin, user, verdict, canBind } = await company();
    await admin.setAddress(user, "philip@example.com");
    await admin.setStatus(user, "disabled");
    await verdict("shut-out");
    expect(await canBind(PIP)).toBe(false);
  });

  test("an account with their address that is linked to someone else is a question, and one move answers it", async () => {
    const { site, admin, user, idOf, disableAndAsk, verdict, canBind } = await company();
    const id = await idOf("pip");
    expect((await link(admin, await site.addUser(), "directory", id)).outcome).toBe("200");
    expect(await disableAndAsk()).toMatchObject([{ ID: id, Why: "It has their address." }]);
    expect(await canBind(PIP)).toBe(true);
    expect((await link(admin, user, "directory", id)).outcome).toBe("409 wrong-state");
    expect((await link(admin, user, "directory", id, true)).outcome).toBe("200");
    await verdict("shut-out");
    expect(await canBind(PIP)).toBe(false);
  });

  test("after a swap of addresses, their own account is blocked, and the other is a question", async () => {
    const { admin, user, setMail, disableAndAsk, verdict, canBind } = await company({ importUsers: true });
    await setMail(PIP, "joe@example.com");
    await setMail(JOE, "pip@example.com");
    const [{ ID, Name }] = await disableAndAsk();
    expect([Name, await canBind(PIP), await canBind(JOE)]).toEqual([JOE.dn, false, true]);
    await dismiss(admin, user, "directory", ID);
    await verdict("shut-out");
    expect([await canBind(PIP), await canBind(JOE)]).toEqual([false, true]);
  });

  test.each([
    ["without an address", undefined],
    ["with an address of its own", "adm-pip@example.com"],
  ])("a second account %s is a question, and one link blocks it", async (_, mail) => {
    const { admin, user, disableAndAsk, verdict, canBind } = await company({
      importUsers: true,
      entries: [namedEntry("adm-pip", mail, "Philip", "Pirrip")],
    });
    await admin.put(`/api/users/${user.id}`, PIPS_NAMES);
    const [{ ID, Name }] = await disableAndAsk();
    expect([Name, await canBind(PIP), await canBind(person("adm-pip"))]).toEqual([person("adm-pip").dn, false, true]);
    await link(admin, user, "directory", ID, true);
    await verdict("shut-out");
    expect(await canBind(person("adm-pip"))).toBe(false);
  });

  test("a linked entry that is deleted and made again is a question, also before the next scan", async () => {
    const { admin, user, hire, idOf, asRoot, disableAndAsk, verdict, canBind } = await company();
    await hire("operator7");
    await scan(admin, "directory");
    await link(admin, user, "directory", await idOf("operator7"));
    await asRoot((client) => client.del(person("operator7").dn));
    await hire("operator7");
    const [{ ID }] = await disableAndAsk();
    await link(admin, user, "directory", ID);
    await verdict("shut-out");
    expect(await canBind(person("operator7"))).toBe(false);
  });

  test("a new hire with a colleague's former address is not blocked, and the finding says whose address is old", async () => {
    const { admin, user, setMail, hire, disableAndAsk, verdict, canBind } = await company({ importUsers: true });
    await setMail(PIP, "philip@example.com");
    await hire("newcomer", "pip@example.com");
    const [{ ID }] = await disableAndAsk();
    expect([await canBind(PIP), await canBind(person("newcomer"))]).toEqual([false, true]);
    await scan(admin, "directory");
    const [account] = await accountsAt(admin, "directory", "q=newcomer");
    expect(account).toMatchObject({ Finding: "no-owner", Detail: expect.stringContaining("philip@example.com") });
    await dismiss(admin, user, "directory", ID);
    await verdict("shut-out");
    await admin.setAddress(user, "philip@example.com");
    expect(await scan(admin, "directory")).toMatchObject({ Added: 1 });
    expect(await canBind(person("newcomer"))).toBe(true);
  });

  test("an alias to an entry outside the base is followed", async () => {
    const outside = person("far", BASE);
    const alias = `dn: uid=far,${PEOPLE}\nobjectClass: alias\nobjectClass: extensibleObject\nuid: far\naliasedObjectName: ${outside.dn}\n`;
    const { site, admin, verdict, canBind } = await company({
      entries: [personEntry("far", "far@example.com", PASSWORD, BASE), alias],
    });
    const user = await site.addUser({ Email: "far@example.com" });
    await admin.setStatus(user, "disabled");
    await verdict("shut-out", user);
    expect(await canBind(outside)).toBe(false);
  });

  test("a further account with the victim's address does not keep the known one from being blocked", async () => {
    const { admin, user, hire, change, verdict, canBind } = await company();
    await hire("decoy", "pip@example.com");
    const { Reason, Possible } = await change("disabled", "blocked failing");
    expect([Reason, await canBind(PIP)]).toEqual(["too-many-accounts", false]);
    await link(admin, user, "directory", Possible[0].ID);
    await verdict("shut-out");
    expect(await canBind(person("decoy"))).toBe(false);
  });
});

describe("no account of someone who is shut out is opened", () => {
  test.each([true, false])("when they get the address of a fresh account, with restore: %s", async (restore) => {
    const { admin, user, hire, change, verdict, canBind } = await company({ restore });
    await change("locked", "blocked confirmed", user, { HoldBlocks: true });
    await hire("fresh", "fresh@example.com");
    await admin.setAddress(user, "fresh@example.com");
    await expect.poll(() => canBind(person("fresh"))).toBe(false);
    await verdict("shut-out");
    expect(await canBind(PIP)).toBe(false);
  });

  test.each([{ filter: "(sn=twin)" }, { base: NORTH }, { match: "uid" }, { on: ["locked"] }])(
    "when the target gets %o, and they stay watched",
    async (narrowed) => {
      const { site, admin, user, config, change, receipt, asRoot, canBind } = await company();
      await change("disabled", "blocked confirmed");
      await site.restart({ targets: [{ ...config, ...narrowed }] });
      site.advance(MINUTE);
      await settled(admin);
      await receipt(user, "blocked confirmed");
      await asRoot((client) => client.modify(PIP.dn, [replace("pwdAccountLockedTime"), replace("pwdEndTime")]));
      site.advance(15 * MINUTE);
      await expect.poll(() => admin.eventTypes(user)).toContain("target.drifted");
      await expect.poll(() => canBind(PIP)).toBe(false);
      await change("enabled", "restored confirmed");
      expect(await canBind(PIP)).toBe(true);
    },
  );

  test("by a link to an active user", async () => {
    const { site, admin, idOf, change, verdict, canBind } = await company();
    await change("locked", "blocked confirmed");
    const refusal = await link(admin, await site.addUser(), "directory", await idOf("pip"), true);
    expect([refusal.outcome, refusal.body.faultstring]).toEqual(["409 wrong-state", expect.stringContaining("pip@")]);
    await verdict("shut-out");
    expect(await canBind(PIP)).toBe(false);
  });

  test("when a timed lock with a hold ends while the directory is down", async () => {
    const { site, admin, user, slapd, start, receipt, canBind } = await company();
    await slapd.stop();
    await admin.setStatus(user, "locked", { HoldBlocks: true, LockExpirationDate: site.in(MINUTE) });
    await receipt(user, "blocked failing");
    site.advance(2 * MINUTE);
    await receipt(user, "restored failing");
    await start();
    site.advance(2 * MINUTE);
    await receipt(user, "restored held");
    expect(await canBind(PIP)).toBe(false);
  });

  test("when one of two targets that hold it is released", async () => {
    const { site, admin, user, config, change, receipt, canBind } = await company();
    await site.restart({ targets: [config, { ...config, name: "same-directory" }] });
    await change("locked", ["blocked confirmed", "blocked confirmed"], user, { HoldBlocks: true });
    await change("unlocked", ["restored held", "restored held"]);
    await admin.post(`/api/users/${user.id}/receipts/release`, { Targets: ["directory"] });
    await receipt(user, "restored skipped", "restored held");
    expect(await canBind(PIP)).toBe(false);
    await admin.post(`/api/users/${user.id}/receipts/release`, {});
    await expect.poll(() => canBind(PIP)).toBe(true);
  });

  test("and a held block is marked when a drill's login works", async () => {
    const drill = { address: "drill@example.com", password: PASSWORD };
    const directory = await company({ drill });
    const { admin, user, change, receipt, asRoot, canBind } = directory;
    await change("locked", "blocked confirmed", user, { HoldBlocks: true });
    await change("unlocked", "restored held");
    await asRoot((client) => client.modify(TESTER.dn, replace("pwdPolicySubentry", `cn=missing,${BASE}`)));
    expect((await directory.drill()).Passed).toBe(false);
    expect((await receipt(user, "restored unverified")).Reason).toBe("drill-login-worked");
    expect([(await accessOf(admin, user)).Verdict.Text, await canBind(PIP)]).toEqual([
      expect.stringContaining("may have no effect"),
      false,
    ]);
  });
});

test("a rehire whose entry was made again is cleared by dismissing the old one", async () => {
  const { admin, user, hire, asRoot, change, receipt, canBind } = await company();
  const { Accounts } = await change("disabled", "blocked confirmed");
  await asRoot((client) => client.del(PIP.dn));
  await hire("pip", "pip@example.com");
  expect((await change("enabled", "restored failing")).Detail).toContain("dismiss it");
  expect((await dismiss(admin, user, "directory", Accounts[0].ID)).outcome).toBe("200");
  await receipt(user, "restored skipped");
  expect([(await accessOf(admin, user)).Verdict.Targets, await canBind(PIP)]).toEqual([[], true]);
});

test("a tidy company of 300, with namesakes and roles that go by login name, gets no false alarm", async () => {
  const firsts = ["Ann", "Anna", "Emma", "Jo", "Li", "Max", "Noah", "Omar", "Sam", "Zoe"];
  const lasts = ["Evans", "Evanson", "Gray", "Lee", "Li", "Novak", "Silva", "Smith", "Smith-Lee", "Van Dam"];
  const staff = [1, 2, 3].flatMap((nth) =>
    firsts.flatMap((first) =>
      lasts.map((last) => {
        const login = `${first}.${last.replace(" ", "-")}${nth > 1 ? nth : ""}`.toLowerCase();
        return { first, last, login, email: `${login}@example.com` };
      }),
    ),
  );
  const entries = staff.map(({ login, email, first, last }) => namedEntry(login, email, first, last));
  const { site, admin, config, canBind } = await company({ importUsers: true, entries });
  const database = await startScimTarget({ name: "roles", matchLogin: "directory" });
  database.pageSize = 100;
  const roles = staff.map(({ login }) => database.add(login));
  await site.restart({ targets: [config, database.config] });
  await scan(admin, "roles");
  await expect.poll(() => findingsAt(admin, "roles")).toEqual({});

  const leaves = (_, index) => index % 2 === 0;
  const leavers = [];
  for (const { email } of staff.filter(leaves))
    leavers.push((await search(admin, email)).find((user) => user.email === email));
  await admin.bulk(
    leavers.map(({ id }) => id),
    "disabled",
  );
  await settled(admin);
  for (const leaver of leavers) {
    await receipt(admin, leaver, "blocked confirmed", "blocked confirmed");
    expect((await accessOf(admin, leaver)).Verdict).toMatchObject({ State: "shut-out" });
  }
  for (const [index, { login }] of staff.entries()) {
    const stays = !leaves(login, index);
    expect([login, await canBind(person(login)), roles[index].active]).toEqual([login, stays, stays]);
  }
}, 120_000);

test("after a backup from before a lock is restored, the verdict names the block, and the manual's way opens it", async () => {
  const { site, admin, user, url, change, canBind } = await company();
  const backup = join(tempDir(), "backup.db");
  await site.command("db", "backup", backup);
  await change("locked", "blocked confirmed");
  await site.stop();
  for (const suffix of ["-wal", "-shm"]) rmSync(site.store.file + suffix, { force: true });
  copyFileSync(backup, site.store.file);
  await site.start();
  await change("locked", "blocked confirmed");
  await change("unlocked", "restored skipped");
  expect((await accessOf(admin, user)).Verdict.Text).toContain("left blocked");
  await scan(admin, "directory");
  expect((await findingsAt(admin, "directory"))[PIP.dn]).toBe("blocked-there");
  execFileSync("ldapmodify", ["-x", "-H", url, "-D", ROOT.dn, "-w", ROOT.password], {
    input: manualBlocks("ldif").at(-1),
  });
  expect(await canBind(PIP)).toBe(true);
});
