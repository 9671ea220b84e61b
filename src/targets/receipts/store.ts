import type { EventType } from "../../api/audit.js";
import type { CommitBatch, Transaction } from "../../db/database.js";
import type { Lease } from "../../db/lease.js";
import type { Site } from "../../users/site.js";
import { accountKey, looksBlocked, noteBlocked } from "../inventory/account-rows.js";
import type { RemoteAccount } from "../kinds/kind.js";
import type { Target } from "../target.js";
import type { AccountStore } from "./account-steps.js";
import type { ManagedAccount } from "./managed-account.js";
import { accountsOf, type ReceiptRow, readRows, withAccounts, writeRows } from "./rows.js";
import { type Result, settled } from "./schedule.js";
import { SharedAccounts } from "./shared-accounts.js";

/** A block that fails this often in a row is worth an alert. */
const TRIES_BEFORE_ALERT = 3;

interface Update {
  id: string;
  apply(stored: ReceiptRow, tx: Transaction): ReceiptRow;
  /** Whether each account that the try has read is blocked, by its key. */
  read?: [key: string, blocked: boolean][];
}

/** The updates that share a commit share their statements. */
const updates: CommitBatch<Update> = {
  async write(tx, items): Promise<void> {
    const stored = await readRows(
      tx,
      items.map(({ id }) => id),
    );
    const rows = new Map(stored);
    for (const { id, apply } of items) {
      const row = rows.get(id);
      if (row) rows.set(id, apply(row, tx));
    }
    await writeRows(tx, stored, [...rows.values()]);
    await noteBlocked(tx, new Map(items.flatMap(({ read = [] }) => read)));
  },
  committed: () => undefined,
};

/**
 * While a try runs, a link may add an account to its receipt, and another receipt may hand a block over to it. Neither
 * may lose the record of a block, and nor may the try.
 */
function merged(own: ManagedAccount[], others: ManagedAccount[]): ManagedAccount[] {
  const known = own.map((account) => {
    const other = others.find(({ id }) => id === account.id);
    if (!other) return account;
    const changes = { ...account.changes, ...other.changes };
    const isHandedOver = Object.keys(changes).length > Object.keys(account.changes).length;
    return isHandedOver ? { ...other, changes } : { ...account, tie: other.tie === "linked" ? other.tie : account.tie };
  });
  return [...known, ...others.filter(({ id }) => !own.some((account) => account.id === id))];
}

/** Stores one try at one receipt. What was done at the target is always kept; a state only if the status is unchanged. */
export class ReceiptStore extends SharedAccounts implements AccountStore {
  accounts: ManagedAccount[];
  /** The accounts as this try last read or stored them. */
  private lastStored: ManagedAccount[];
  private readonly blockedByKey = new Map<string, boolean>();

  constructor(
    site: Site,
    target: Target,
    targets: readonly Target[],
    private readonly lease: Lease,
    private readonly row: ReceiptRow,
  ) {
    super(site, target, targets, row);
    this.accounts = this.lastStored = accountsOf(row);
  }

  async save(foundOpen?: { drifted: boolean }): Promise<void> {
    const news_at = this.site.clock();
    await this.update((stored, tx) => {
      if (foundOpen?.drifted) this.log(tx, "target.drifted");
      if (!foundOpen) return stored;
      // For a status change that is not yet confirmed, the block was not there already after all.
      const blocked_at = stored.since === null ? null : stored.blocked_at;
      if (stored.state === "waiting" || stored.state === "failing") return { ...stored, logged: 0, blocked_at };
      const detail = foundOpen.drifted
        ? "The block was found undone, and is being made again."
        : "An open account was found, and is being blocked.";
      return { ...stored, state: "waiting", detail, news_at, logged: 0, rechecks: 0 };
    });
  }

  noteRead(account: RemoteAccount): void {
    this.blockedByKey.set(accountKey(this.target.name, account.id), looksBlocked(account));
  }

  async requireCurrent(): Promise<void> {
    const sql = "SELECT 1 FROM receipts WHERE id = ? AND revision = ?";
    if (!(await this.site.db.get(sql, [this.row.id, this.row.revision])))
      throw new Error("The status has changed again.");
    this.lease.requireHeld();
  }

  /** Ends the try. While the whole target is down, single users raise no alert. */
  async settle(result: Result, targetIsDown: boolean): Promise<void> {
    const { wanted, revision } = this.row;
    const now = this.site.clock();
    const isDone = wanted === "blocked" ? result.state === "confirmed" : result.restoredAny;
    await this.update(
      (stored, tx) => {
        if (stored.revision !== revision) {
          // The next try has another goal, and so will not log this one's work.
          if (isDone && stored.wanted !== wanted && !this.row.logged) this.log(tx, `target.${wanted}`);
          return stored;
        }
        const row = settled(stored, result, this.target, now);
        if (isDone && !row.logged) this.log(tx, `target.${wanted}`);
        const hasFailed = result.state === "unverified" || row.failures >= TRIES_BEFORE_ALERT;
        const alerts = (wanted === "blocked" || row.hold_blocks === 1) && hasFailed && !row.alerted && !targetIsDown;
        if (alerts) this.log(tx, "target.block.failed");
        return { ...row, logged: isDone ? 1 : row.logged, alerted: alerts ? 1 : row.alerted };
      },
      [...this.blockedByKey],
    );
  }

  private log(tx: Transaction, type: EventType): void {
    const { user_id, target } = this.row;
    this.site.audit.append(
      tx,
      { source: "target", time: this.site.clock() },
      { type, userId: user_id, after: { Target: target } },
    );
  }

  private async update(change: Update["apply"], read?: Update["read"]): Promise<void> {
    const { accounts } = this;
    const known = this.lastStored.map((account) => JSON.stringify(account));
    const apply = (stored: ReceiptRow, tx: Transaction): ReceiptRow => {
      const wasErased = stored.due_at === null;
      if (wasErased) return stored;
      const changedSince = accountsOf(stored).filter((account) => !known.includes(JSON.stringify(account)));
      return change({ ...stored, ...withAccounts(merged(accounts, changedSince)) }, tx);
    };
    await this.site.db.write(async (tx) => {
      // Taking a lease needs the write lock, which we hold, so nobody can take over between this and the commit.
      this.lease.requireHeld();
      tx.defer(updates, { id: this.row.id, apply, read });
    });
    this.lastStored = accounts;
  }
}
