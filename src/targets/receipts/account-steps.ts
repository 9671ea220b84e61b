import { askedWait } from "../../common/retry-after.js";
import type { Clock } from "../../common/time.js";
import { type AccountRow, addressesOf, isAtFormerSystem } from "../inventory/account-rows.js";
import { isStranger, toIdentity } from "../inventory/sighting.js";
import { describeFailure, Refused } from "../kinds/errors.js";
import type { Driver, RemoteAccount } from "../kinds/kind.js";
import { findByAddresses } from "../matching.js";
import type { Target } from "../target.js";
import { decide, type Outcome, type Situation, type Step } from "./decide.js";
import { type Ledger, Outdated } from "./ledger.js";

/** What the work on accounts has at hand. */
export interface StepContext {
  target: Target;
  driver: Driver;
  ledger: Ledger;
  clock: Clock;
  sleep(milliseconds: number): Promise<unknown>;
  /** Stores that an open account is about to be blocked. */
  beforeBlock(drifted: boolean): Promise<void>;
}

/** Undefined if the target does not show the account. */
export async function readAccount(
  { target, driver }: Pick<StepContext, "target" | "driver">,
  account: AccountRow,
): Promise<RemoteAccount | undefined> {
  let seen = await driver.read({ id: account.account_id, location: account.location ?? undefined });
  // A 404 alone could come from anything in between, so the account must be missing from a search too.
  if (!seen && target.hidesAccounts)
    seen = (await findByAddresses(driver, addressesOf(account).slice(0, 1))).find(
      ({ id }) => id === account.account_id,
    );
  return seen && isAtFormerSystem(target, account) && isStranger(target, account, toIdentity(target, seen))
    ? undefined
    : seen;
}

/** A failure concerns one account, unless the target has asked us to stay away, or the try must begin again. */
export function causeOf(error: unknown): string {
  if (askedWait(error) > 0 || error instanceof Outdated) throw error;
  return describeFailure(error);
}

/** Resolves to the error if the target gave no clear answer. Throws if nothing was written. */
async function send(
  context: StepContext,
  account: AccountRow,
  { goal, seen }: Situation,
  step: Extract<Step, { do: "write" }>,
): Promise<unknown> {
  const { ledger, driver } = context;
  let sent = false;
  try {
    if (!seen) throw new Error("An account must be read before it is written.");
    await (goal === "block" ? context.beforeBlock(step.drifted) : ledger.beforeRestore(account));
    sent = true;
    await driver.write(seen, step.attributes);
    return undefined;
  } catch (error) {
    const nothingWritten = !sent || error instanceof Refused;
    if (nothingWritten) ledger.noteBlock(account, step.ifRefused);
    if (nothingWritten || askedWait(error) > 0) throw error;
    return error;
  }
}

export type Goal = Pick<Situation, "goal" | "searchesUntil">;

/** Does what `decide` says for one account, until it says to finish. Resolves to how it ended, and to the last read. */
export async function takeSteps(
  context: StepContext,
  { goal, searchesUntil }: Goal,
  account: AccountRow,
  firstSeen: RemoteAccount | undefined,
): Promise<{ outcome: Outcome; seen: RemoteAccount | undefined }> {
  const { target, ledger, clock, sleep } = context;
  const mayBeHidden = target.hidesAccounts || (goal === "restore" && account.system_id !== target.systemId);
  let seen = firstSeen;
  let write: Situation["write"];
  let unclearAnswer: unknown;
  try {
    for (let reads = 0; ; reads++) {
      const block = ledger.blockOf(account);
      const situation = { goal, searchesUntil, block, seen, write, reads, mayBeHidden, now: clock() };
      const step = decide(situation);
      ledger.noteBlock(account, step.block);
      if (step.do === "finish") {
        const failedUnclearly = step.outcome.is === "failed" && unclearAnswer !== undefined;
        return { seen, outcome: failedUnclearly ? { is: "failed", cause: causeOf(unclearAnswer) } : step.outcome };
      }
      if (step.do === "write") {
        unclearAnswer = await send(context, account, situation, step);
        write = {
          accepted: unclearAnswer === undefined,
          before: step.ifRefused,
          readAsBlocked: seen?.state === "blocked",
        };
        reads = 0;
      } else {
        if (goal === "restore") await ledger.requireCurrent();
        await sleep(step.afterMs);
      }
      seen = await readAccount(context, account);
      ledger.noteSighting(account.id, seen);
    }
  } catch (error) {
    const cause = causeOf(error);
    return { seen, outcome: { is: "failed", cause: unclearAnswer ? causeOf(unclearAnswer) : cause } };
  }
}
