import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "../../src/server/index.js";
import { Caller } from "../support/caller.js";
import { accessOf, accountsOf, scan } from "../support/scans.js";
import { receipt, settled, startScimTarget } from "../support/scim-target.js";
import { tempDir } from "../support/store.js";
import { storedSite } from "../support/stored-site.js";

// Format 2 blocked the same two accounts as this server has, but at another URL.
test("after the upgrade from format 2, an unlock restores exactly the blocks that it had made", async () => {
  const { store, time, secret, admin } = await storedSite(2);
  const target = await startScimTarget();
  const rows = await store.sql("SELECT user_id, address, remote_id FROM receipts ORDER BY address");
  const accounts = rows.map(({ address, remote_id }) =>
    target.add(address, { id: remote_id ?? "other", active: false }),
  );
  expect(rows.map(({ remote_id }) => remote_id !== null)).toEqual([true, true, false]);
  const server = await startServer({
    ...store.options,
    secret,
    logLevel: "error",
    clock: () => time,
    targets: [target.config],
  });
  onTestFinished(() => server.close());
  const session = new Caller(server, admin);
  for (const [index, { user_id: id }] of rows.entries()) {
    expect((await receipt(session, { id }, "blocked confirmed")).Accounts).toMatchObject([{ ID: accounts[index].id }]);
    await session.setStatus({ id }, "enabled");
    await receipt(session, { id }, index < 2 ? "restored confirmed" : "restored skipped");
  }
  expect([accounts.map(({ active }) => active), target.writes().length]).toEqual([[true, true, false], 2]);
});

// Format 3 stored this site. Each user's name says what had happened to them.
test("after the upgrade from format 3, blocks, holds, links and past rows stand, and only our blocks are restored", async () => {
  const { store, time, secret, admin, target, ids, accounts, rows } = await storedSite(3, "blocks-");
  const ACCOUNTS = tempDir();
  const fileOf = ({ id }) => join(ACCOUNTS, `${id}.json`);
  for (const account of accounts) writeFileSync(fileOf(account), JSON.stringify(account));
  const blocked = () =>
    accounts.filter((one) => JSON.parse(readFileSync(fileOf(one), "utf8")).blocked).map(({ id }) => id);
  const before = blocked();
  const startedAt = Date.now();
  const server = await startServer({
    ...{ ...store.options, secret, logLevel: "error", clock: () => time + Date.now() - startedAt },
    targets: [{ ...target, env: { ACCOUNTS } }],
  });
  onTestFinished(() => server.close());
  const session = new Caller(server, admin);
  const user = (name) => ({ id: ids[name] });
  await scan(session, "app");
  for (const name of ["twin.one", "twin.two"]) await receipt(session, user(name), "blocked unverified");
  await receipt(session, user("held"), "restored held");
  for (const name of ["locked", "foreign", "linked", "renamed"])
    await expect.poll(async () => (await accessOf(session, user(name))).Verdict.State).toBe("shut-out");
  const owned = async (name) =>
    (await accountsOf(session, user(name))).map(({ ID, MatchedBy }) => `${ID} ${MatchedBy}`);
  expect([await owned("linked"), await owned("renamed"), await owned("active"), blocked()]).toEqual([
    ["linked address", "operator link"],
    ["renamed address"],
    ["active address"],
    before,
  ]);
  const alerts = (await session.allEvents()).filter(({ Type }) => /^target\..*(failed|unverified)/.test(Type));
  expect(alerts.map(({ Type }) => Type)).toEqual(["target.leavers.unverified"]);
  const outline = (list) =>
    list.filter(({ Name }) => !Name.startsWith("twin")).map((row) => [row.Sequence, row.Done, row.BlockedAt]);
  expect(outline((await session.get("/api/reports/access-removal")).body.Rows)).toEqual(outline(rows));

  await session.bulk(Object.values(ids), "enabled");
  await settled(session);
  expect(blocked()).toEqual(["foreign", "held"]);
  await session.post(`/api/users/${ids.held}/receipts/release`, {});
  await expect.poll(blocked).toEqual(["foreign"]);
});
