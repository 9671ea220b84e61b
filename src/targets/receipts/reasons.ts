import { groupBy } from "../../common/group-by.js";
import type { Reader } from "../../db/database.js";
import { NO_BLOCK, type StoredBlock } from "./block.js";
import type { Ending } from "./endings.js";

/** One reason to keep an account blocked. The account is restored when its last reason ends. */
export type ReasonRow = {
  id: string;
  /** The ID of a receipt, for a lock, a disable or a hold. Or a `drillHolder`. */
  holder: string;
  block_key: string;
  account_key: string;
  account_id: string;
  /** Once it has ended, the row stays until the receipt of a restore has told how. */
  ending: Ending | null;
};

/** A reason that has not ended, whoever holds it. */
export type LiveReason = ReasonRow & {
  /** Those of its receipt. Null for a drill. */
  target: string | null;
  user_id: string | null;
  /** Whether its holder still wants the block. Otherwise that holder is about to end it. */
  in_force: number;
};

export interface Reason {
  row: ReasonRow;
  block: StoredBlock;
  /** The other holders' reasons for the same block. */
  others: LiveReason[];
}

export type BlockRow = {
  id: string;
  account_id: string;
  version: number;
  state: string;
  restoring_by: string | null;
  changed_at: number;
};

export type KeyedBlock = [key: string, StoredBlock];

export function drillHolder(target: string): string {
  return `drill ${target}`;
}

export function newReason(
  holder: string,
  { id: account_key, block_key, account_id }: { id: string; block_key: string; account_id: string },
): ReasonRow {
  return { id: `${holder} ${block_key}`, holder, block_key, account_key, account_id, ending: null };
}

const WITH_FORCE = `r.*, c.target, c.user_id, CASE WHEN c.id IS NULL
    OR ((c.wanted = 'blocked' OR c.hold_blocks = 1) AND a.owner_id = c.user_id) THEN 1 ELSE 0 END AS in_force
  FROM block_reasons r LEFT JOIN receipts c ON c.id = r.holder LEFT JOIN target_accounts a ON a.id = r.account_key`;

/** The live reasons for all accounts with these IDs, at any system. */
export async function reasonsForAccounts(reader: Reader, accountIds: readonly string[]): Promise<LiveReason[]> {
  const sql = `SELECT ${WITH_FORCE} WHERE r.account_id ${reader.dialect.anyOf} AND r.ending IS NULL`;
  return accountIds.length === 0 ? [] : reader.all(sql, [accountIds]);
}

type BlockColumns = { [Column in "version" | "state" | "restoring_by"]: BlockRow[Column] | null };

function toStoredBlock({ version, state, restoring_by }: BlockColumns): StoredBlock {
  return version === null || state === null
    ? NO_BLOCK
    : { version, state: JSON.parse(state), restoringBy: restoring_by };
}

/** Each of these holders' reasons. */
export async function readReasons(reader: Reader, holders: readonly string[]): Promise<Map<string, Reason[]>> {
  const found = await reader.all<LiveReason & BlockColumns>(
    `SELECT b.version, b.state, b.restoring_by, ${WITH_FORCE} LEFT JOIN blocks b ON b.id = r.block_key
     WHERE r.account_id IN (SELECT account_id FROM block_reasons WHERE holder ${reader.dialect.anyOf}) ORDER BY r.id`,
    [holders],
  );
  const byBlock = groupBy(found, ({ block_key }) => block_key);
  const reasons = found.map((one): Reason => {
    const { id, holder, block_key, account_key, account_id, ending } = one;
    return {
      row: { id, holder, block_key, account_key, account_id, ending },
      block: toStoredBlock(one),
      others: byBlock.get(block_key)?.filter((other) => other !== one && other.ending === null) ?? [],
    };
  });
  return groupBy(reasons, ({ row }) => row.holder);
}

/** The blocks of the accounts with these IDs, by that ID. One ID can be at several systems. */
export async function readBlocks(reader: Reader, accountIds: readonly string[]): Promise<Map<string, KeyedBlock[]>> {
  const sql = `SELECT * FROM blocks WHERE account_id ${reader.dialect.anyOf}`;
  const rows = accountIds.length === 0 ? [] : await reader.all<BlockRow>(sql, [accountIds]);
  const groups = [...groupBy(rows, ({ account_id }) => account_id)];
  return new Map(groups.map(([id, blocks]) => [id, blocks.map((row) => [row.id, toStoredBlock(row)])]));
}
