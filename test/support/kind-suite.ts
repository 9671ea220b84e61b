import { expect, test } from "vitest";
import { accountsAt, link, scan } from "./scans.js";
import { receipt as plainReceipt } from "./scim-target.js";
import { ADMIN, MINUTE, startSite } from "./site.js";

let made = 0;

async function openSession({ sessions }, account) {
  const isAlive = sessions && (await account.openSession());
  if (sessions) expect(await isAlive()).toBe(true);
  return {
    async expectEnded({ Sessions }) {
      expect(Sessions).toBe(sessions ?? "unsupported");
      if (sessions) expect(await isAlive()).toBe(false);
    },
  };
}

/**
 * The tests that every kind of target must pass. `connect` starts or reuses the system, and resolves to:
 * - `config`: its entry in the list of targets, and `wrongLogin`: fields that make our login there fail, with
 *   `wrongLoginSays` if the error is not one of our own;
 * - `add(address)`: makes an account, and resolves to its `name`, `password`, `isOpen()` and `setBlocked(blocked)`;
 * - `steps`: those of its drill; and optionally `receipt`, which checks more than the one from scim-target.ts;
 * - `sessions`, if the kind ends them: what its receipts say. Then an account also has `openSession()`, which resolves
 *   to a function that tells whether that session is alive.
 *
 * With `addressesAreUnique`, the system cannot have two accounts with one address, so the tests of those do not apply.
 */
