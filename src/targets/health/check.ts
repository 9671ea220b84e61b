import type { TargetCheck } from "../../api/targets.js";
import type { Reader } from "../../db/database.js";
import { findByEmail } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { readLinks } from "../inventory/link-rows.js";
import { describeFailure } from "../kinds/errors.js";
import type { Driver } from "../kinds/kind.js";
import { findByAddress, reasonToExemptAddress } from "../matching.js";
import { type Candidate, exclusions, withMatches } from "../receipts/select.js";
import { describeOverLimit } from "../receipts/summarize.js";
import type { Target } from "../target.js";
import { type ProbeResult, readHealth, recordProbe, warningsOf } from "./state.js";

/** Use a new driver for each probe: an open connection would outlive a change of the service account's password. */
export async function probe(driver: Driver): Promise<ProbeResult & { cause?: unknown }> {
  try {
    return { warnings: (await driver.probe()).map(describeFailure) };
  } catch (cause) {
    return { error: describeFailure(cause), cause };
  }
}

/** Says what a first lock of this address would find. */
async function lookUp(
  reader: Reader,
  driver: Driver,
  target: Target,
  address: string,
): Promise<Omit<TargetCheck, "Reached">> {
  const found = await findByAddress(driver, address);
  const { own, foreign } = await readLinks(reader, target, (await findByEmail(reader, address))?.id, found);
  const matches = found.filter(({ id }) => !foreign.includes(id));
  if (matches.length === 0) {
    const Detail =
      found.length > 0
        ? "The account with this address is linked to another user."
        : `No account has this address in ${target.match}.`;
    return { Found: false, Blocked: false, Detail };
  }
  const candidates = withMatches([], matches, target, address, 0).map(
    (account, index): Candidate => ({
      account: own.some(({ account_id }) => account_id === account.id) ? { ...account, tie: "linked" } : account,
      seen: matches[index],
    }),
  );
  const excluded = exclusions(candidates, target, null);
  const results = candidates.map((candidate, index) => ({
    ...candidate,
    outcome: excluded[index] ?? ({ is: "blocked" } as const),
  }));
  const tooMany = describeOverLimit(results, target);
  const spared =
    reasonToExemptAddress(target, address) ?? excluded.find((exclusion) => exclusion?.is === "spared")?.reason;
  return {
    Found: tooMany === undefined,
    Blocked: matches.every(({ state }) => state === "blocked"),
    Detail: tooMany ?? spared ?? matches.find(({ warning }) => warning)?.warning,
  };
}

function notReached(Detail: string): TargetCheck {
  return { Reached: false, Found: false, Blocked: false, Detail };
}

/** Enough to pass the size limit that servers have by default. */
const PAGES_TRIED = 3;

async function scanFaults(driver: Driver): Promise<string[]> {
  try {
    let next: string | undefined;
    for (let page = 0; page < PAGES_TRIED && (page === 0 || next !== undefined); page++)
      ({ next } = await driver.list(next));
    return [];
  } catch (error) {
    return [`A scan would fail. ${describeFailure(error)}`];
  }
}

async function testSetUp(driver: Driver, { scanMinutes, importUsers }: Target): Promise<Omit<TargetCheck, "Reached">> {
  const Problems = ((await driver.setupFaults?.()) ?? []).map(describeFailure);
  if (scanMinutes > 0 || importUsers) Problems.push(...(await scanFaults(driver)));
  return { Found: false, Blocked: false, Problems };
}

/** Probes a target. Then it looks an address up there, or without one tests the rest of the set-up. It changes nothing. */
export async function checkTarget(site: Site, target: Target, address?: string): Promise<TargetCheck> {
  const driver = target.openDriver();
  try {
    const result = await probe(driver);
    await recordProbe(site, target.name, result);
    if ("error" in result) return notReached(result.error);
    const warnings = warningsOf(target, await readHealth(site.db, target.name));
    return await (address === undefined ? testSetUp(driver, target) : lookUp(site.db, driver, target, address)).then(
      (found) => ({ Reached: true, ...found, Warnings: [...new Set([...(found.Problems ?? []), ...warnings])] }),
      (error: unknown) => notReached(describeFailure(error)),
    );
  } finally {
    driver.close();
  }
}
