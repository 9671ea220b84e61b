import { askedWait } from "../../common/retry-after.js";
import type { Clock } from "../../common/time.js";
import { describeFailure, Refused } from "../kinds/errors.js";
import type { Driver, RemoteAccount, RemoteRef } from "../kinds/kind.js";
import { accountName, findByAddress, hasAddress } from "../matching.js";
import { decide, type Situation, type Step } from "./decide.js";
import type { ManagedAccount } from "./managed-account.js";
import type { Candidate, Links, Rules } from "./select.js";
import type { AccountResult } from "./summarize.js";

/** Keeps one user's accounts at one target, and knows of other receipts that have the same accounts. */
export interface AccountStore {
  /** What is remembered now. Changes to it are stored by `save`, and when the try ends. */
  accounts: ManagedAccount[];
  /** Resolves once the accounts are on disk. With `foundOpen`, the receipt stops saying that the user is blocked. */
  save(foundOpen?: { drifted: boolean }): Promise<void>;
  /** Throws if the status has changed again, since a restore must not undo a newer lock. */
  requireCurrent(): Promise<void>;
  /** Is told of each account that was read, so that the list from the last scan can follow. */
  noteRead?(account: RemoteAccount): void;
  /** The user's links, and which of these accounts are linked to someone else. */
  links(accounts: RemoteRef[]): Promise<Links>;
  /** Asked only where the user's address is in doubt. */
  formerAddresses(): Promise<string[]>;
  /** When another receipt last sent a restore for this account. Throws if one is about to. */
  restoreByOthers(account: ManagedAccount): Promise<number | undefined>;
  /** Passes our block on to another receipt that needs it. Resolves to the reason, if there is such a receipt. */
  handOver(account: ManagedAccount): Promise<string | undefined>;
  /** Has other receipts read this account again. */
  recheckOthers(account: ManagedAccount): Promise<void>;
}

export interface ReconcileContext {
  rules: Rules;
  driver: Driver;
  store: AccountStore;
  clock: Clock;
  sleep(milliseconds: number): Promise<unknown>;
}

/** Replaces one account in what is remembered. */
export function remember({ store }: ReconcileContext, account: ManagedAccount): ManagedAccount {
  const isSame = (other: ManagedAccount): boolean => other.id === account.id && other.place === account.place;
  store.accounts = store.accounts.map((other) => (isSame(other) ? account : other));
  return account;
}

export async function readAccount(
  { rules, driver }: ReconcileContext,
  account: ManagedAccount,
): Promise<RemoteAccount | undefined> {
  let seen = await driver.read(account);
  // A 404 alone could come from anything in between, so the account must be missing from a search too.
  if (!seen && rules.kind.hidesAccounts) {
    seen = (await findByAddress(driver, account.address)).find(({ id }) => id === account.id);
  }
  const mayBeStranger = account.place !== rules.place && !rules.kind.hasGlobalIds;
  if (!seen || !mayBeStranger) return seen;
  return hasAddress(seen, account.address) || (account.tie && accountName(seen) === account.name) ? seen : undefined;
}

/** A failure concerns one account, unless the target has asked us to stay away. */
export function failureOf(error: unknown): { is: "failed"; reason: string } {
  if (askedWait(error) > 0) throw error;
  return { is: "failed", reason: describeFailure(error) };
}

/** Resolves to the error if the target gave no clear answer. Throws if nothing was written. */
async function send(
  tools: ReconcileContext,
  { goal, seen }: Situation,
  step: Extract<Step, { do: "write" }>,
): Promise<unknown> {
  const { store, driver } = tools;
  let sent = false;
  try {
    if (!seen) throw new Error("An account must be read before it is written.");
    await store.save(goal === "block" ? { drifted: step.drifted } : undefined);
    if (goal === "restore") await store.requireCurrent();
    sent = true;
    await driver.write(seen, step.blockAttributes);
    return undefined;
  } catch (error) {
    const nothingWritten = !sent || error instanceof Refused;
    if (nothingWritten) remember(tools, step.ifRefused);
    if (nothingWritten || askedWait(error) > 0) throw error;
    return error;
  } finally {
    if (sent && goal === "restore") await store.recheckOthers(step.account);
  }
}

/** Does what `decide` says for one account, until it says to finish. */
export async function takeSteps(
  tools: ReconcileContext,
  goal: Situation["goal"],
  wantedAt: number,
  candidate: Candidate,
): Promise<AccountResult> {
  const { rules, store, clock, sleep } = tools;
  let { account, seen } = candidate;
  let write: Situation["write"];
  let unclearAnswer: unknown;
  const mayBeHidden = Boolean(rules.kind.hidesAccounts) || (goal === "restore" && account.place !== rules.place);
  try {
    for (let reads = 0; ; reads++) {
      if (seen) {
        account = { ...account, name: accountName(seen), location: seen.location };
        store.noteRead?.(seen);
      }
      const situation = { goal, wantedAt, account, seen, write, reads, mayBeHidden, now: clock() };
      const step = decide(situation);
      account = remember(tools, step.account);
      if (step.do === "finish") {
        const failedUnclearly = step.outcome.is === "failed" && unclearAnswer !== undefined;
        return { account, seen, outcome: failedUnclearly ? failureOf(unclearAnswer) : step.outcome };
      }
      if (step.do === "write") {
        unclearAnswer = await send(tools, situation, step);
        write = { accepted: unclearAnswer === undefined, before: step.ifRefused };
        reads = 0;
      } else if (step.do === "claim") {
        await store.save();
        account = remember(tools, { ...account, restoreSentAt: await store.restoreByOthers(account) });
      } else {
        // A new lock should not wait for the end of these pauses.
        if (goal === "restore") await store.requireCurrent();
        await sleep(step.afterMs);
      }
      seen = await readAccount(tools, account);
    }
  } catch (error) {
    const remembered = store.accounts.find(({ id, place }) => id === account.id && place === account.place);
    return {
      account: remembered ?? account,
      seen,
      outcome: failureOf(unclearAnswer && askedWait(error) === 0 ? unclearAnswer : error),
    };
  }
}
