import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { STEPS_WITH_LOGIN, testKind } from "../support/kind-suite.js";
import { asUser, binds, directoryReceipt, replace } from "../support/ldap.js";
import {
  DRILL,
  ENTRIES,
  JOE,
  launchSlapd,
  NORTH,
  PIP,
  person,
  SOUTH,
  setUp,
  TESTER,
  targetAt,
} from "../support/openldap-site.js";
import { freePort } from "../support/postgres.mjs";
import { MINUTE, PASSWORD, startSite } from "../support/site.js";
import {
  BASE,
  manualBlocks,
  manualEntries,
  PEOPLE,
  personEntry,
  prepareSlapd,
  ROOT,
  SERVICE,
} from "../support/slapd.mjs";
import { tempDir } from "../support/store.js";

const MARKS = { pwdAccountLockedTime: "000001010000Z", pwdEndTime: "20010101000000Z" };
const without = (pattern) => (text) => text.replace(pattern, "");
const NO_OVERLAY = without(/^(overlay ppolicy|ppolicy_default .*)\n/gm);
const NO_COMPARE_RIGHT = without(/^access to attrs=userPassword by dn.*\n/m);
const newUrl = async () => `ldap://127.0.0.1:${await freePort()}`;
const failedSteps = ({ Steps }) => Steps.filter(({ Passed }) => !Passed);

testKind("OpenLDAP", async () => {
  const url = await newUrl();
  await launchSlapd(["-f", prepareSlapd(tempDir(), [])], url);
  let count = 0;
  const asRoot = (work) => asUser({ url }, ROOT, work);
  return {
    config: targetAt(url),
    wrongLogin: { password: "another" },
    steps: STEPS_WITH_LOGIN,
    receipt: (...rest) => directoryReceipt({ url }, PASSWORD, ...rest),
    async add(mail) {
      const { dn, password } = person(`login${++count}`);
      await asRoot((client) =>
        client.add(dn, { objectClass: "inetOrgPerson", cn: "A", sn: "B", mail, userPassword: password }),
      );
      const changes = (blocked) =>
        Object.entries(MARKS).map(([name, value]) => (blocked ? replace(name, value) : replace(name)));
      return {
        ...{ name: dn, password },
        isOpen: () => binds({ url }, { dn, password }),
        setBlocked: (blocked) => asRoot((client) => client.modify(dn, changes(blocked))),
      };
    },
  };
});

describe("where no policy applies, the bind works and the receipt is unverified", () => {
  test.each([
    ["no overlay", { edit: NO_OVERLAY }],
    ["no ppolicy_default", { edit: without(/^ppolicy_default .*\n/m) }],
    [
      "a mistyped ppolicy_default",
      { edit: (text) => text.replace("ppolicy_default cn=policy", "ppolicy_default cn=polcy") },
    ],
    [
      "a pwdPolicySubentry that names nothing",
      {},
      (client) => client.modify(PIP.dn, replace("pwdPolicySubentry", `cn=none,${BASE}`)),
    ],
    ["no policy at all", {}, (client) => client.del(`cn=policy,${BASE}`)],
    [
      "no policy at all, and no right to compare",
      { edit: NO_COMPARE_RIGHT },
      (client) => client.del(`cn=policy,${BASE}`),
    ],
  ])("%s", async (_name, settings, prepare) => {
    const { site, user, config, change, check, asRoot, canBind } = await setUp({ tls: false, ...settings });
    await asRoot(prepare);
    await site.restart({ targets: [config] });
    const told = [await change("locked", "blocked unverified"), await check(user.email)];
    expect(told).toMatchObject(
      Array(2).fill({ Detail: expect.stringMatching(/no password policy.*ppolicy_default/i) }),
    );
    expect([await canBind(PIP), await site.admin.eventTypes(user)]).toEqual([
      true,
      ["user.created", "user.locked", "target.block.failed"],
    ]);
    await change("unlocked", "restored confirmed");
  });

  test("until the policy is there", async () => {
    const { site, user, change, receipt, asRoot } = await setUp({ tls: false });
    await asRoot((client) => client.modify(PIP.dn, replace("pwdPolicySubentry", `cn=none,${BASE}`)));
    await change("locked", "blocked unverified");
    await asRoot((client) => client.modify(PIP.dn, replace("pwdPolicySubentry")));
    site.advance(MINUTE);
    await receipt(user, "blocked confirmed");
  });
});

