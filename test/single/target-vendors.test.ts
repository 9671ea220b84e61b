import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { makeCertificate } from "../support/programs.js";
import { MINUTE } from "../support/site.js";
import { startEntra } from "../support/vendors/entra.js";
import { startGoogle } from "../support/vendors/google.js";
import { listAll, openDriver, siteWith } from "../support/vendors/index.js";
import { startKeycloak } from "../support/vendors/keycloak.js";
import { startOkta } from "../support/vendors/okta.js";

const PIP = "pip@example.com";
const names = async (driver, address) => (await driver.find([address])).map(({ name }) => name);
const probe = async (config) => (await openDriver(config)).probe();

/** A new driver has a new token, and so the rights that the stand-in grants now. */
async function attempts(config, address) {
  const driver = await openDriver(config);
  const [account] = await driver.find([address]);
  return {
    block: () => driver.write(account, account.attributesToSet),
    endSessions: () => driver.endSessions(account),
  };
}

describe("Entra ID", () => {
  test("an account is found by its login name, main address and aliases, and a guest only by their address", async () => {
    const entra = Object.assign(await startEntra(), { emptyFirstPage: true });
    const odd = "o'brien+#1&@example.com";
    const main = entra.add(odd, { proxyAddresses: ["smtp:alias@example.com", "SIP:sip@example.com"] });
    const noMail = entra.add(null, { userPrincipalName: PIP, otherMails: ["home@example.org"] });
    const guest = entra.add("joe@example.org", { userPrincipalName: "joe_example.org#EXT#@example.onmicrosoft.com" });
    const driver = await openDriver(entra.config);
    const found = await Promise.all(
      [odd, "Alias@example.com", PIP, "home@example.org"].map((one) => names(driver, one)),
    );
    expect(found).toEqual([[main.name], [main.name], [noMail.name], []]);
    const listed = await listAll(driver);
    expect(listed.map(({ addresses }) => addresses)).toEqual([
      [odd, main.name, "alias@example.com"],
      [PIP],
      [guest.user.mail],
    ]);
    expect(await driver.endSessions(listed[2])).toBe("unsupported");
  });

  test("a block that reads do not show yet is not confirmed, ends the sessions, and is ours to restore", async () => {
    const entra = Object.assign(await startEntra(), { lags: true });
    const account = entra.add(PIP);
    const isAlive = account.openSession();
    const { lock } = await siteWith(entra.config);
    const { Sessions, Detail, change } = await lock(PIP, "failing");
    expect([Sessions, Detail, isAlive()]).toEqual(["requested", expect.stringContaining("does not show it"), false]);
    entra.lags = false;
    await change("unlocked", "restored confirmed");
    expect(await account.isOpen()).toBe(true);
  });

  test("a synced account is unverified from its first drift", async () => {
    const entra = await startEntra();
    const account = entra.add(PIP, { onPremisesSyncEnabled: true });
    const { site, lock } = await siteWith(entra.config);
    const { wait } = await lock(PIP, "confirmed");
    account.setBlocked(false);
    site.advance(MINUTE);
    expect((await wait("blocked unverified")).Detail).toContain("synced from another directory");
    expect(await account.isOpen()).toBe(false);
  });

  test("a refusal names the permission, the role, the sync or the expired secret", async () => {
    const entra = await startEntra();
    entra.add(PIP);
    entra.add("admin@example.com", { isAdmin: true });
    entra.add("synced@example.com", { onPremisesSyncEnabled: true, isReadOnly: true });
    const { config } = entra;
    expect(await probe(config)).toEqual([]);
    await expect((await attempts(config, "admin@example.com")).block()).rejects.toThrow(
      "Privileged Authentication Administrator",
    );
    await expect((await attempts(config, "synced@example.com")).block()).rejects.toThrow(
      "synced from another directory",
    );
    entra.roles = ["User.Read.All"];
    const { block, endSessions } = await attempts(config, PIP);
    await expect(block()).rejects.toThrow("User.EnableDisableAccount.All");
    await expect(endSessions()).rejects.toThrow("User.RevokeSessions.All");
    expect((await probe(config)).join()).toMatch(/EnableDisableAccount.*RevokeSessions/);
    entra.roles = [];
    await expect(probe(config)).rejects.toThrow("User.Read.All");
    await expect(probe({ ...config, tenant: "example.org" })).rejects.toThrow('Check "tenant" and "loginUrl"');
    entra.secretHasExpired = true;
    await expect(probe(config)).rejects.toThrow("AADSTS7000222. The client secret has expired.");
  });

  test("a certificate logs in, if it is the app's and the key is its own", async () => {
    const entra = await startEntra();
    const { tlsCert: certificate, tlsKey: privateKey } = makeCertificate("DNS:lockkeeper.example.com");
    const config = { ...entra.config, clientSecret: undefined, certificate, privateKey };
    await expect(probe(config)).rejects.toThrow('Check that "certificate" is uploaded');
    entra.certificate = new X509Certificate(readFileSync(certificate));
    expect(await probe(config)).toEqual([]);
    const { privateKey: another } = (await startOkta()).config;
    await expect(probe({ ...config, privateKey: another })).rejects.toThrow('the key of "certificate"');
  });
});

