import type { TargetCheck } from "../../api/targets.js";
import { findByEmail } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { readOwnFacts } from "../inventory/facts.js";
import { describeFailure } from "../kinds/errors.js";
import type { Driver } from "../kinds/kind.js";
import { EXEMPT_ADDRESS, EXEMPTIONS, isAddressExempt } from "../matching.js";
import { Ledger } from "../receipts/ledger.js";
import { sharedLookUp } from "../receipts/look-ups.js";
import { openQuestions } from "../receipts/plan.js";
import { describeOverLimit } from "../receipts/summarize.js";
import { Survey } from "../receipts/survey.js";
import { readTargetRow } from "../rules.js";
import type { Target } from "../target.js";
import { warningsOf } from "./read.js";
import { type ProbeResult, recordProbe } from "./state.js";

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

/** Use a new driver for each probe: an open connection would outlive a change of the service account's password. */
export async function probe(
  { scanMinutes, importUsers }: Target,
  driver: Driver,
  { testsSetUp }: { testsSetUp: boolean },
): Promise<ProbeResult & { cause?: unknown }> {
  try {
    const warnings = (await driver.probe()).map(describeFailure);
    if (!testsSetUp) return { warnings };
    const problems = ((await driver.setupFaults?.()) ?? []).map(describeFailure);
    if (scanMinutes > 0 || importUsers) problems.push(...(await scanFaults(driver)));
    return { warnings, problems };
  } catch (cause) {
    return { error: describeFailure(cause), cause };
  }
}

/** Says what a lock of this address would do, by the same survey and plan. Its ledger is never stored. */
async function lookUp(
  site: Site,
  driver: Driver,
  target: Target,
  address: string,
): Promise<Omit<TargetCheck, "Reached">> {
  const userId = (await findByEmail(site.db, address))?.id ?? "nobody";
  const [facts] = await readOwnFacts(site.db, target.name, [{ userId, address }]);
  if (!facts) throw new Error("The store has given no answer.");
  const ledger = new Ledger(site, target, { requireHeld: () => undefined }, "check");
  const context = { target, driver, ledger, lookUp: sharedLookUp(site.db, target) };
  const survey = new Survey(context, facts, { holdsBlocks: false, userIsDeleted: false }, false);
  const { actions } = await survey.run();
  if (survey.searchFailure) throw new Error(survey.searchFailure);
  const own = actions.flatMap((action) => (action.do === "block" || action.do === "spare" ? action.account : []));
  const readings = await Promise.all(own.map((account) => survey.read(account)));
  const seen = readings.flatMap((reading) => ("seen" in reading && reading.seen) || []);
  const tooMany = describeOverLimit(actions, target);
  const [question] = openQuestions(actions);
  const whose = question?.account.owner_id ? "It belongs to another user" : "It is not known to be theirs";
  const possible =
    question && `The account ${question.account.name} may be theirs. ${whose}, so a lock does not block it.`;
  if (seen.length === 0)
    return {
      Found: false,
      Blocked: false,
      Detail: tooMany ?? possible ?? `No account has this address in ${target.match}.`,
    };
  const exempt = actions.find((action) => action.do === "spare")?.account.exempt;
  const spared = isAddressExempt(target, address) ? EXEMPT_ADDRESS : exempt && EXEMPTIONS[exempt];
  return {
    Found: tooMany === undefined,
    Blocked: seen.every(({ state }) => state === "blocked"),
    Detail: tooMany ?? spared ?? seen.find(({ warning }) => warning)?.warning ?? possible,
  };
}

function notReached(Detail: string): TargetCheck {
  return { Reached: false, Found: false, Blocked: false, Detail };
}

/** Probes a target. Then it looks an address up there, or without one tests the rest of the set-up. It changes nothing. */
export async function checkTarget(site: Site, target: Target, address?: string): Promise<TargetCheck> {
  const driver = target.openDriver();
  try {
    const result = await probe(target, driver, { testsSetUp: address === undefined });
    await recordProbe(site, target, result);
    if ("error" in result) return notReached(result.error);
    const { problems: Problems } = result;
    const Warnings = [
      ...new Set([...(Problems ?? []), ...warningsOf(target, await readTargetRow(site.db, target.name))]),
    ];
    if (address === undefined) return { Reached: true, Found: false, Blocked: false, Problems, Warnings };
    return await lookUp(site, driver, target, address).then(
      (found) => ({ Reached: true, ...found, Warnings }),
      (error: unknown) => notReached(describeFailure(error)),
    );
  } finally {
    driver.close();
  }
}
