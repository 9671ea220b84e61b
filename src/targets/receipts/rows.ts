import type { Receipt, ReceiptReason, ReceiptState, SessionsResult } from "../../api/targets.js";
import { writeChanges } from "../../db/changed-columns.js";
import type { Reader, Statements, Transaction } from "../../db/database.js";
import type { Sign } from "../inventory/possible.js";

/** The order in which due rows are worked off. */
export const URGENCY = {
  block: 0,
  blockInBulk: 1,
  blockAgain: 2,
  blockInBulkAgain: 3,
  restore: 4,
  restoreInBulk: 5,
  otherAgain: 6,
  recheck: 7,
} as const;

/** One target and one user: what is wanted, what was seen, and when to look next. */
export type ReceiptRow = {
  id: string;
  target: string;
  user_id: string;
  /** Rises with each change of what is wanted, so that a slow answer about an older one marks no newer one as done. */
  revision: number;
  wanted: Receipt["Wanted"];
  wanted_at: number;
  /** The statuses for which the block was made, joined by commas. It stays while one of them does, whatever `on` is by then. */
  wanted_for: string;
  /** The trusted address, while the user's accounts are to be searched for. */
  address: string | null;
  /** When the user was last disabled or given a new address, while they are disabled. */
  disabled_at: number | null;
  /** Whether the target has been searched for that address since then. */
  searched: number;
  /** The number of the first scan whose list is new enough for this receipt. Null if it needs none. */
  awaited_scan: number | null;
  hold_blocks: number;
  /** The time of the status change that began the hold. An undo ends only the holds of the changes that it takes back. */
  held_since: number | null;
  /** When the user was deleted, until the row is rid of their address. */
  deleted_at: number | null;
  state: ReceiptState;
  reason: ReceiptReason | null;
  detail: string | null;
  sessions: SessionsResult | null;
  /** A list of `ShownAccount`, as JSON. */
  accounts: string;
  /** A list of `Question`, as JSON. */
  possible: string;
  news_at: number;
  /** When this status change was first confirmed. */
  since: number | null;
  /** When the block was first confirmed, which may be under an earlier status change. */
  blocked_at: number | null;
  /** The result and the time of the last try that found no way in. Null once one has been seen. */
  proof: "confirmed" | "not-found" | null;
  proof_at: number | null;
  /** Whether the audit log has `target.blocked` or `target.restored` for the present state. */
  logged: number;
  /** The alert that was sent for the present trouble. `upgrade` stands for a block that was done before format 4. */
  alert: "target.block.failed" | "target.recheck.failed" | "upgrade" | null;
  urgency: number;
  /** Null once there is nothing more to do. */
  due_at: number | null;
  failures: number;
  rechecks: number;
};

export type ShownAccount = { id: string; name: string; blocked: boolean };
/** An open account that may be the user's. It has no name here, since that is erased with the account's owner. */
export type Question = { key: string; sign: Sign };

export const NO_PROOF = { proof: null, proof_at: null } as const;

/** The condition that a receipt keeps accounts blocked. */
export const IS_WATCHED = "(wanted = 'blocked' OR hold_blocks = 1) AND due_at IS NOT NULL";

export function isWatched({ wanted, hold_blocks, due_at }: ReceiptRow): boolean {
  return (wanted === "blocked" || hold_blocks === 1) && due_at !== null;
}

export function receiptId(target: string, userId: string): string {
  return `${userId} ${target}`;
}

export function accountsOf(row: ReceiptRow): ShownAccount[] {
  return JSON.parse(row.accounts);
}

export function questionsOf(row: ReceiptRow): Question[] {
  return JSON.parse(row.possible);
}

export async function readRows(reader: Reader, ids: readonly string[]): Promise<Map<string, ReceiptRow>> {
  const rows = await reader.all<ReceiptRow>(`SELECT * FROM receipts WHERE id ${reader.dialect.anyOf}`, [ids]);
  return new Map(rows.map((row) => [row.id, row]));
}

/** These users' receipts at all targets. */
export function rowsOfUsers(reader: Reader, userIds: readonly string[]): Promise<ReceiptRow[]> {
  return reader.all<ReceiptRow>(`SELECT * FROM receipts WHERE user_id ${reader.dialect.anyOf} ORDER BY id`, [userIds]);
}

/** `stored` has those that exist, as they were read. */
export function writeRows(tx: Statements, stored: Map<string, ReceiptRow>, rows: ReceiptRow[]): Promise<void> {
  return writeChanges(
    tx,
    "receipts",
    rows.map((after) => ({ before: stored.get(after.id), after })),
  );
}

/** Why receipts must be tried again at once. */
const RECHECKS = {
  /** Nothing speaks against what they say. */
  routine: "",
  /** There may be an account that they do not know of, so they say `waiting` meanwhile. */
  incomplete: ", state = 'waiting', reason = NULL, detail = NULL",
  /** An account has been seen open, so their earlier proof is void too. */
  "seen-open": ", state = 'waiting', reason = NULL, detail = NULL, proof = NULL, proof_at = NULL",
} as const;

/** Has these receipts tried again, as far as they keep accounts blocked. A try that is under way no longer counts. */
export async function recheck(
  tx: Transaction,
  ids: readonly string[],
  cause: keyof typeof RECHECKS,
  now: number,
  isUrgent: boolean = ids.length === 1,
): Promise<void> {
  if (ids.length === 0) return;
  const urgency = isUrgent ? URGENCY.block : URGENCY.blockInBulk;
  await tx.execute(
    `UPDATE receipts SET revision = revision + 1, due_at = 0, news_at = ?, rechecks = 0,
     urgency = CASE WHEN urgency < ${urgency} THEN urgency ELSE ${urgency} END${RECHECKS[cause]}
     WHERE id ${tx.dialect.anyOf} AND ${IS_WATCHED}`,
    [now, ids],
  );
}