describe("Okta", () => {
  test("a user who cannot be suspended is never confirmed, loses their sessions, and is blocked once active", async () => {
    const okta = await startOkta();
    const { site, admin, lock } = await siteWith(okta.config);
    const cases = [];
    for (const status of ["STAGED", "PROVISIONED", "RECOVERY", "PASSWORD_EXPIRED", "LOCKED_OUT"]) {
      const account = okta.add(`${status}@example.com`, { status });
      const isAlive = account.openSession();
      const { Detail, Sessions, ...locked } = await lock(`${status}@example.com`, "failing");
      expect([Detail, Sessions, isAlive()]).toEqual([expect.stringContaining(`who is ${status}`), "requested", false]);
      expect((await admin.get(`/api/users/${locked.user.id}/receipts`)).body.Verdict.State).toBe("open");
      expect(await admin.eventTypes(locked.user)).not.toContain("target.blocked");
      cases.push({ account, ...locked });
    }
    const [staged, , , , lockedOut] = cases;
    await staged.change("unlocked", "restored skipped");
    lockedOut.account.setBlocked(false);
    const isAlive = lockedOut.account.openSession();
    site.advance(5 * MINUTE);
    await lockedOut.wait("blocked confirmed");
    expect([staged.account.user.status, lockedOut.account.user.status, isAlive()]).toEqual([
      "STAGED",
      "SUSPENDED",
      false,
    ]);
  });

  test("a search that lags decides nothing, a deactivated user stays so, and the token's owner is spared", async () => {
    const okta = await startOkta();
    const accounts = [
      okta.add("a@example.com", { status: "SUSPENDED", staleStatus: "ACTIVE" }),
      okta.add("b@example.com", { staleStatus: "SUSPENDED" }),
      okta.add("other@example.com", { notIndexed: true, profile: { login: "c@example.com" } }),
      okta.add("d@example.com", { status: "DEPROVISIONED", profile: { secondEmail: PIP } }),
    ];
    const { lock } = await siteWith(okta.configWithToken);
    const restores = { a: "skipped", b: "confirmed", c: "confirmed", d: "skipped" };
    for (const [name, state] of Object.entries(restores)) {
      await (await lock(`${name}@example.com`, "confirmed")).change("unlocked", `restored ${state}`);
    }
    expect(accounts.map(({ user }) => user.status)).toEqual(["SUSPENDED", "ACTIVE", "ACTIVE", "DEPROVISIONED"]);
    await lock(PIP, "not-found");
    expect((await lock("owner@example.com", "skipped")).Detail).toContain("service account");
  });

  test.each(["config", "configWithToken"])("with %s and no role, nobody passes for having no account", async (form) => {
    const okta = Object.assign(await startOkta(), { permissions: [] });
    okta.add(PIP);
    await expect((await openDriver(okta[form])).find([PIP])).rejects.toThrow(/sees no user.*okta.users.read/);
  });

  test("a write that Okta refuses is judged by the user's status", async () => {
    const okta = Object.assign(await startOkta(), { requiresDpop: false });
    const account = okta.add(PIP);
    const driver = await openDriver(okta.config);
    const [open] = await driver.find([PIP]);
    await driver.write(open, { suspended: "false" });
    account.setBlocked(true);
    await expect(driver.write(open, open.attributesToSet)).rejects.toThrow("Someone else");
    await driver.write(await driver.read(open), { suspended: "true" });
  });

  test("a refusal names the permission or the scope, and an app that sees nobody finds no 'no account'", async () => {
    const okta = await startOkta();
    okta.add(PIP);
    const { config } = okta;
    okta.permissions = ["read"];
    const { block, endSessions } = await attempts(config, PIP);
    await expect(block()).rejects.toThrow("okta.users.lifecycle.suspend");
    await expect(endSessions()).rejects.toThrow("okta.users.lifecycle.clearSessions");
    okta.scopes = ["okta.users.read"];
    expect(await probe(config)).toEqual([expect.stringContaining("okta.users.manage")]);
    okta.permissions = [];
    await expect((await openDriver(config)).find([PIP])).rejects.toThrow("needs an admin role");
    okta.scopes = [];
    await expect(probe(config)).rejects.toThrow("must grant the app the scopes");
    await expect(probe({ ...okta.configWithToken, token: "lapsed" })).rejects.toThrow("30 days without use");
  });
});

