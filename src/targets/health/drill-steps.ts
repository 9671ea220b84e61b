import type { DrillStep } from "../../api/targets.js";
import { emailKey } from "../../common/email.js";
import { SECOND } from "../../common/time.js";
import { findUsers } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { isLockedOrDisabled } from "../../users/status/rule.js";
import { accountKey } from "../inventory/account-rows.js";
import { describeFailure } from "../kinds/errors.js";
import type { RemoteAccount, RemoteRef } from "../kinds/kind.js";
import { findByAddress, reasonToExempt, reasonToExemptAddress } from "../matching.js";
import { type ReconcileContext, takeSteps } from "../receipts/account-steps.js";
import { isOurs } from "../receipts/managed-account.js";
import { restoreAccount } from "../receipts/reconcile.js";
import { withMatches } from "../receipts/select.js";
import type { Target } from "../target.js";

const REPLICA_POLL_MS = 500;
/** What a step resolves to if the target cannot do it. */
const LEFT_OUT: unique symbol = Symbol("left out");

/** Undoes what a drill has blocked. Throws if that fails. */
export async function restoreTestAccounts(tools: ReconcileContext): Promise<void> {
  for (const account of tools.store.accounts.filter(isOurs)) {
    const { outcome } = await restoreAccount(tools, account.firstSeenAt, account);
    await tools.store.save();
    if ("reason" in outcome) throw new Error(outcome.reason);
  }
}

/** One run of a drill. Each step resolves to a note, or throws the reason why it failed. */
export class Drill {
  readonly steps: DrillStep[] = [];
  account: RemoteAccount | undefined;
  loginWorked = false;
  /** What the target said of the blocked account. It may explain why a login worked. */
  private warning: string | undefined;

  constructor(
    private readonly site: Site,
    private readonly target: Target,
    private readonly tools: ReconcileContext,
    private readonly testAccount: NonNullable<Target["drill"]>,
  ) {}

  async run(known: RemoteRef | undefined): Promise<void> {
    await this.step("find", () => this.find(known));
    const { account, tools } = this;
    if (!account) return;
    const login = await this.step("login", () => this.requireLogin(account));
    if (login === "failed") return;
    const canLogIn = login === "passed";
    if ((await this.step("block", () => this.block(account))) === "passed") {
      if (canLogIn) await this.step("login-refused", () => this.requireRefusal(account));
      await this.step("end-sessions", () => this.endSessions(account));
    }
    if (!tools.store.accounts.some(isOurs)) return;
    const restore = await this.step("restore", () => restoreTestAccounts(tools));
    if (restore === "passed" && canLogIn) await this.step("login-again", () => this.requireLogin(account));
  }

  private async step(Step: DrillStep["Step"], work: () => Promise<unknown>): Promise<"passed" | "failed" | "left out"> {
    try {
      const note = await work();
      if (note === LEFT_OUT) return "left out";
      this.steps.push({ Step, Passed: true, Detail: typeof note === "string" ? note : undefined });
      return "passed";
    } catch (error) {
      this.steps.push({ Step, Passed: false, Detail: describeFailure(error) });
      return "failed";
    }
  }

  private async endSessions(account: RemoteAccount): Promise<string | typeof LEFT_OUT> {
    const result = (await this.tools.driver.endSessions?.(account)) ?? "unsupported";
    return result === "unsupported" ? LEFT_OUT : result;
  }

  private async find(known: RemoteRef | undefined): Promise<string> {
    const { driver } = this.tools;
    const { address } = this.testAccount;
    await restoreTestAccounts(this.tools);
    // A daily drill goes by the ID, so that nobody can aim it at another account by giving that one the address.
    const matches = known ? [known] : await findByAddress(driver, address);
    if (matches.length > 1) throw new Error(`${matches.length} accounts have the test account's address.`);
    const account = matches[0] && (await driver.read(matches[0]));
    if (!account) throw new Error(known ? "The test account is gone." : "No account has the test account's address.");
    const spared = reasonToExemptAddress(this.target, address) ?? reasonToExempt(this.target, account);
    if (spared) throw new Error(`The test account may not be blocked. ${spared}`);
    await this.requireNobodys(account);
    if (account.state === "blocked") throw new Error("The test account is blocked already. Open it there first.");
    this.account = account;
    return account.name;
  }

