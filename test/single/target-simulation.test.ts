import { expect, test } from "vitest";
import { Company } from "../support/simulation/company.js";
import { Product } from "../support/simulation/product.js";
import { World } from "../support/simulation/world.js";

const RUNS = Number(process.env.SIMULATION_RUNS ?? 150);
const FIRST_SEED = Number(process.env.SIMULATION_SEED ?? 1);
const HOURS = 3_600_000;

/** Fails with the first seed of each rule that is broken. A single run tells its story. Resolves to all that `seenIn` gives. */
async function playAll(Simulation, seenIn) {
  const [product, seedsByBrokenRule, seen] = [new Product(), {}, new Set()];
  for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
    const simulation = new Simulation(seed, product);
    for (const rule of await simulation.play()) {
      seedsByBrokenRule[rule] ??= { count: 0, firstSeed: seed };
      seedsByBrokenRule[rule].count++;
    }
    for (const value of seenIn(simulation)) seen.add(value);
    if (RUNS === 1) console.log(simulation.story.join("\n"));
  }
  await product.db.close();
  expect(seedsByBrokenRule).toEqual({});
  return [...seen];
}

/** A simulation in which nothing goes wrong would prove nothing. A few runs need not meet every case. */
function expectAll(seen, wanted) {
  if (RUNS >= 150) expect(seen).toEqual(expect.arrayContaining(wanted));
}

test(`in ${RUNS} simulated companies, no verdict, report or write is wrong`, { timeout: 3 * HOURS }, async () => {
  expectAll(await playAll(Company, ({ reasonsSeen }) => reasonsSeen), [
    ...["awaiting-scan", "block-failed", "exempt", "held", "no-answer", "possible-account", "stale-evidence"],
    "too-many-accounts",
  ]);
});

test(`at ${RUNS} awkward targets, no receipt is untrue, no other block is undone, and none of ours is left`, {
  timeout: 3 * HOURS,
}, async () => {
  expectAll(await playAll(World, ({ statesSeen }) => statesSeen), [
    ...["confirmed", "failing", "not-found", "unverified"].map((state) => `blocked ${state}`),
    ...["confirmed", "failing", "held", "skipped"].map((state) => `restored ${state}`),
  ]);
});