test("the rights of the first manual still work, with a warning of the right that they lack", async () => {
  const released = `index mail,entryUUID eq
access to dn.subtree="ou=people,dc=example,dc=com" attrs=pwdAccountLockedTime,pwdEndTime
  by dn.exact="cn=lockkeeper,dc=example,dc=com" write by * break
access to dn.subtree="dc=example,dc=com" attrs=entry,objectClass,entryUUID,mail
  by dn.exact="cn=lockkeeper,dc=example,dc=com" read by * break
`;
  const edit = (text) => text.replace(/index mail.*pwdPolicySubentry[^\n]*\n/s, released);
  const { change, health, canBind } = await setUp({ edit });
  await change("locked", "blocked confirmed");
  await change("unlocked", "restored confirmed");
  expect(await canBind(PIP)).toBe(true);
  await expect
    .poll(async () => (await health()).Warnings.join())
    .toMatch(/lacks the right compare.*SASL logins.*no drill/);
});

test("the manual's steps for cn=config give a directory that passes a drill", async () => {
  const [folder, url] = [tempDir(), await newUrl()];
  const edit = (text) => text.replace("database mdb", "database config\nrootpw config\ndatabase mdb");
  execFileSync("/usr/sbin/slaptest", [
    "-Q",
    "-f",
    prepareSlapd(tempDir(), ENTRIES, { edit, bare: true }),
    "-F",
    folder,
  ]);
  await launchSlapd(["-F", folder], url);
  execFileSync("ldapmodify", ["-x", "-H", url, "-D", "cn=config", "-w", "config"], { input: manualBlocks("ldif")[0] });
  execFileSync("ldapadd", ["-x", "-H", url, "-D", ROOT.dn, "-w", ROOT.password], { input: manualEntries() });
  const site = await startSite({ targets: [targetAt(url, { drill: DRILL })] });
  // The new index is built in the background.
  await expect
    .poll(async () => (await site.admin.post("/api/targets/directory/drill")).body)
    .toMatchObject({ Passed: true });
  const { Warnings } = (await site.admin.post("/api/targets/directory/check", { Email: DRILL.address })).body;
  expect(Warnings).toEqual([expect.stringContaining("SASL")]);
});

test("with the manual's rules, a site's `by self write` does not let a user clear or escape the block", async () => {
  const { url, change } = await setUp({
    tls: false,
    edit: (text) => text.replace("* by self read", "* by self write"),
  });
  await asUser({ url }, PIP, async (client) => {
    await change("locked", "blocked confirmed");
    await client.modify(PIP.dn, replace("description", "The site's own rule is in force."));
    const attempts = [
      replace("pwdAccountLockedTime"),
      replace("pwdEndTime"),
      replace("pwdPolicySubentry", BASE),
      replace("mail", "x@y"),
    ];
    for (const attempt of attempts) await expect(client.modify(PIP.dn, attempt)).rejects.toMatchObject({ code: 50 });
    await client.modify(PIP.dn, replace("userPassword", PASSWORD));
    expect(await binds({ url }, PIP)).toBe(false);
  });
});

test("a search that the server cuts off is never taken as whole", async () => {
  const { site, change, canBind } = await setUp({
    tls: false,
    maxAccounts: 2,
    edit: (text) => text.replace(/^limits .*$/m, "sizelimit 1"),
  });
  const { Detail } = await change("locked", "blocked failing", await site.addUser({ Email: "twin@example.com" }));
  expect([Detail, await canBind(person("twin", SOUTH))]).toEqual([expect.stringContaining("cut its answer off"), true]);
});

test("an address card does not count as an account, and alone it proves nothing", async () => {
  const card = (name, mail) => personEntry(name, mail, "").replace(/userPassword.*\n/, "");
  const entries = [card("card", "pip@example.com"), card("lone", "lone@example.com")];
  const { site, change, canBind } = await setUp({ tls: false, entries });
  expect([(await change("locked", "blocked confirmed")).Accounts.length, await canBind(PIP)]).toEqual([2, false]);
  const lone = await site.addUser({ Email: "lone@example.com" });
  expect((await change("locked", "blocked unverified", lone)).Detail).toContain("no password");
  await change("unlocked", "restored confirmed");
});

test("an entry that the filter leaves out is not blocked", async () => {
  const entries = [personEntry("shared", "pip@example.com", PASSWORD)];
  const { change } = await setUp({ tls: false, entries, filter: "(!(uid=shared))" });
  expect((await change("locked", "blocked confirmed")).Accounts).toMatchObject([{ Name: PIP.dn }]);
});

