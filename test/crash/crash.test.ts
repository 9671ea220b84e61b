import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { startPostgres } from "../support/postgres.mjs";
import { spawnSite, times } from "../support/site.js";
import { newStore } from "../support/store.js";

const KILLS = Number(process.env.CRASH_KILLS ?? 100);
const seed = Number(process.env.CRASH_SEED ?? 1);
const STATUSES = ["locked", "unlocked", "disabled", "enabled"];

/** Crashes something again and again under eight streams of changes, then holds the store against the answers. */
async function crashUnderLoad(site, rounds, crash, recover) {
  const ids = await site.importUsers(40);
  const choices = fc.sample(fc.noBias(fc.tuple(fc.constantFrom(...ids), fc.constantFrom(...STATUSES))), {
    seed,
    numRuns: 997,
  });
  const acknowledged = new Map();
  let sent = 0;
  for (const delay of fc.sample(fc.noBias(fc.nat(200)), { seed, numRuns: rounds })) {
    let crashed = false;
    const before = acknowledged.size;
    const load = times(8, async () => {
      while (!crashed) {
        const [id, name] = choices[sent % choices.length];
        const Comments = String(sent++);
        const answer = await site.admin.setStatus({ id }, name, { Comments }).catch(() => undefined);
        if (answer?.status === 200)
          acknowledged.set(Comments, [id, `user.${name}`, answer.body.Locked, answer.body.Disabled]);
      }
    });
    await expect.poll(() => acknowledged.size).toBeGreaterThan(before);
    await sleep(delay);
    await crash();
    crashed = true;
    await load;
    await recover();
  }

  const events = (await site.admin.allEvents()).filter((event) => event.Comments !== undefined);
  const stored = new Map(
    events.map(({ Comments, UserID, Type, After }) => [Comments, [UserID, Type, After.Locked, After.Disabled]]),
  );
  expect(stored.size).toBe(events.length);
  for (const [comment, change] of acknowledged) expect(stored.get(comment)).toEqual(change);
  const latest = new Map(ids.map((id) => [id, { Locked: false, Disabled: false }]));
  for (const { UserID, Before, After } of events) {
    expect(Before).toEqual(latest.get(UserID));
    latest.set(UserID, After);
  }
  for (const [id, flags] of latest) expect(await site.admin.user({ id })).toMatchObject(flags);
  expect((await site.command("audit", "verify")).code).toBe(0);
  console.log(`${site.store.kind}: ${rounds} kills, ${acknowledged.size} acknowledged changes, none lost`);
}

test.each(["sqlite", "postgres"])(
  "no acknowledged change is lost when the server is killed, on %s",
  async (kind) => {
    const site = await spawnSite({ store: await newStore(kind) });
    await crashUnderLoad(site, KILLS, site.kill, () => site.start());
  },
  1_200_000,
);

test("no acknowledged change is lost when PostgreSQL is killed, even one that does not wait for its disk by default", async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.stop);
  const store = await newStore("postgres", postgres.url);
  await store.sql("ALTER ROLE postgres SET synchronous_commit = off");
  const site = await spawnSite({ store });
  await crashUnderLoad(site, Math.ceil(KILLS / 10), postgres.kill, async () => {
    await postgres.start();
    await expect.poll(() => site.admin.isLetIn()).toBe(true);
  });
}, 1_200_000);
