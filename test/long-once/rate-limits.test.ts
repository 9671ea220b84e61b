import { expect, test } from "vitest";
import { receipt, settled } from "../support/scim-target.js";
import { startSite } from "../support/site.js";
import { VENDORS } from "../support/vendors/index.js";

test("a bulk lock of 1,000 at 100 requests a second loses no receipt, and a single lock goes first", async () => {
  const vendors = [];
  for (const [, start] of VENDORS) vendors.push(Object.assign(await start(), { perSecond: 20 }));
  const site = await startSite({ targets: vendors.map(({ config }) => ({ ...config, recheckSeconds: 600 })) });
  const [ids, user] = [await site.importUsers(1000), await site.addUser()];
  const accounts = vendors.map((vendor) => ids.map((id) => vendor.add(`${id}@example.com`)));
  const sessions = accounts.flat().map((account) => account.openSession());
  const singles = vendors.map((vendor) => vendor.add(user.email).user);
  await site.admin.bulk(ids, "locked");
  // The low limit at the start is one that a busy machine reaches too.
  await expect.poll(() => vendors.every(({ refusedForRate }) => refusedForRate > 0)).toBe(true);
  for (const vendor of vendors) vendor.perSecond = 100;

  await site.admin.setStatus(user, "locked");
  const answeredAt = vendors.map(({ requests }) => requests.length);
  await receipt(site.admin, user, ...vendors.map(() => "blocked confirmed"));
  for (const [index, { requests }] of vendors.entries()) {
    const later = requests.slice(answeredAt[index]);
    const blockedAt = later.findIndex(({ method, path }) => method !== "GET" && path.includes(`/${singles[index].id}`));
    // Only users who were under way can come first. The bulk change has thousands of requests left.
    expect([blockedAt >= 0, blockedAt < 100]).toEqual([true, true]);
  }
  expect((await site.admin.get("/api/targets")).body.Targets.every(({ Waiting }) => Waiting > 500)).toBe(true);

  await settled(site.admin, 240_000);
  const count = async (sql) => (await site.store.sql(`SELECT count(*) AS n FROM ${sql}`))[0].n;
  expect(await count("receipts WHERE state = 'confirmed' AND sessions IN ('ended', 'requested')")).toBe(4004);
  expect(await count("audit_events WHERE type = 'target.blocked'")).toBe(4004);
  expect(await count("audit_events WHERE type IN ('target.block.failed', 'target.drifted', 'target.down')")).toBe(0);
  expect(await Promise.all(accounts.flat().map((account) => account.isOpen()))).not.toContain(true);
  expect(sessions.some((isAlive) => isAlive())).toBe(false);
}, 300_000);