test("base and match may be lists, and never takes a login name", async () => {
  const settings = { tls: false, base: [NORTH, SOUTH], match: ["cn", "mail"], maxAccounts: 2 };
  const { site, config, change, receipt } = await setUp(settings);
  const twin = await site.addUser({ Email: "twin@example.com" });
  expect((await change("locked", "blocked confirmed", twin)).Accounts).toHaveLength(2);
  await change("locked", "blocked not-found");
  await site.restart({ targets: [{ ...config, never: ["Twin"] }] });
  expect((await receipt(twin, "blocked skipped")).Detail).toContain("earlier block stays");
});

test("each text after an unlock is true: a refused block is not someone else's, and one mark is still a block", async () => {
  const refused = await setUp({ tls: false, edit: (text) => text.replace('com" write', 'com" read') });
  expect((await refused.change("locked", "blocked failing")).Detail).toContain(
    "needs the right to write pwdAccountLockedTime",
  );
  expect((await refused.change("unlocked", "restored skipped")).Detail).toBe(
    "There is no block of Lockkeeper's to undo.",
  );
  const { change, asRoot, canBind } = await setUp({ tls: false });
  await asRoot((client) => client.modify(PIP.dn, replace("pwdEndTime", MARKS.pwdEndTime)));
  await change("locked", "blocked confirmed");
  expect((await change("unlocked", "restored skipped")).Detail).toContain("that Lockkeeper did not make");
  expect(await canBind(PIP)).toBe(false);
});

describe("two targets in one directory", () => {
  test("with different `on`: the account stays blocked while either needs that", async () => {
    const { site, config, change, canBind } = await setUp({ tls: false });
    await site.restart({
      targets: [
        { ...config, name: "a", on: ["locked"] },
        { ...config, name: "b", base: BASE, on: ["disabled"] },
      ],
    });
    await change("locked", "blocked confirmed");
    await change("disabled", ["blocked confirmed", "blocked confirmed"]);
    expect((await change("unlocked", ["restored skipped", "blocked confirmed"])).Detail).toContain(
      "another target blocks it too",
    );
    await change("enabled", ["restored skipped", "restored confirmed"]);
    expect(await canBind(PIP)).toBe(true);
  });

  test("a blocked account that is moved from one to the other is restored", async () => {
    const { site, config, change, receipt, asRoot, canBind } = await setUp({
      tls: false,
      entries: [personEntry("ann", "ann@example.com", PASSWORD, NORTH)],
    });
    await site.restart({
      targets: [
        { ...config, name: "north", base: NORTH },
        { ...config, name: "south", base: SOUTH },
      ],
    });
    const ann = await site.addUser({ Email: "ann@example.com" });
    await change("locked", ["blocked confirmed", "blocked not-found"], ann);
    await asRoot((client) => client.modifyDN(person("ann", NORTH).dn, person("ann", SOUTH).dn));
    site.advance(MINUTE);
    await receipt(ann, "blocked confirmed", "blocked confirmed");
    await change("unlocked", ["restored confirmed", "restored confirmed"], ann);
    expect(await canBind(person("ann", SOUTH))).toBe(true);
  });
});

test("a block that is lost from sight is failing at the unlock; a deleted leaver is merely not found", async () => {
  const edit = (text) => text.replace("access to", `access to dn.children="${SOUTH}" by anonymous auth\naccess to`);
  const { site, user, change, receipt, asRoot } = await setUp({ tls: false, edit });
  const joe = await site.addUser({ Email: "joe@example.com" });
  for (const whom of [user, joe]) await change("disabled", "blocked confirmed", whom);
  await asRoot((client) => client.modifyDN(PIP.dn, person("pip", SOUTH).dn));
  await asRoot((client) => client.del(JOE.dn));
  expect((await change("enabled", "restored failing")).Detail).toContain("our block may still be on it");
  site.advance(8 * 1440 * MINUTE);
  await receipt(user, "restored skipped");
  await receipt(joe, "blocked not-found");
});

test("a referral is named", async () => {
  const far = `dn: ou=far,${PEOPLE}\nobjectClass: referral\nobjectClass: extensibleObject\nou: far\nref: ldap://127.0.0.1:1/ou=far,${PEOPLE}\n`;
  const edit = (text) => text.replace("entryUUID,uid,mail", "entryUUID,uid,mail,ref");
  const { site, change, check } = await setUp({ tls: false, entries: [far], edit });
  await change("locked", "blocked confirmed");
  const { Detail } = await change("locked", "blocked failing", await site.addUser());
  expect([Detail, (await check("pip@example.com")).Warnings[0]]).toEqual(
    Array(2).fill(expect.stringContaining("a referral to ldap://127.0.0.1:1/ou=far")),
  );
});

