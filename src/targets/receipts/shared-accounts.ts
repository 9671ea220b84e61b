import type { Reader } from "../../db/database.js";
import { formerAddressesOf } from "../../users/addresses.js";
import type { Site } from "../../users/site.js";
import { readLinks } from "../inventory/link-rows.js";
import type { RemoteRef } from "../kinds/kind.js";
import type { Target } from "../target.js";
import { dueNow } from "./desired-state.js";
import { isFollowed, isOurs, type ManagedAccount } from "./managed-account.js";
import { accountsOf, type ReceiptRow, rowsWithAccount, URGENCY, withAccounts, writeRows } from "./rows.js";
import type { Links } from "./select.js";

interface OtherReceipt {
  row: ReceiptRow;
  theirs: ManagedAccount;
  /** Otherwise only the ID is the same, at a system that may or may not be another. */
  isSameAccount: boolean;
}

function needsBlock({ row, theirs, isSameAccount }: OtherReceipt): boolean {
  return (
    isSameAccount &&
    row.wanted === "blocked" &&
    isFollowed(theirs) &&
    theirs.phase !== "restore-sent" &&
    theirs.tie !== "disowned"
  );
}

/** One account can be in several receipts: two users may have its addresses, or two targets may reach it. */
export class SharedAccounts {
  constructor(
    protected readonly site: Site,
    protected readonly target: Target,
    private readonly targets: readonly Target[],
    /** The receipt that asks. A drill has none. */
    private readonly own?: Pick<ReceiptRow, "id" | "user_id">,
  ) {}

  links(accounts: RemoteRef[]): Promise<Links> {
    return readLinks(this.site.db, this.target, this.own?.user_id, accounts);
  }

  formerAddresses(): Promise<string[]> {
    return formerAddressesOf(this.site.db, this.own?.user_id ?? "");
  }

  async restoreByOthers(account: ManagedAccount): Promise<number | undefined> {
    const others = (await this.others(this.site.db, account)).filter(({ isSameAccount }) => isSameAccount);
    const isRestoring = ({ row, theirs }: OtherReceipt): boolean =>
      isOurs(theirs) &&
      row.wanted === "restored" &&
      !row.hold_blocks &&
      (row.state === "waiting" || row.state === "failing");
    if (others.some(isRestoring))
      throw new Error("A restore of this account, for another user or target, is under way.");
    const times = others.flatMap(({ theirs }) => theirs.restoreSentAt ?? []);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  async handOver(account: ManagedAccount): Promise<string | undefined> {
    if (!(await this.others(this.site.db, account)).some(needsBlock)) return undefined;
    return this.site.db.write(async (tx) => {
      const successor = (await this.others(tx, account)).find(needsBlock);
      if (!successor) return undefined;
      const { row, theirs } = successor;
      const { neverSeenOpen, restoreSentAt, doubtUntil } = account;
      const changes = { ...account.changes, ...theirs.changes };
      const inherited = isOurs(theirs) ? { changes } : { changes, neverSeenOpen, restoreSentAt, doubtUntil };
      const accounts = accountsOf(row).map((one) => (one.id === account.id ? { ...one, ...inherited } : one));
      // The account may have been opened for a moment, so the successor reads it again.
      const updated = dueNow({ ...row, ...withAccounts(accounts) }, URGENCY.block, this.site.clock());
      await writeRows(tx, new Map([[row.id, row]]), [updated]);
      return row.user_id === this.own?.user_id
        ? `The account stays blocked, because the target ${row.target} blocks it too.`
        : "The account stays blocked, because it is also that of another user who is locked or disabled.";
    });
  }

  async recheckOthers(account: ManagedAccount): Promise<void> {
    const concerned = async (reader: Reader): Promise<ReceiptRow[]> =>
      (await this.others(reader, account))
        .filter(
          ({ row, isSameAccount }) => row.wanted === "blocked" && (isSameAccount || row.user_id === this.own?.user_id),
        )
        .map(({ row }) => row);
    if ((await concerned(this.site.db)).length === 0) return;
    await this.site.db.write(async (tx) => {
      const rows = await concerned(tx);
      const due = rows.map((row) => dueNow(row, URGENCY.block, this.site.clock()));
      await writeRows(tx, new Map(rows.map((row) => [row.id, row])), due);
    });
  }

  /** Only at targets that are configured, since nothing works for the others. */
  private async others(reader: Reader, { id, place }: ManagedAccount): Promise<OtherReceipt[]> {
    return (await rowsWithAccount(reader, id)).flatMap((row) => {
      const theirs = accountsOf(row).find((account) => account.id === id);
      const target = this.targets.find(({ name }) => name === row.target);
      if (!theirs || !target || row.id === this.own?.id) return [];
      const isSameAccount =
        theirs.place === place || Boolean(target.kind.hasGlobalIds && this.target.kind.hasGlobalIds);
      return [{ row, theirs, isSameAccount }];
    });
  }
}
