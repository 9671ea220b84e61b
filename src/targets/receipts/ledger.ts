import type { Lease } from "../../db/lease.js";
import type { Site } from "../../users/site.js";
import type { AccountRow } from "../inventory/account-rows.js";
import type { Claim } from "../inventory/claims.js";
import type { RemoteAccount } from "../kinds/kind.js";
import type { Target } from "../target.js";
import { asOf, type Block, mayBeStale, NO_BLOCK, type StoredBlock } from "./block.js";
import { type Entry, ledgerEntries, type ReceiptChange } from "./commit.js";
import type { Ending } from "./endings.js";
import { type KeyedBlock, newReason, type Reason, type ReasonRow } from "./reasons.js";
import type { ReceiptRow } from "./rows.js";

/** What names an account in the store. */
export type AccountRef = Pick<AccountRow, "id" | "account_id" | "block_key">;

/** The receipt or an account has changed since this try read it. Nothing is lost, since the receipt is still due. */
export class Outdated extends Error {
  constructor() {
    super("Another change has come first. Try again.");
  }
}

/** Notes what one try or one drill sees and does, and stores it. */
export class Ledger {
  private readonly stored = new Map<string, StoredBlock>();
  private readonly storedReasons = new Map<string, ReasonRow>();
  private readonly blocks = new Map<string, { accountId: string; state: Block; restoringBy: string | null }>();
  private readonly reasons = new Map<string, ReasonRow | undefined>();
  private readonly sightings = new Map<string, RemoteAccount | undefined>();
  private readonly restored = new Set<string>();
  private readonly untold = new Set<string>();
  private claims: Claim[] = [];

  constructor(
    private readonly site: Site,
    private readonly target: Target,
    private readonly lease: Pick<Lease, "requireHeld">,
    private readonly holder: string,
    /** A drill has none. */
    private readonly receipt?: ReceiptRow,
  ) {}

  /** Takes what was read from the store. The first reading of a block counts, since decisions may rest on it. */
  know(blocks: KeyedBlock[], reasons: Reason[] = []): void {
    for (const { row, block } of reasons) {
      this.storedReasons.set(row.id, row);
      this.stored.set(row.block_key, block);
    }
    for (const [key, block] of blocks) if (!this.stored.has(key)) this.stored.set(key, block);
  }

  blockOf({ block_key }: AccountRef): Block {
    return asOf((this.blocks.get(block_key) ?? this.stored.get(block_key) ?? NO_BLOCK).state, this.site.clock());
  }

  isBeingRestoredByOther(account: AccountRef): boolean {
    const { restoringBy } = this.stored.get(account.block_key) ?? NO_BLOCK;
    return restoringBy !== null && restoringBy !== this.holder && mayBeStale(this.blockOf(account), this.site.clock());
  }

  noteBlock({ block_key, account_id }: AccountRef, state: Block): void {
    const restoringBy = this.blocks.get(block_key)?.restoringBy ?? null;
    this.blocks.set(block_key, { accountId: account_id, state, restoringBy });
  }

  /** A block that stays at the target is forgotten only together with the receipt that says so. */
  forgetOnlyWhenTold({ block_key }: AccountRef): void {
    this.untold.add(block_key);
  }

  /** Without an ending, the account is kept blocked for this holder. */
  noteReason(account: AccountRef, ending: Ending | null = null): void {
    const row = { ...newReason(this.holder, account), ending };
    this.reasons.set(row.id, row);
  }

  dropReason(account: AccountRef): void {
    this.reasons.set(newReason(this.holder, account).id, undefined);
  }

  /** `seen` is undefined if the target does not show the account. */
  noteSighting(key: string, seen: RemoteAccount | undefined): void {
    this.sightings.set(key, seen);
  }

  noteClaims(claims: Claim[]): void {
    this.claims = claims;
  }

  /** Resolves once a block that is about to be sent is on disk. The receipt then no longer says that all is blocked. */
  beforeBlock(change?: ReceiptChange): Promise<void> {
    return this.commit({ change, mustBeCurrent: true });
  }

  /** Like `beforeBlock`. It fails if any other reason keeps the account blocked by now. */
  async beforeRestore(account: AccountRef): Promise<void> {
    const noted = this.blocks.get(account.block_key);
    if (noted) noted.restoringBy = this.holder;
    await this.commit({ restores: account, mustBeCurrent: true });
    this.restored.add(account.account_id);
  }

  /** Throws if the status has changed again, so that a new lock need not wait for a slow restore. */
  async requireCurrent(): Promise<void> {
    const { receipt } = this;
    const sql = "SELECT 1 FROM receipts WHERE id = ? AND revision = ?";
    if (receipt && !(await this.site.db.get(sql, [receipt.id, receipt.revision]))) throw new Outdated();
  }

  /** Stores the rest. What was done at the target is kept even if the status has changed meanwhile. */
  async finish(change?: ReceiptChange): Promise<void> {
    for (const noted of this.blocks.values()) noted.restoringBy = null;
    const mustBeCurrent = this.untold.size > 0;
    this.untold.clear();
    await this.commit({ change, restored: [...this.restored], mustBeCurrent });
    this.restored.clear();
  }

  private async commit(more: Pick<Entry, "change" | "restores" | "restored" | "mustBeCurrent">): Promise<void> {
    const { site, target, holder, receipt, claims } = this;
    const blocks = [...this.blocks].map(([key, { accountId, state, restoringBy }]) => {
      const stored = this.stored.get(key) ?? NO_BLOCK;
      const isSame = JSON.stringify(state) === JSON.stringify(stored.state) && restoringBy === stored.restoringBy;
      const next = isSame || this.untold.has(key) ? undefined : { version: stored.version + 1, state, restoringBy };
      return { key, accountId, version: stored.version, next };
    });
    const reasons = [...this.reasons].filter(([id, row]) => row?.ending !== this.storedReasons.get(id)?.ending);
    const entry: Entry = {
      site,
      target,
      holder,
      receipt,
      claims,
      blocks,
      reasons,
      sightings: [...this.sightings],
      ...more,
    };
    await site.db.write(async (tx) => {
      // Taking a lease needs the write lock, which we hold, so nobody can take over between this and the commit.
      this.lease.requireHeld();
      tx.defer(ledgerEntries, entry);
    });
    if (!entry.isStored) throw new Outdated();
    for (const { key, next } of blocks) if (next) this.stored.set(key, next);
    for (const [id, row] of reasons) {
      if (row) this.storedReasons.set(id, row);
      else this.storedReasons.delete(id);
    }
    this.sightings.clear();
    this.claims = [];
  }
}
