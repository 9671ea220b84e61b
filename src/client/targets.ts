import type {
  IgnoredAccount,
  Scan,
  ScanResponse,
  TargetAccount,
  TargetAccountList,
  TargetAccountQuery,
  UserAccount,
  UserAccountList,
} from "../api/inventory.js";
import type {
  DrillResult,
  Receipt,
  ReceiptList,
  ReceiptQuery,
  SyncResponse,
  TargetCheck,
  TargetHealth,
  TargetList,
  TargetReceipt,
  TargetReceiptList,
} from "../api/targets.js";
import type { Transport } from "./transport.js";
import { userPath } from "./users.js";

/** A drill may wait three times for replicas, for up to ten minutes each. */
const DRILL_TIMEOUT_MS = 35 * 60_000;

/** Whether the target is as wanted, or was left alone on purpose. */
export function isDone({ State }: Pick<Receipt, "State">): boolean {
  return State === "confirmed" || State === "skipped";
}

/** Whether Lockkeeper is trying, or will again within minutes. */
export function isUnderWay({ State }: Pick<Receipt, "State">): boolean {
  return State === "waiting" || State === "failing";
}

function targetPath(name: string, rest: string): string {
  return `/api/targets/${encodeURIComponent(name)}/${rest}`;
}

/** The other systems that a lock reaches. */
export class Targets {
  constructor(private readonly transport: Transport) {}

  async list(): Promise<TargetHealth[]> {
    return (await this.transport.call<TargetList>("GET", "/api/targets")).Targets;
  }

  /** A user's receipts, with the answer to "can this person still get in, and where?". */
  accessOf(userId: string): Promise<ReceiptList> {
    return this.transport.call("GET", userPath(userId, "/receipts"));
  }

  /** One for each target that was ever to block this user. */
  async receiptsOf(userId: string): Promise<Receipt[]> {
    return (await this.accessOf(userId)).Receipts;
  }

  /** Gives `accessOf` for these users by UserID, again and again until nothing is under way. Leave the loop to stop sooner. */
  async *watchAccess(userIds: readonly string[]): AsyncGenerator<Map<string, ReceiptList>> {
    const answers = new Map<string, ReceiptList>();
    for (let open = [...userIds], wait = 50; ; wait = Math.min(wait * 1.5, 2000)) {
      const queue = open.values();
      const ask = async (): Promise<void> => {
        for (const id of queue) answers.set(id, await this.accessOf(id));
      };
      await Promise.all([ask(), ask(), ask(), ask()]);
      // In the order given, and not in that of the answers.
      yield new Map(userIds.map((id) => [id, answers.get(id) as ReceiptList]));
      open = open.filter((id) => answers.get(id)?.Receipts.some(isUnderWay));
      if (open.length === 0) return;
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  }

  /** Like `watchAccess`, with the receipts alone. */
  async *watch(userIds: readonly string[]): AsyncGenerator<Map<string, Receipt[]>> {
    for await (const answers of this.watchAccess(userIds)) {
      yield new Map([...answers].map(([id, { Receipts }]) => [id, Receipts]));
    }
  }

  /** Ends the holds that `holdBlocks` has put on a user's blocks, at these targets or at all. */
  release(userId: string, targets?: string[]): Promise<ReceiptList> {
    return this.transport.call("POST", userPath(userId, "/receipts/release"), { json: { Targets: targets } });
  }

  /** One page of a target's receipts. */
  async receipts(name: string, query: ReceiptQuery = {}): Promise<TargetReceipt[]> {
    return (await this.transport.call<TargetReceiptList>("GET", targetPath(name, "receipts"), { query })).Receipts;
  }

  /** Looks an address up there, or without one tests the set-up. It changes nothing. */
  check(name: string, Email?: string): Promise<TargetCheck> {
    return this.transport.call("POST", targetPath(name, "check"), { json: { Email } });
  }

  /** Blocks and restores the target's test account, and tries to log in as it. */
  drill(name: string): Promise<DrillResult> {
    return this.transport.call("POST", targetPath(name, "drill"), { timeout: DRILL_TIMEOUT_MS });
  }

  /** Starts to list the target's accounts, or joins the scan that runs. */
  async startScan(name: string): Promise<Scan> {
    return (await this.transport.call<ScanResponse>("POST", targetPath(name, "scan"))).LastScan;
  }

  /** Scans a target, and resolves when the scan has finished. If it has failed, the result has `Error`. */
  async scan(name: string, onProgress?: (scan: Scan) => void): Promise<Scan> {
    let scan = await this.startScan(name);
    for (let wait = 100; scan.Finished === undefined; wait = Math.min(wait * 1.5, 500)) {
      onProgress?.(scan);
      await new Promise((resolve) => setTimeout(resolve, wait));
      scan = (await this.list()).find(({ Name }) => Name === name)?.LastScan ?? (await this.startScan(name));
    }
    return scan;
  }

  /** One page of the accounts that the last scan found. */
  accounts(name: string, query: TargetAccountQuery = {}): Promise<TargetAccountList> {
    return this.transport.call("GET", targetPath(name, "accounts"), { query });
  }

  /** Every match, fetched page by page. */
  async *allAccounts(name: string, query: TargetAccountQuery = {}): AsyncGenerator<TargetAccount> {
    for (let start = query.start ?? 0; ; ) {
      const { Total, Accounts } = await this.accounts(name, { count: 500, ...query, start });
      yield* Accounts;
      start += Accounts.length;
      if (Accounts.length === 0 || start >= Total) return;
    }
  }

  /** A user's accounts, those that may be theirs, and those that an admin has dismissed. */
  accountListOf(userId: string): Promise<UserAccountList> {
    return this.transport.call("GET", userPath(userId, "/accounts"));
  }

  /** The accounts that a lock of this user reaches. */
  async accountsOf(userId: string): Promise<UserAccount[]> {
    return (await this.accountListOf(userId)).Accounts;
  }

  /** Makes an account this user's. With `move`, also one that is linked to another user. Resolves to all their accounts. */
  async link(userId: string, Target: string, ID: string, { move }: { move?: boolean } = {}): Promise<UserAccount[]> {
    const json = { Target, ID, Move: move };
    return (await this.transport.call<UserAccountList>("POST", userPath(userId, "/accounts"), { json })).Accounts;
  }

  /** Says that an account is not this user's, until an admin links it. */
  dismiss(userId: string, Target: string, ID: string): Promise<UserAccountList> {
    return this.transport.call("POST", userPath(userId, "/accounts/dismiss"), { json: { Target, ID } });
  }

  /** Marks an account without an owner as no person's, or takes that back. */
  setIgnored(
    name: string,
    ID: string,
    Ignored: boolean,
    { reason }: { reason?: string } = {},
  ): Promise<IgnoredAccount> {
    return this.transport.call("PUT", targetPath(name, "accounts/ignored"), {
      json: { ID, Ignored, Comments: reason },
    });
  }

  /** Resolves to the user's remaining accounts. */
  async unlink(userId: string, linkId: string): Promise<UserAccount[]> {
    const path = userPath(userId, `/accounts/${encodeURIComponent(linkId)}`);
    return (await this.transport.call<UserAccountList>("DELETE", path)).Accounts;
  }

  /** Has all locked and disabled users blocked there now. Resolves to their number. */
  async sync(name: string, { dryRun }: { dryRun?: boolean } = {}): Promise<number> {
    return (await this.transport.call<SyncResponse>("POST", targetPath(name, "sync"), { json: { DryRun: dryRun } }))
      .Count;
  }
}