  /** A drill shuts its account out for a moment, and then opens it. */
  private async requireNobodys({ id, addresses }: RemoteAccount): Promise<void> {
    const { db, clock } = this.site;
    const owners = `email_key ${db.dialect.anyOf} OR id IN (SELECT user_id FROM account_links WHERE id = ?)`;
    const keys = [this.testAccount.address, ...addresses].map(emailKey);
    for (const user of await findUsers(db, owners, [keys, accountKey(this.target.name, id)])) {
      const problem =
        (isLockedOrDisabled(user.status, clock()) && "is locked or disabled") ||
        (user.siteAdmin && "is a Site Admin") ||
        (user.lastLoginAt !== null && "has logged in to Lockkeeper");
      if (problem)
        throw new Error(`The test account belongs to a user who ${problem}. Use an account that nobody uses.`);
    }
  }

  private async block(account: RemoteAccount): Promise<void> {
    const { tools, target } = this;
    const now = tools.clock();
    tools.store.accounts = withMatches([], [account], target, this.testAccount.address, now);
    for (const managed of tools.store.accounts) {
      const { outcome, seen } = await takeSteps(tools, "block", now, {
        account: managed,
        seen: await tools.driver.read(account),
      });
      await tools.store.save();
      if (outcome.is !== "blocked") throw new Error("reason" in outcome ? outcome.reason : "The test account is gone.");
      this.warning = seen?.warning;
    }
  }

  private async isAccepted(account: RemoteAccount, replica?: string): Promise<boolean | "unsupported"> {
    const { password } = this.testAccount;
    if (password === undefined) return "unsupported";
    try {
      return (await this.tools.driver.tryLogin?.(account, password, replica)) ?? "unsupported";
    } catch (error) {
      throw replica ? new Error(`At ${replica}: ${describeFailure(error)}`) : error;
    }
  }

  /** The first replica that has not come to give this answer in time. */
  private async replicaThatDiffers(account: RemoteAccount, accepted: boolean): Promise<string | undefined> {
    const { urls = [], waitSeconds = 0 } = this.target.replicas ?? {};
    const deadline = performance.now() + waitSeconds * SECOND;
    for (const url of urls) {
      while ((await this.isAccepted(account, url)) !== accepted) {
        if (performance.now() >= deadline) return `the replica ${url} after ${waitSeconds} s`;
        await this.tools.sleep(REPLICA_POLL_MS);
      }
    }
    return undefined;
  }

  /** Without this, a refused login during the block would prove nothing. */
  private async requireLogin(account: RemoteAccount): Promise<typeof LEFT_OUT | undefined> {
    const accepted = await this.isAccepted(account);
    if (accepted === "unsupported") return LEFT_OUT;
    if (!accepted) throw new Error('The test account cannot log in. Check "password" in "drill".');
    const replica = await this.replicaThatDiffers(account, true);
    if (replica) throw new Error(`The test account cannot log in at ${replica}.`);
    return undefined;
  }

  private async requireRefusal(account: RemoteAccount): Promise<void> {
    const accepted = await this.isAccepted(account);
    if (accepted === "unsupported") throw new Error("The target tried a login before the block, but not during it.");
    if (accepted) {
      this.loginWorked = true;
      const cause = this.warning ?? "The target stores the block but does not enforce it. Check its password policy.";
      throw new Error(`The login worked during the block. ${cause}`);
    }
    const replica = await this.replicaThatDiffers(account, false);
    if (!replica) return;
    this.loginWorked = true;
    throw new Error(
      `The login still worked at ${replica}. Check that it gets the change, and that it enforces blocks: with OpenLDAP, each replica needs the ppolicy overlay.`,
    );
  }
}
