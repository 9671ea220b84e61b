import { Attribute } from "ldapts";
import { expect, test } from "vitest";
import { loadTargets } from "../../src/targets/target.js";
import { kindTests, STEPS_WITH_LOGIN } from "../support/kind-suite.js";
import { asUser, binds, readEntry, directoryReceipt as receipt, replace } from "../support/ldap.js";
import { account, BASE, PASSWORD, startSamba } from "../support/samba.js";
import { finishedScan, scan, search } from "../support/scans.js";
import { startSite } from "../support/site.js";

test("at Samba's Active Directory a lock stops a bind, and the unlock leaves every attribute as it was", async () => {
  const { server, ca } = await startSamba();
  const asAdmin = (work) => asUser(server, account("Administrator"), work);
  const pip = account("pip");
  const entry = () => asAdmin((client) => readEntry(client, pip.dn));
  const setControl = (value) => asAdmin((client) => client.modify(pip.dn, replace("userAccountControl", value)));
  await asAdmin((client) =>
    client.add(`CN=Card,CN=Users,${BASE}`, { objectClass: "contact", mail: "pip@example.com" }),
  );
  await setControl("66048");
  const config = { name: "ad", type: "active-directory", url: server.url, ca, password: PASSWORD, base: BASE };
  const site = await startSite({ targets: [{ ...config, bindDn: "lockkeeper@example.test" }] });
  const user = await site.addUser({ Email: "PIP@example.com" });
  const before = await entry();

  await site.admin.setStatus(user, "locked");
  await receipt(server, PASSWORD, site.admin, user, "blocked confirmed");
  expect([await binds(server, pip), await entry()]).toEqual([false, { ...before, userAccountControl: "66050" }]);
  await site.admin.setStatus(user, "unlocked");
  await receipt(server, PASSWORD, site.admin, user, "restored confirmed");
  expect([await binds(server, pip), await entry()]).toEqual([true, before]);

  await site.admin.setStatus(user, "disabled");
  await receipt(server, PASSWORD, site.admin, user, "blocked confirmed");
  await setControl("514");
  const renamed = account("Philip");
  await asAdmin((client) => client.modifyDN(pip.dn, renamed.dn));
  await site.admin.setStatus(user, "enabled");
  await receipt(server, PASSWORD, site.admin, user, "restored confirmed");
  await asAdmin((client) => client.modifyDN(renamed.dn, pip.dn));
  expect((await entry()).userAccountControl).toBe("512");

  const service = await site.addUser({ Email: "lockkeeper@example.com" });
  for (const bindDn of ["lockkeeper@example.test", "EXAMPLE\\Lockkeeper", account("lockkeeper").dn]) {
    await site.restart({ targets: [{ ...config, bindDn }] });
    await site.admin.setStatus(service, "locked");
    await receipt(server, PASSWORD, site.admin, service, "blocked skipped");
  }
  for (const Email of ["*", "p*@example.com", "x)(mail=*", "\\70ip@example.com", '"']) {
    expect((await site.admin.post("/api/targets/ad/check", { Email })).body).toMatchObject({
      Reached: true,
      Found: false,
    });
  }

  const driver = (await loadTargets(site.options.targets))[0].openDriver();
  const [stale] = await driver.find([user.email]);
  await setControl("66048");
  await expect(driver.write(stale, stale.attributesToSet).finally(() => driver.close())).rejects.toThrow(/refused/);
  expect((await entry()).userAccountControl).toBe("66048");

  await asAdmin((client) =>
    client.modify(pip.dn, replace("proxyAddresses", "SMTP:philip@example.com", "smtp:alias@example.com")),
  );
  const match = ["mail", "userPrincipalName", "proxyAddresses"];
  await site.restart({ targets: [{ ...config, bindDn: "lockkeeper@example.test", match }] });
  for (const Email of ["philip@example.com", "alias@example.com", "pip@example.test"]) {
    const other = await site.addUser({ Email });
    await site.admin.setStatus(other, "locked");
    // The account has an owner already.
    expect((await receipt(server, PASSWORD, site.admin, other, "blocked unverified")).Possible).toMatchObject([
      { Name: pip.dn, Why: "It has their address." },
    ]);
    await site.admin.setStatus(other, "unlocked");
  }
  const nobody = await site.addUser();
  await site.admin.setStatus(nobody, "locked");
  await receipt(server, PASSWORD, site.admin, nobody, "blocked not-found");

  // Setting a domain up takes long, so the tests of every kind share this one.
  let count = 0;
  const system = {
    config: { ...config, bindDn: "lockkeeper@example.test" },
    wrongLogin: { password: "another" },
    steps: STEPS_WITH_LOGIN,
    receipt: (...rest) => receipt(server, PASSWORD, ...rest),
    async add(mail) {
      const sAMAccountName = `login${++count}`;
      const login = account(sAMAccountName);
      const unicodePwd = Buffer.from(`"${PASSWORD}"`, "utf16le");
      const fields = { objectClass: "user", sAMAccountName, mail, unicodePwd, userAccountControl: "512" };
      await asAdmin((client) =>
        client.add(
          login.dn,
          Object.entries(fields).map(([type, value]) => new Attribute({ type, values: [value] })),
        ),
      );
      return {
        ...{ name: login.dn, password: PASSWORD },
        isOpen: () => binds(server, login),
        setBlocked: (blocked) =>
          asAdmin((client) => client.modify(login.dn, replace("userAccountControl", blocked ? "514" : "512"))),
      };
    },
  };
  for (const run of Object.values(kindTests(async () => system))) await run();

  const [earlier, empty] = [
    await system.add("early@example.com"),
    await startSite({ targets: [{ ...system.config, importUsers: true }] }),
  ];
  expect((await empty.admin.post("/api/targets/ad/check", {})).body).toMatchObject({ Reached: true, Problems: [] });
  await finishedScan(empty.admin, "ad");
  const hire = await system.add("hire@example.com");
  expect(await scan(empty.admin, "ad")).toMatchObject({ Added: 1 });
  for (const [one, login] of [
    [earlier, `login${count - 1}`],
    [hire, `login${count}`],
  ]) {
    const [found] = await search(empty.admin, login);
    await empty.admin.setStatus(found, "locked");
    await system.receipt(empty.admin, found, "blocked confirmed");
    expect(await one.isOpen()).toBe(false);
  }
  await empty.restart({ targets: [{ ...system.config, bindDn: (await system.add("plain@example.com")).name }] });
  expect((await empty.admin.post("/api/targets/ad/check", {})).body.Problems).toEqual([
    expect.stringContaining("may not block"),
  ]);
}, 300_000);