describe("Google Workspace", () => {
  test("an alias finds its user, and a group, a recovery address and another company's address find nobody", async () => {
    const google = await startGoogle();
    google.add(PIP, { aliases: ["alias@example.com"], recoveryEmail: "o'home@example.org" });
    const driver = await openDriver(google.config);
    const addresses = ["ALIAS@example.com", "group@example.com", "o'home@example.org", "nobody@example.com"];
    expect(await Promise.all(addresses.map((address) => names(driver, address)))).toEqual([[PIP], [], [], []]);
    const elsewhere = await openDriver({ ...google.config, url: `${google.url}/wrong` });
    await expect(elsewhere.find([PIP])).rejects.toThrow("404");
  });

  test("a search settles an unclear answer, and a probe need not read the admin", async () => {
    const google = await startGoogle();
    google.add(PIP);
    const driver = await openDriver(google.config);
    for (const [code, reason] of [
      [400, "invalid"],
      [403, "forbidden"],
      [404, undefined],
    ]) {
      google.intercept = ({ path }) =>
        path.includes("/users/") ? [code, { error: { code, errors: [{ reason }] } }] : undefined;
      expect([await names(driver, PIP), await names(driver, "group@example.com")]).toEqual([[PIP], []]);
      expect(await driver.probe()).toEqual([expect.stringContaining("not admins")]);
    }
  });

  test("a suspension that Google has made is not undone, and the admin whom we act as is spared", async () => {
    const google = await startGoogle();
    const { user } = google.add(PIP);
    const { lock } = await siteWith(google.config);
    const { change } = await lock(PIP, "confirmed");
    user.suspensionReason = "ABUSE";
    expect((await change("unlocked", "restored skipped")).Detail).toContain("that Lockkeeper did not make");
    expect((await lock("boss@example.com", "skipped")).Detail).toContain("service account");
    expect(google.writes().map(({ method }) => method)).toEqual(["PUT", "POST"]);
    google.add("check@example.com", { suspended: true, suspensionReason: "WEB_LOGIN_REQUIRED" });
    expect((await lock("check@example.com", "unverified")).Detail).toContain("the user can end the suspension");
  });

  test("a refusal names the privilege, the scopes or the API", async () => {
    const google = await startGoogle();
    google.add(PIP);
    const withRole = { ...google.config, admin: undefined };
    expect([await probe(google.config), await probe(withRole)]).toEqual([[], [expect.stringContaining("not admins")]]);
    await (await attempts(withRole, PIP)).block();
    await expect((await attempts(withRole, "boss@example.com")).block()).rejects.toThrow("must be a super admin");
    google.privileges = ["read"];
    await expect((await attempts(withRole, PIP)).endSessions()).rejects.toThrow("User Security Management");
    google.privileges = [];
    await expect((await openDriver(withRole)).find([PIP])).rejects.toThrow("Users > Read");
    google.apiIsOff = true;
    await expect(probe(google.config)).rejects.toThrow("Enable the Admin SDK API");
    google.delegated.pop();
    await expect(probe(google.config)).rejects.toThrow(/Domain-wide delegation.*admin\.directory\.user\.security/);
  });
});

