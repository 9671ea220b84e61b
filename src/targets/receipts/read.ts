import type { PossibleAccount } from "../../api/inventory.js";
import type { Receipt, ReceiptList, ReceiptQuery, TargetReceipt } from "../../api/targets.js";
import { formatDate } from "../../common/time.js";
import type { Reader } from "../../db/database.js";
import { findUser, requireEverKnown } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { describeStaleness, isStale } from "../health/freshness.js";
import { type AccountRow, accountsByKey } from "../inventory/account-rows.js";
import { SIGNS, type Sign } from "../inventory/possible.js";
import { isConfigured, type StoredTarget, storedTargets } from "../rules.js";
import { judge } from "./done.js";
import { accountsOf, questionsOf, type ReceiptRow, rowsOfUsers } from "./rows.js";
import { verdictOf } from "./verdict.js";

export function toPossibleAccount({ target, account_id, name, owner_id }: AccountRow, sign: Sign): PossibleAccount {
  return { Target: target, ID: account_id, Name: name, Why: SIGNS[sign], UserID: owner_id ?? undefined };
}

function toReceipt(row: ReceiptRow, target: StoredTarget, accounts: Map<string, AccountRow>, now: number): Receipt {
  const reason = judge(row, { hidesAccounts: target.rules?.hidesAccounts ?? false, isStale: isStale(target, now) });
  const possible = questionsOf(row).flatMap(({ key, sign }) => {
    const account = accounts.get(key);
    return account ? toPossibleAccount(account, sign) : [];
  });
  const isUnanswered = reason === "no-answer" || reason === "stale-evidence";
  return {
    Target: row.target,
    Wanted: row.wanted,
    State: row.state,
    Time: formatDate(row.news_at),
    Reason: reason === "done" ? undefined : reason,
    Detail: reason === "stale-evidence" ? describeStaleness(target.row) : (row.detail ?? undefined),
    Since: row.since === null ? undefined : formatDate(row.since),
    LastSeenBlocked: isUnanswered && row.proof === "confirmed" ? formatDate(row.proof_at ?? 0) : undefined,
    Possible: possible.length > 0 ? possible : undefined,
    Accounts: accountsOf(row).map(({ id, name, blocked }) => ({ ID: id, Name: name, Blocked: blocked })),
    Sessions: row.sessions ?? undefined,
    HoldBlocks: row.hold_blocks === 1 || undefined,
  };
}

function accountsInQuestion(reader: Reader, rows: ReceiptRow[]): Promise<Map<string, AccountRow>> {
  return accountsByKey(
    reader,
    rows.flatMap(questionsOf).map(({ key }) => key),
  );
}

/** Receipts are kept for such a target in case it comes back, but nobody should wait for them. */
function withoutTarget(row: ReceiptRow): ReceiptRow[] {
  if (row.state !== "waiting" && row.state !== "failing") return [row];
  if (row.accounts === "[]") return [];
  return [{ ...row, state: "failing", reason: "target-removed", detail: "This target is no longer configured." }];
}

/** A user's receipts, and the verdict that follows from them. It works for a deleted user too. */
export async function accessOf({ db, clock }: Site, userId: string): Promise<ReceiptList> {
  const [user, targets, stored] = await db.readTogether((reader) =>
    Promise.all([findUser(reader, userId), storedTargets(reader), rowsOfUsers(reader, [userId])]),
  );
  const [accounts, now] = [await accountsInQuestion(db, stored), clock()];
  const Receipts = targets.flatMap((target) =>
    stored
      .filter((row) => row.target === target.row.name)
      .flatMap((row) => (target.rules ? row : withoutTarget(row)))
      .map((row) => toReceipt(row, target, accounts, now)),
  );
  if (!user && Receipts.length === 0) await requireEverKnown(db, userId);
  return { Receipts, Verdict: verdictOf(user, Receipts, targets.filter(isConfigured), now) };
}

/** By UserID, an order that work at the target leaves alone. */
export async function receiptsOfTarget(
  reader: Reader,
  target: StoredTarget,
  query: ReceiptQuery,
  now: number,
): Promise<TargetReceipt[]> {
  const rows = await reader.all<ReceiptRow>(
    `SELECT * FROM receipts WHERE target = ? ${query.state ? "AND state = ?" : ""} ORDER BY id LIMIT ? OFFSET ?`,
    [target.row.name, ...(query.state ? [query.state] : []), query.count ?? 100, query.start ?? 0],
  );
  const accounts = await accountsInQuestion(reader, rows);
  return rows.map((row) => ({ UserID: row.user_id, ...toReceipt(row, target, accounts, now) }));
}
