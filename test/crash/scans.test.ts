import { expect, test } from "vitest";
import { finishedScan, lastScan } from "../support/scans.js";
import { startScimTarget } from "../support/scim-target.js";
import { spawnSite } from "../support/site.js";
import { newStore } from "../support/store.js";

const PEOPLE = 6000;

test.each(["sqlite", "postgres"])(
  "on %s, two nodes and two targets add each person once, though the nodes are killed while they add them",
  async (kind) => {
    const targets = await Promise.all(
      ["one", "two"].map((name) => startScimTarget({ name, importUsers: true, scanMinutes: 0 })),
    );
    for (const target of targets) {
      target.pageSize = 200;
      for (let index = 0; index < PEOPLE; index++) target.add(`person${index}@example.com`);
    }
    const first = await spawnSite({ store: await newStore(kind), targets: targets.map(({ config }) => config) });
    const second = await first.secondNode();
    for (const name of ["one", "two"]) await second.admin.post(`/api/targets/${name}/scan`);
    await expect.poll(async () => (await lastScan(second.admin, "one")).Added, { interval: 5 }).toBeGreaterThan(0);
    // The first node started first, so it works for both targets.
    await first.kill();
    expect((await lastScan(second.admin, "one")).Finished).toBeUndefined();
    await first.start();

    const scans = await Promise.all(["one", "two"].map((name) => finishedScan(second.admin, name, 90_000)));
    const { Events } = (await second.admin.get("/api/audit?type=users.imported")).body;
    const [{ users, links }] = await first.store.sql(
      "SELECT (SELECT count(*) FROM users) AS users, (SELECT count(DISTINCT owner_id) FROM target_accounts WHERE link_id IS NOT NULL) AS links",
    );
    const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
    expect([
      sum(scans.map(({ Added }) => Added)),
      sum(Events.map(({ After }) => After.Count)),
      users - 1,
      Number(links),
    ]).toEqual(Array(4).fill(PEOPLE));
    expect(scans.map((one) => one.Error)).toEqual([undefined, undefined]);
  },
  180_000,
);