describe("Keycloak", () => {
  test("a lockout after failed logins is no block, whichever way the version shows it", async () => {
    const keycloak = await startKeycloak();
    const { lock } = await siteWith(keycloak.config);
    for (const lockoutShowsIn of [[], ["by ID"]]) {
      Object.assign(keycloak, { lockoutShowsIn });
      const { user } = keycloak.add(`user${lockoutShowsIn.length}@example.com`, {
        lockedOut: true,
        attributes: { room: ["7"] },
      });
      const { change } = await lock(user.email, "confirmed");
      expect(user.enabled).toBe(false);
      await change("unlocked", "restored confirmed");
      expect(user).toMatchObject({ enabled: true, email: expect.any(String), attributes: { room: ["7"] } });
    }
    keycloak.lockoutShowsIn = ["by ID", "search"];
    keycloak.add(PIP, { lockedOut: true });
    expect((await lock(PIP, "unverified")).Detail).toContain("locked out after failed logins");
  });

  test("where lockouts are not shown, the search tells a lockout from a block", async () => {
    const keycloak = await startKeycloak();
    keycloak.lockoutShowsIn = ["by ID"];
    keycloak.intercept = ({ path }) => (path.includes("/attack-detection/") ? [404, {}] : undefined);
    const accounts = [keycloak.add(PIP, { lockedOut: true }), keycloak.add("joe@example.com", { enabled: false })];
    const driver = await openDriver(keycloak.config);
    const [lockedOut, disabled] = await Promise.all(accounts.map(({ user }) => driver.read(user)));
    expect([lockedOut.state, disabled.state, disabled.warning]).toEqual(["open", "blocked", undefined]);
  });

  test("a refused block names its cause and ends the sessions, and a session that stays fails the receipt", async () => {
    const keycloak = await startKeycloak();
    const { lock } = await siteWith(keycloak.config);
    const cases = [
      [{ lacksAttribute: "department" }, "Correct there: department.", "ended"],
      [{ storage: "read-only" }, "read-only user federation", "ended"],
      [{ storage: "ignores writes" }, "does not show it", "ended"],
      [{ keepsSessions: true }, "still shows 1 session", "failed"],
    ];
    for (const [index, [fields, cause, Sessions]] of cases.entries()) {
      const isAlive = keycloak.add(`user${index}@example.com`, fields).openSession();
      expect(await lock(`user${index}@example.com`, "failing")).toMatchObject({
        Detail: expect.stringContaining(cause),
        Sessions,
      });
      expect(isAlive()).toBe(Sessions === "failed");
    }
    expect((await lock("robot@example.com", "skipped")).Detail).toContain("service account");
  });

  test("a search is exact, a missing role is named, and an empty answer for lack of one is no 'no account'", async () => {
    const keycloak = await startKeycloak();
    const [{ name }] = [keycloak.add(PIP), keycloak.add(`not${PIP}`), keycloak.add(undefined, { username: PIP })];
    const { config } = keycloak;
    expect([await names(await openDriver(config), PIP), await probe(config)]).toEqual([[name, PIP], []]);
    keycloak.roles = ["view-users"];
    expect(await probe(config)).toEqual([expect.stringContaining("manage-users")]);
    await expect((await attempts(config, PIP)).block()).rejects.toThrow("manage-users");
    keycloak.roles = ["query-users"];
    await expect((await openDriver(config)).find([PIP])).rejects.toThrow("sees no user");
    await expect(probe({ ...config, realm: "other" })).rejects.toThrow('Check "url" and "realm"');
  });

  test("a list misses nobody when users are deleted or renamed between its pages, or else it fails", async () => {
    const keycloak = await startKeycloak();
    const ids = Array.from({ length: 600 }, (_, index) => keycloak.add(`user${index}@example.com`).user.id);
    const driver = await openDriver(keycloak.config);
    const { next } = await driver.list();
    for (const id of ids.slice(0, 5)) keycloak.users.delete(id);
    keycloak.users.get(ids[490]).username = "login00550a";
    expect((await driver.list(next)).accounts.map(({ id }) => id)).toEqual(ids.slice(500));
    for (const id of ids.slice(5, 50)) keycloak.users.delete(id);
    await expect(driver.list(next)).rejects.toThrow("may have gaps");
  });
});