describe("replicas", () => {
  const provider = (text) =>
    text
      .replace("database mdb", "moduleload syncprov\ndatabase mdb")
      .replace("overlay ppolicy", "overlay syncprov\noverlay ppolicy");

  async function startReplica(providerUrl, edit) {
    const url = await newUrl();
    const follows = `syncrepl rid=1 provider=${providerUrl} type=refreshAndPersist searchbase="${BASE}" bindmethod=simple binddn="${ROOT.dn}" credentials="${ROOT.password}"\n`;
    const conf = prepareSlapd(tempDir(), undefined, { edit: (text) => edit(text + follows) });
    await launchSlapd(["-f", conf], url);
    await expect.poll(() => binds({ url }, TESTER)).toBe(true);
    await expect.poll(() => binds({ url }, SERVICE)).toBe(true);
    return url;
  }

  test("a drill passes with one that has the overlay, and fails with one that lacks it", async () => {
    const { site, user, config, url, change, receipt, drill, health, canBind } = await setUp({
      tls: false,
      edit: provider,
    });
    const [sound, unsound] = [await startReplica(url, (text) => text), await startReplica(url, NO_OVERLAY)];
    const withReplicas = (replicas) =>
      site.restart({ targets: [{ ...config, drill: { ...DRILL, replicas, waitSeconds: 2 } }] });
    await change("locked", "blocked confirmed");
    await withReplicas([sound, unsound]);
    expect(failedSteps(await drill())).toEqual([
      {
        Step: "login-refused",
        Passed: false,
        Detail: expect.stringMatching(`worked at the replica ${unsound} .*ppolicy overlay`),
      },
    ]);
    expect([(await health()).Health, await canBind(TESTER)]).toEqual(["failing", true]);
    await receipt(user, "blocked unverified");
    await withReplicas([sound]);
    expect(await drill()).toMatchObject({ Passed: true });
    await receipt(user, "blocked confirmed");
  });

  test.each([
    ["refers to its provider", (url) => `updateref ${url}\n`],
    ["names no provider", () => ""],
  ])("a read-only one that %s is named", async (_name, more) => {
    const { site, config, url, change } = await setUp({ tls: false, edit: provider });
    await site.restart({ targets: [{ ...config, url: await startReplica(url, (text) => text + more(url)) }] });
    expect((await change("locked", "blocked failing")).Detail).toMatch(/read-only.*Name the server that takes writes/);
  });
});

describe("a drill fails, with the cause,", () => {
  test("where no policy applies; and without the right to compare, only it finds that out", async () => {
    const edit = (text) => NO_COMPARE_RIGHT(NO_OVERLAY(text));
    const { site, user, config, drill, health, canBind } = await setUp({ tls: false, drill: DRILL, edit });
    expect(failedSteps(await drill())).toMatchObject([
      { Step: "login-refused", Detail: expect.stringContaining("password policy") },
    ]);
    expect([await health(), await canBind(TESTER)]).toMatchObject([
      { Health: "failing", LastDrill: { Passed: false } },
      true,
    ]);
    await site.admin.setStatus(user, "locked");
    const state = async () => (await site.admin.get(`/api/users/${user.id}/receipts`)).body.Receipts[0].State;
    await expect.poll(state).toBe("unverified");
    await site.restart({ targets: [{ ...config, drill: undefined }] });
    await expect.poll(health).toMatchObject({ Health: "ok", Unverified: 0, Waiting: 0 });
  });

  test("where there is no policy at all", async () => {
    const { asRoot, drill } = await setUp({ tls: false, drill: DRILL });
    await asRoot((client) => client.del(`cn=policy,${BASE}`));
    expect(failedSteps(await drill())).toMatchObject([
      { Step: "login-refused", Detail: expect.stringContaining("ppolicy_default") },
    ]);
  });

  test("where the service account may not write", async () => {
    const { drill } = await setUp({
      tls: false,
      drill: DRILL,
      edit: (text) => text.replace('com" write', 'com" read'),
    });
    expect((await drill()).Steps.slice(2)).toEqual([
      { Step: "block", Passed: false, Detail: expect.stringContaining("needs the right to write") },
    ]);
  });

  test("before it writes, where it cannot log in first", async () => {
    const { drill, health } = await setUp({ tls: false, drill: { ...DRILL, password: "wrong hush" } });
    const result = await drill();
    expect(result.Steps.slice(1)).toEqual([
      { Step: "login", Passed: false, Detail: expect.stringContaining('"password" in "drill"') },
    ]);
    expect(JSON.stringify([result, await health()])).not.toContain("hush");
  });
});
