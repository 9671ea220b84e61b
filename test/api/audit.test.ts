import { expect, test } from "vitest";
import { TENANT } from "../support/caller.js";
import { ADMIN, MINUTE, startSite } from "../support/site.js";

test("the feed and a history page and filter", async () => {
  const site = await startSite();
  const user = await site.addUser();
  for (const name of ["locked", "unlocked", "locked"]) await site.admin.setStatus(user, name);
  const sequences = async (path) => (await site.admin.get(path)).body.Events.map(({ Sequence }) => Sequence);
  expect(await sequences("/api/audit")).toEqual([1, 2, 3, 4, 5, 6]);
  expect(await sequences("/api/audit?after=2&count=2")).toEqual([3, 4]);
  expect(await sequences("/api/audit?sort=desc&before=6&count=2")).toEqual([5, 4]);
  expect(await sequences("/api/audit?type=USER.LOCKED")).toEqual([4, 6]);
  expect(await sequences(`/api/audit?actor=${site.admin.id.toUpperCase()}`)).toEqual([3, 4, 5, 6]);
  expect(await sequences("/api/audit?actor=nobody")).toEqual([]);
  expect(await sequences(`/api/users/${user.id}/history?before=6&count=2`)).toEqual([5, 4]);
  expect(await sequences(`/api/users/${user.id}/history?before=1`)).toEqual([]);
  expect((await site.admin.get(`/api/users/nobody.${TENANT}/history`)).outcome).toBe("404 user-not-found");
  expect((await site.admin.allEvents()).slice(0, 2)).toMatchObject([
    { Type: "user.created", Source: "system", UserID: site.admin.id },
    { Type: "role.granted", Source: "system" },
  ]);
});

test("the summary counts each day's events", async () => {
  const site = await startSite();
  const DAY = 1440 * MINUTE;
  site.advance(10 * DAY - (site.now() % DAY));
  const admin = await site.login(ADMIN);
  for (const name of ["enabled", "enabled", "unlocked"]) await admin.setStatus(admin, name);
  const day = (ago) => site.in(-ago * DAY).slice(0, 10);
  expect((await admin.get("/api/audit/summary?days=2")).body.Days).toEqual([
    { Date: day(1), Counts: {} },
    { Date: day(0), Counts: { "user.enabled": 2, "user.unlocked": 1 } },
  ]);
  expect((await admin.get("/api/audit/summary")).body.Days).toHaveLength(30);
});