export function kindTests(connect, { addressesAreUnique = false } = {}) {
  async function setUp(settings = () => ({})) {
    const system = await connect();
    const address = `suite${++made}@example.com`;
    const account = await system.add(address);
    const config = { ...system.config, ...(await settings(system, account)) };
    const site = await startSite({ targets: [config] });
    await site.admin.set("loginpolicy", { InactiveSessionTimeout: 0, ActiveSessionTimeout: 0 });
    const admin = await site.login(ADMIN);
    const user = await site.addUser({ Email: address });
    const receipt = (expected) => (system.receipt ?? plainReceipt)(admin, user, expected);
    const change = (name, expected, more) => admin.setStatus(user, name, more).then(() => receipt(expected));
    const health = async () => (await admin.get("/api/targets")).body.Targets[0];
    return { system, site, admin, user, account, config, receipt, change, health };
  }

  const withSharedAddresses = {
    "a rehire's old account does not count, and only our own block is restored": async () => {
      const { system, user, account, change } = await setUp();
      const old = await system.add(user.email);
      await old.setBlocked(true);
      expect((await change("disabled", "blocked confirmed")).Accounts).toHaveLength(2);
      expect(await account.isOpen()).toBe(false);
      expect((await change("enabled", "restored skipped")).Detail).toContain(
        `${old.name}: The account was already blocked`,
      );
      expect([await account.isOpen(), await old.isOpen()]).toEqual([true, false]);
    },

    "an account that is made during the lock is blocked too, up to maxAccounts": async () => {
      const { system, site, user, account, receipt, change } = await setUp(() => ({ maxAccounts: 2 }));
      await change("locked", "blocked confirmed");
      const second = await system.add(user.email);
      site.advance(MINUTE);
      await expect.poll(second.isOpen).toBe(false);
      await receipt("blocked confirmed");
      const third = await system.add(user.email);
      site.advance(15 * MINUTE);
      expect((await receipt("blocked failing")).Detail).toContain(`Not blocked: ${third.name}.`);
      expect([await account.isOpen(), await second.isOpen(), await third.isOpen()]).toEqual([false, false, true]);
      await change("unlocked", "restored confirmed");
      expect([await account.isOpen(), await second.isOpen()]).toEqual([true, true]);
    },
  };

  return {
    ...(!addressesAreUnique && withSharedAddresses),

    "a block is read back and ends the sessions, again after a drift, and is held and restored": async () => {
      const { system, site, admin, user, account, receipt, change } = await setUp();
      const before = await openSession(system, account);
      const first = await change("locked", "blocked confirmed", { HoldBlocks: true });
      expect([first.Accounts, await account.isOpen()]).toMatchObject([[{ Name: account.name, Blocked: true }], false]);
      await before.expectEnded(first);
      await account.setBlocked(false);
      const duringDrift = await openSession(system, account);
      site.advance(MINUTE);
      await expect.poll(() => admin.eventTypes(user)).toContain("target.drifted");
      await duringDrift.expectEnded(await receipt("blocked confirmed"));
      await change("unlocked", "restored held");
      expect(await account.isOpen()).toBe(false);
      await account.setBlocked(false);
      const duringHold = await openSession(system, account);
      site.advance(15 * MINUTE);
      await expect.poll(account.isOpen).toBe(false);
      await receipt("restored held");
      await duringHold.expectEnded(first);
      await admin.post(`/api/users/${user.id}/receipts/release`, {});
      expect([(await receipt("restored confirmed")).Accounts, await account.isOpen()]).toMatchObject([
        [{ Blocked: false }],
        true,
      ]);
    },

    "someone else's block is confirmed and left, and the sessions are ended all the same": async () => {
      const { system, account, change } = await setUp();
      const session = await openSession(system, account);
      await account.setBlocked(true);
      await session.expectEnded(await change("disabled", "blocked confirmed"));
      expect((await change("enabled", "restored skipped")).Detail).toContain("already blocked");
      expect(await account.isOpen()).toBe(false);
    },

    "an account whose name is in never is left open, and the verdict says so": async () => {
      const { admin, user, account, change } = await setUp((_, { name }) => ({ never: [name.toUpperCase()] }));
      await change("locked", "blocked skipped");
      const { Verdict } = (await admin.get(`/api/users/${user.id}/receipts`)).body;
      expect([Verdict.State, await account.isOpen()]).toEqual(["open", true]);
    },

    "a scan lists the accounts and their owners, and one that is linked to a locked user is blocked": async () => {
      const { system, admin, user, account, config, receipt, change } = await setUp();
      const [stray, closed] = [
        await system.add(`stray${made}@example.com`),
        await system.add(`closed${made}@example.com`),
      ];
      await closed.setBlocked(true);
      expect(await scan(admin, config.name)).not.toHaveProperty("Error");
      const listed = await accountsAt(admin, config.name, "count=500");
      const shown = [account, stray, closed].map(({ name }) => listed.find(({ Name }) => Name === name));
      expect(shown).toMatchObject([
        { Addresses: expect.arrayContaining([user.email]), Blocked: false, UserID: user.id },
        { Blocked: false, Finding: "no-owner" },
        { Blocked: true },
      ]);
      await change("locked", "blocked confirmed");
      expect((await link(admin, user, config.name, shown[1].ID)).outcome).toBe("200");
      await expect.poll(async () => (await receipt("blocked confirmed")).Accounts).toHaveLength(2);
      expect(await stray.isOpen()).toBe(false);
      await change("unlocked", "restored confirmed");
      expect([await account.isOpen(), await stray.isOpen(), await closed.isOpen()]).toEqual([true, true, false]);
    },

    "a check and a drill pass, and a probe finds a login that no longer works": async () => {
      let tester = null;
      const { system, site, admin, config, health } = await setUp(async ({ add }) => {
        const address = `drill${made}@example.com`;
        tester = await add(address);
        return { drill: { address, password: tester.password } };
      });
      const check = await admin.post(`/api/targets/${config.name}/check`, {});
      expect(check.body).toMatchObject({ Reached: true, Problems: [] });
      const { body } = await admin.post(`/api/targets/${config.name}/drill`);
      expect(body).toMatchObject({ Passed: true, Steps: system.steps.map((Step) => ({ Step, Passed: true })) });
      expect(await tester.isOpen()).toBe(true);
      await expect.poll(health).toMatchObject({ Health: "ok", LastDrill: { Passed: true } });
      await site.restart({ targets: [{ ...config, ...system.wrongLogin }] });
      await expect
        .poll(health)
        .toMatchObject({ Health: "failing", LastError: expect.stringContaining(system.wrongLoginSays ?? "Check") });
    },
  };
}

export function testKind(title, connect, traits) {
  for (const [name, run] of Object.entries(kindTests(connect, traits))) test(`${title}: ${name}`, run);
}

export const STEPS_WITH_LOGIN = ["find", "login", "block", "login-refused", "restore", "login-again"];
