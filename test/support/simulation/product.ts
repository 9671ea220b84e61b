import { Fault } from "../../../src/api/faults.js";
import { migrate } from "../../../src/db/migrate.js";
import { openSqlite } from "../../../src/db/sqlite/driver.js";
import { withWriter } from "../../../src/db/writer.js";
import { Report } from "../../../src/reports/report.js";
import { assembleSite } from "../../../src/site/open.js";
import { recordProbe } from "../../../src/targets/health/state.js";
import { readOwnFacts } from "../../../src/targets/inventory/facts.js";
import { dismissAccount, linkAccount, unlinkAccount } from "../../../src/targets/inventory/links.js";
import { isRunning } from "../../../src/targets/inventory/scan-state.js";
import { scan } from "../../../src/targets/inventory/scanner.js";
import { sweepTarget } from "../../../src/targets/inventory/sweep.js";
import { Pause } from "../../../src/targets/pause.js";
import { attempt } from "../../../src/targets/receipts/attempt.js";
import { sharedLookUp } from "../../../src/targets/receipts/look-ups.js";
import { accessOf } from "../../../src/targets/receipts/read.js";
import { releaseHolds } from "../../../src/targets/receipts/release.js";
import { registerTargets } from "../../../src/targets/registry.js";
import { configuredTargets } from "../../../src/targets/rules.js";
import { toTarget } from "../../../src/targets/target.js";
import { createUser, updateProfile } from "../../../src/users/lifecycle.js";
import { changeStatus } from "../../../src/users/status/change.js";

const NO_LOG = { warn() {} };
const CRASH = new Error("The node has crashed.");

/** Resolves to whether the product has allowed it. */
const isAllowed = (request) =>
  request.then(
    () => true,
    (error) => (error instanceof Fault ? false : Promise.reject(error)),
  );

const leaseOf = (hasCrashed) => ({
  requireHeld() {
    if (hasCrashed()) throw CRASH;
  },
});

const unlessCrashed = (error) => (error === CRASH ? undefined : Promise.reject(error));

/**
 * The product's own code on a real store in memory, without HTTP and without its timers: a simulation says when a
 * receipt is tried and a target is scanned. Only the drivers and the clock are the simulation's.
 */
export class Product {
  async reset(clock, sleep = async () => {}) {
    if (!this.db) {
      this.db = withWriter(await openSqlite(":memory:", "alone"));
      await this.db.write(migrate);
      const tables = await this.db.all("SELECT name FROM sqlite_master WHERE type = 'table'");
      const emptied = tables.filter(({ name }) => !["migrations", "audit_head"].includes(name));
      this.emptying = emptied.map(({ name }) => `DELETE FROM ${name}`).join(";");
    }
    await this.db.write((tx) => tx.script(this.emptying));
    const confirm = async () => ({ siteAdmin: true, pendingTasks: [], loggedInAt: clock() });
    this.site = assembleSite(this.db, {}, "sim", "secret", clock);
    Object.assign(this, { sleep, admin: { userId: "admin.sim", publicId: "session", confirm } });
  }

  configure(entries) {
    this.targets = entries.map(({ kind, never = [], openDriver, ...rules }) =>
      toTarget({ type: "command", fromScim: false, recheckSeconds: 60, ...rules }, { kind, never, openDriver }),
    );
    return this.db.write((tx) => registerTargets(tx, this.site, this.targets));
  }

  target = (name) => this.targets.find((one) => one.name === name);
  stored = async (name) => (await configuredTargets(this.db)).find(({ row }) => row.name === name);

  async addUser(name, email, firstName, lastName) {
    const [origin, draft] = [
      { source: "api", time: this.site.clock() },
      { id: `${name}.sim`, email, firstName, lastName },
    ];
    return (await this.db.write((tx) => createUser(tx, this.site, origin, draft))).id;
  }

  setStatus = (id, action, holdBlocks) => changeStatus(this.site, this.admin, id, { action, holdBlocks });
  setAddress = (id, email) => isAllowed(updateProfile(this.site, this.admin, id, { email }));
  release = (id, names) => releaseHolds(this.site, this.admin, id, names);
  keepsBlocked = (id, name, accountId) =>
    this.db.get("SELECT 1 FROM block_reasons WHERE holder = ? AND account_id = ? AND ending IS NULL", [
      `${id} ${name}`,
      accountId,
    ]);
  dismiss = (id, name, accountId) => isAllowed(dismissAccount(this.site, this.admin, id, name, accountId));
  link = async (id, name, accountId, move) =>
    isAllowed(linkAccount(this.site, this.admin, id, await this.stored(name), { accountId, move }));
  unlink = async (id, name, accountId) =>
    unlinkAccount(this.site, this.admin, id, (await this.account(name, accountId)).link_id);

  account = (name, accountId) => this.db.get("SELECT * FROM target_accounts WHERE id = ?", [`${name} ${accountId}`]);

  /** Makes the sweeps that are due, and resolves to the targets whose scan is. */
  async scansAskedFor() {
    const rows = await this.db.all("SELECT * FROM targets ORDER BY name");
    for (const { name, needs_sweep } of rows)
      if (needs_sweep) await sweepTarget(this.site, this.target(name), this.db.write);
    return rows.filter((row) => isRunning(row) || row.awaited_scan > row.last_ended_scan).map(({ name }) => name);
  }

  /** Resolves to whether it was a good one. */
  async scan(name, hasCrashed) {
    const context = { site: this.site, target: this.target(name), log: NO_LOG, pause: new Pause(this.site.clock) };
    await scan(context, leaseOf(hasCrashed), new AbortController().signal).catch(unlessCrashed);
    const { row } = await this.stored(name);
    return row.last_good_scan === row.last_begun_scan && !hasCrashed();
  }

  dueReceipts = () => this.db.all("SELECT * FROM receipts WHERE due_at <= ? ORDER BY id", [this.site.clock()]);
  nextDue = async () => (await this.db.get("SELECT min(due_at) AS due FROM receipts")).due ?? undefined;

  async tryReceipt(row, hasCrashed) {
    const { site, sleep, db } = this;
    const target = this.target(row.target);
    const workplace = { site, target, sleep, lease: leaseOf(hasCrashed), postpones: () => false };
    const [facts] = await readOwnFacts(db, target.name, [{ userId: row.user_id, address: row.address }]);
    const tools = { driver: target.openDriver(), lookUp: sharedLookUp(db, target) };
    await attempt({ ...workplace, ...tools }, row, facts).catch(unlessCrashed);
  }

  /** The targets that are named have been probed in the last minute. */
  async accessOf(id, working) {
    const overdue = "SELECT name FROM targets WHERE coalesce(last_contact, 0) < ?";
    for (const { name } of await this.db.all(overdue, [this.site.clock() - 60_000]))
      if (working.includes(name)) await recordProbe(this.site, this.target(name), { warnings: [] });
    return accessOf(this.site, id);
  }

  report = async (userId) => (await (await Report.open(this.db, { userId })).page(0, 500)).Rows;
}
