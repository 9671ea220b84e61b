import type { DrillStep } from "../../api/targets.js";
import { emailKey } from "../../common/email.js";
import { SECOND } from "../../common/time.js";
import { findUsers } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { isLockedOrDisabled } from "../../users/status/rule.js";
import { accountKey } from "../inventory/account-rows.js";
import { describeFailure } from "../kinds/errors.js";
import type { RemoteAccount, RemoteRef } from "../kinds/kind.js";
import {
  EXEMPT_ADDRESS,
  EXEMPTIONS,
  exemptionOf,
  findByAddresses,
  isAddressExempt,
  isNeverBlocked,
} from "../matching.js";
import type { StepContext } from "../receipts/account-steps.js";
import type { Target } from "../target.js";
import { blockTestAccount, hasTestBlocks, restoreTestAccounts } from "./test-account.js";

const REPLICA_POLL_MS = 500;
/** What a step resolves to if the target cannot do it. */
const LEFT_OUT: unique symbol = Symbol("left out");

/** One run of a drill. Each step resolves to a note, or throws the reason why it failed. */
export class Drill {
  readonly steps: DrillStep[] = [];
  account: RemoteAccount | undefined;
  loginWorked = false;
  /** What the target said of the blocked account. It may explain why a login worked. */
  private warning: string | undefined;

  private readonly context: StepContext;
  private readonly target: Target;

  constructor(
    private readonly site: Site,
    private readonly newContext: () => StepContext,
    private readonly testAccount: NonNullable<Target["drill"]>,
  ) {
    this.context = newContext();
    this.target = this.context.target;
  }

  async run(known: RemoteRef | undefined): Promise<void> {
    await this.step("find", () => this.find(known));
    const { account } = this;
    if (!account) return;
    const login = await this.step("login", () => this.requireLogin(account));
    if (login === "failed") return;
    const canLogIn = login === "passed";
    if ((await this.step("block", () => this.block(account))) === "passed") {
      if (canLogIn) await this.step("login-refused", () => this.requireRefusal(account));
      await this.step("end-sessions", () => this.endSessions(account));
    }
    if (!(await hasTestBlocks(this.site.db, this.target.name))) return;
    const restore = await this.step("restore", () => restoreTestAccounts(this.site.db, this.newContext()));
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
    const result = (await this.context.driver.endSessions?.(account)) ?? "unsupported";
    return result === "unsupported" ? LEFT_OUT : result;
  }

  private async find(known: RemoteRef | undefined): Promise<string> {
    const { driver } = this.context;
    const { address } = this.testAccount;
    await restoreTestAccounts(this.site.db, this.newContext());
    // A daily drill goes by the ID, so that nobody can aim it at another account by giving that one the address.
    const matches = known ? [known] : await findByAddresses(driver, [address]);
    if (matches.length > 1)
      throw new Error(
        `${matches.length} accounts have the test account's address, ${address}. Leave it to one of them.`,
      );
    const account = matches[0] && (await driver.read(matches[0]));
    if (!account) {
      const cause = known
        ? `The test account, ${address}, is gone.`
        : `No account has the test account's address, ${address}.`;
      throw new Error(
        `${cause} Make an account with that address that nobody uses, and run the drill. Or correct "address" in "drill".`,
      );
    }
    const exemption = exemptionOf(this.target, account);
    const exempt = isAddressExempt(this.target, address)
      ? EXEMPT_ADDRESS
      : isNeverBlocked(exemption) && EXEMPTIONS[exemption];
    if (exempt) throw new Error(`The test account, ${address}, may not be blocked. ${exempt} Use another account.`);
    await this.requireNobodys(account);
    if (account.state === "blocked")
      throw new Error(`The test account, ${address}, is blocked already. Open it there first.`);
    this.account = account;
    return account.name;
  }

  /** A drill shuts its account out for a moment, and then opens it. */
  private async requireNobodys({ id, addresses }: RemoteAccount): Promise<void> {
    const { db, clock } = this.site;
    const owners = `email_key ${db.dialect.anyOf} OR id IN (SELECT owner_id FROM target_accounts WHERE id = ?)`;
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
    this.warning = (await blockTestAccount(this.site.db, this.newContext(), account))?.warning;
  }

  private async isAccepted(account: RemoteAccount, replica?: string): Promise<boolean | "unsupported"> {
    const { password } = this.testAccount;
    if (password === undefined) return "unsupported";
    try {
      return (await this.context.driver.tryLogin?.(account, password, replica)) ?? "unsupported";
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
        await this.context.sleep(REPLICA_POLL_MS);
      }
    }
    return undefined;
  }

  /** Without this, a refused login during the block would prove nothing. */
  private async requireLogin(account: RemoteAccount): Promise<typeof LEFT_OUT | undefined> {
    const accepted = await this.isAccepted(account);
    if (accepted === "unsupported") return LEFT_OUT;
    if (!accepted)
      throw new Error(`The test account, ${this.testAccount.address}, cannot log in. Check "password" in "drill".`);
    const replica = await this.replicaThatDiffers(account, true);
    if (replica)
      throw new Error(`The test account cannot log in at ${replica}. Check that this replica is up to date.`);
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
