import { expect, test } from "vitest";
import { readEntry, replace } from "../support/ldap.js";
import { JOE, NORTH, PIP, person, SOUTH, setUp } from "../support/openldap-site.js";
import { MINUTE, PASSWORD } from "../support/site.js";
import { BASE, PEOPLE, ROOT } from "../support/slapd.mjs";

test.each(["StartTLS", "ldaps", "no TLS"])(
  "over %s a lock stops a bind, and the unlock leaves the entry as it was",
  async (way) => {
    const { site, config, secureUrl, change, entry, canBind } = await setUp({ tls: way !== "no TLS" });
    if (way === "ldaps") await site.restart({ targets: [{ ...config, url: secureUrl }] });
    const before = await entry();
    expect(await change("locked", "blocked confirmed")).not.toHaveProperty("Detail");
    expect([await canBind(PIP), await canBind(JOE)]).toEqual([false, true]);
    await change("unlocked", "restored confirmed");
    expect([await entry(), await canBind(PIP)]).toEqual([before, true]);
  },
);

test("a lockout's time stamp and a coming end are no block, and are put back", async () => {
  const { change, asRoot, entry, canBind } = await setUp();
  const former = [replace("pwdAccountLockedTime", "20200101000000Z"), replace("pwdEndTime", "20990101000000Z")];
  await asRoot((client) => client.modify(PIP.dn, former));
  const before = await entry();
  await change("locked", "blocked confirmed");
  expect(await canBind(PIP)).toBe(false);
  await change("unlocked", "restored confirmed");
  expect(await entry()).toEqual(before);
});

test("a new password takes one mark off: the bind still fails, the mark comes back, and both are undone", async () => {
  const { site, user, change, asRoot, entry, canBind } = await setUp();
  await change("locked", "blocked confirmed");
  await asRoot((client) => client.modify(PIP.dn, replace("userPassword", PASSWORD)));
  expect([(await entry()).pwdAccountLockedTime, await canBind(PIP)]).toEqual([undefined, false]);
  site.advance(MINUTE);
  await expect.poll(async () => (await entry()).pwdAccountLockedTime).toBe("000001010000Z");
  expect(await site.admin.eventTypes(user)).toContain("target.drifted");
  await change("unlocked", "restored confirmed");
  expect([(await entry()).pwdEndTime, await canBind(PIP)]).toEqual([undefined, true]);
});

test("an end that the directory's own admin set stays, and an entry that was moved is still restored", async () => {
  const { change, asRoot, canBind } = await setUp();
  await change("locked", "blocked confirmed");
  const moved = person("pip", NORTH);
  await asRoot((client) => client.modify(PIP.dn, replace("pwdEndTime", "20200101000000Z")));
  await asRoot((client) => client.modifyDN(PIP.dn, moved.dn));
  expect((await change("unlocked", "restored skipped")).Detail).toContain("Our block is undone, but");
  const after = await asRoot((client) => readEntry(client, moved.dn));
  expect([after.pwdAccountLockedTime, after.pwdEndTime, await canBind(moved)]).toEqual([
    undefined,
    "20200101000000Z",
    false,
  ]);
});

test("of two entries none is touched; a narrower base settles it, and another one restores nothing", async () => {
  const { site, config, change, receipt, canBind } = await setUp();
  const twin = await site.addUser({ Email: "twin@example.com" });
  const binding = async () => [await canBind(person("twin", NORTH)), await canBind(person("twin", SOUTH))];
  await change("locked", "blocked failing", twin);
  expect(await binding()).toEqual([true, true]);
  await site.restart({ targets: [{ ...config, base: NORTH }] });
  await receipt(twin, "blocked confirmed");
  expect(await binding()).toEqual([false, true]);
  await site.restart({ targets: [{ ...config, base: SOUTH }] });
  expect((await receipt(twin, "blocked failing")).Possible).toMatchObject([{ Name: person("twin", SOUTH).dn }]);
  expect(await binding()).toEqual([false, true]);
});

test("an address stays text in a filter, and the service account is never touched", async () => {
  const { site, config, change, check, asRoot, canBind } = await setUp();
  for (const text of ["*", "*@example.com", "x)(mail=joe@example.com", "\\6aoe@example.com", '"', "("]) {
    expect([text, await check(text)]).toMatchObject([text, { Reached: true, Found: false }]);
  }
  await change("locked", "blocked not-found", await site.addUser({ Email: "j*@example.com" }));
  expect(await canBind(JOE)).toBe(true);
  await asRoot((client) => client.add(ROOT.dn, { objectClass: "inetOrgPerson", sn: "Root", mail: "root@example.com" }));
  const bindDn = ROOT.dn.toUpperCase().replaceAll(",", ", ");
  await site.restart({ targets: [{ ...config, bindDn, password: ROOT.password, base: BASE }] });
  const own = await change("locked", "blocked skipped", await site.addUser({ Email: "root@example.com" }));
  expect(own.Detail).toContain("service account");
});

test("a wrong password, an unknown certificate and missing StartTLS are named, and an outage is outlasted", async () => {
  const { site, user, config, slapd, start, change, receipt, check } = await setUp();
  await change("locked", "blocked confirmed");
  await slapd.stop();
  await change("unlocked", "restored failing");
  await start();
  await receipt(user, "restored confirmed");
  const plain = await setUp({ tls: false });
  for (const [settings, cause] of [
    [{ password: "wrong hush" }, 'Check "bindDn" and "password"'],
    [{ ca: undefined }, 'authority in "ca"'],
    [{ base: `ou=nowhere,${PEOPLE}` }, "NoSuchObject"],
    [{ url: plain.config.url }, "does not offer StartTLS"],
  ]) {
    await site.restart({ targets: [{ ...config, ...settings }] });
    expect(await check(user.email)).toMatchObject({ Reached: false, Detail: expect.stringContaining(cause) });
  }
});
