import type { Origin } from "../../audit/log.js";
import { emailKey } from "../../common/email.js";
import { groupBy } from "../../common/group-by.js";
import type { Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import { type ReceiptRow, receiptId, recheck } from "../receipts/rows.js";
import { SINGLE_LOCKS } from "../receipts/schedule.js";
import { type StoredTarget, updateTargetRow } from "../rules.js";
import { type AccountChange, type AccountRow, addressKeysOf, deleteAccounts, saveAccounts } from "./account-rows.js";

/** The receipt whose try has made an edit, and so knows of it. */
type Source = Pick<ReceiptRow, "id" | "address" | "urgency">;

/** Whether an edit gives its owner something new by which further accounts of theirs may be found at a target. */
function widensSearch({ before, after }: AccountChange, { row }: StoredTarget, source: Source | undefined): boolean {
  const old = before?.owner_id === after.owner_id ? before : undefined;
  if (row.list_place !== null && old?.login_name !== after.login_name) return true;
  if (old?.addresses === after.addresses) return false;
  const known = [
    ...(old ? addressKeysOf(old) : []),
    source?.address ? emailKey(source.address) : after.matched_address,
  ];
  return addressKeysOf(after).some((key) => !known.includes(key));
}

/** An account that opens becomes a question for the other users whose address it has. */
async function receiptsOfAddressHolders(tx: Transaction, opened: AccountRow[]): Promise<string[]> {
  const ids: string[] = [];
  for (const account of opened) {
    const keys = addressKeysOf(account).filter((key) => key !== account.matched_address);
    const sql = `SELECT id FROM users WHERE email_key ${tx.dialect.anyOf} AND id <> ?`;
    const users = keys.length === 0 ? [] : await tx.all<{ id: string }>(sql, [keys, account.owner_id ?? ""]);
    ids.push(...users.map(({ id }) => receiptId(account.target, id)));
  }
  return ids;
}

/** Once it is open, an account without an owner may be a question about anyone. Only a sweep finds out whom. */
async function sweepForUnowned(tx: Transaction, opened: AccountRow[]): Promise<void> {
  const unowned = opened.filter(({ owner_id }) => owner_id === null);
  for (const name of new Set(unowned.map(({ target }) => target))) await updateTargetRow(tx, name, { needs_sweep: 1 });
}

/** Collects the changes to accounts in one transaction, and stores them with all that follows for the receipts. */
export class AccountEdits {
  private readonly edits = new Map<string, AccountChange & { source: Source | undefined }>();

  /** `stored` has the rows that may be edited, as this transaction has read them. */
  constructor(
    private readonly site: Site,
    private readonly stored: Map<string, AccountRow>,
  ) {}

  get(key: string): AccountRow | undefined {
    return this.edits.get(key)?.after ?? this.stored.get(key);
  }

  set(after: AccountRow, source?: Source): void {
    if (after !== this.get(after.id)) this.edits.set(after.id, { before: this.stored.get(after.id), after, source });
  }

  /** `origin` is the admin whose word this is. */
  async save(tx: Transaction, targets: StoredTarget[], origin?: Origin): Promise<void> {
    const [edits, time] = [[...this.edits.values()], this.site.clock()];
    // Only its owner, or an admin's word about it, is worth keeping of an account that no longer exists.
    const isVoid = ({ after }: AccountChange): boolean =>
      after.state === "gone" && after.owner_id === null && !after.listed && !after.ignored;
    await saveAccounts(
      tx,
      edits.filter((edit) => !isVoid(edit)),
    );
    await deleteAccounts(
      tx,
      edits.filter(isVoid).map(({ after }) => after.id),
    );
    const [incomplete, seenOpen, urgent] = [new Set<string>(), new Set<string>(), new Set<string>()];
    for (const edit of edits) {
      const { before, after, source } = edit;
      const note = (ids: Set<string>, target: string, userId: string | null | undefined): void => {
        if (!userId || receiptId(target, userId) === source?.id) return;
        ids.add(receiptId(target, userId));
        // What a single lock has found must not put that user behind a bulk change at the other targets.
        if (source ? SINGLE_LOCKS.includes(source.urgency) : edits.length === 1) urgent.add(receiptId(target, userId));
      };
      if (before?.owner_id !== after.owner_id) {
        note(incomplete, after.target, before?.owner_id);
        note(after.state === "open" ? seenOpen : incomplete, after.target, after.owner_id);
      }
      for (const target of after.owner_id === null ? [] : targets)
        if (widensSearch(edit, target, source)) note(incomplete, target.row.name, after.owner_id);
      if (before?.link_id && before.link_id !== after.link_id) {
        const link = { Target: before.target, LinkID: before.link_id };
        const event = { type: "user.account.unlinked", userId: before.owner_id ?? "", after: link } as const;
        this.site.audit.append(tx, origin ?? { source: "target", time }, event);
      }
    }
    const opened = edits.flatMap(({ before, after }) =>
      before?.state === "blocked" && after.state === "open" ? after : [],
    );
    await sweepForUnowned(tx, opened);
    for (const id of await receiptsOfAddressHolders(tx, opened)) incomplete.add(id);
    for (const [cause, ids] of [
      ["incomplete", incomplete],
      ["seen-open", seenOpen],
    ] as const)
      for (const [isUrgent, group] of groupBy([...ids], (id) => urgent.has(id)))
        await recheck(tx, group, cause, time, isUrgent);
  }
}
