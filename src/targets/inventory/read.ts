import type { AccountFinding, TargetAccountList, TargetAccountQuery, UserAccount } from "../../api/inventory.js";
import { countRows, type Parameter, type Reader } from "../../db/database.js";
import { requireUser } from "../../users/queries.js";
import { containsPattern } from "../../users/search/search.js";
import { searchWords } from "../../users/search/terms.js";
import { rowsOfUser, shownAccounts } from "../receipts/read.js";
import type { Target } from "../target.js";
import { addressesOf } from "./account-rows.js";
import { linksOfUser } from "./link-rows.js";
import { accountsByAddressOf, accountsByKey, type OwnedRow, SELECT_OWNED, withDeletedOwner } from "./owners.js";
import { readScan } from "./scan-state.js";

type FoundRow = OwnedRow & { owner_email: string | null; finding: AccountFinding | null };

/** Selects the `FoundRow`s of the accounts that meet a condition on `a`. Takes the time twice, then the condition's values. */
function selectWithFindings({ on, restore }: Target, condition: string): string {
  const locked = "(u.locked = 1 AND (u.locked_until IS NULL OR u.locked_until > ?))";
  const [onLock, onDisable] = [Number(on.includes("locked")), Number(on.includes("disabled"))];
  // A block of ours may be held, or about to be undone. With `restore: false` it stays for good.
  const blockedByUs = `SELECT 1 FROM receipt_accounts ra JOIN receipts r ON r.id = ra.receipt_id
    WHERE ra.account_id = o.account_id AND r.target = o.target ${restore ? "AND r.followed > 0" : ""}`;
  return `SELECT o.*, u.email AS owner_email, CASE
      WHEN u.id IS NULL THEN CASE WHEN o.blocked = 0 THEN 'no-owner' END
      WHEN o.blocked = 0 THEN
        CASE WHEN (${onLock} = 1 AND ${locked}) OR (${onDisable} = 1 AND u.disabled = 1) THEN 'still-open' END
      WHEN u.disabled = 0 AND NOT ${locked} AND NOT EXISTS (${blockedByUs}) THEN 'blocked-there'
    END AS finding
    FROM (${SELECT_OWNED} WHERE ${condition}) AS o LEFT JOIN users u ON u.id = o.owner_id`;
}

/** A page of a target's accounts, by name. It may read the whole list, so a server passes its background reader. */
export async function accountsOfTarget(
  reader: Reader,
  target: Target,
  { finding, q = "", start = 0, count = 100 }: TargetAccountQuery,
  now: number,
): Promise<TargetAccountList> {
  const text = searchWords(q).join(" ");
  const condition = `a.target = ?${text && " AND a.search_text LIKE ? ESCAPE '!'"}`;
  const values: Parameter[] = [
    now,
    now,
    target.name,
    ...(text ? [containsPattern(text)] : []),
    ...(finding ? [finding] : []),
  ];
  const matches = `(${selectWithFindings(target, condition)}) AS found ${finding ? "WHERE finding = ?" : ""}`;
  const page = `SELECT * FROM ${matches} ORDER BY name, id LIMIT ? OFFSET ?`;
  const rows = count === 0 ? [] : await reader.all<FoundRow>(page, [...values, count, start]);
  const isLastPage = rows.length < count && (rows.length > 0 || start === 0);
  const ownerless = rows.filter(({ owner_id }) => owner_id === null).map(({ id }) => id);
  const ownerDeleted = await withDeletedOwner(reader, ownerless);
  return {
    Total: isLastPage ? start + rows.length : await countRows(reader, matches, values),
    Accounts: rows.map((row) => ({
      ID: row.account_id,
      Name: row.name,
      LoginName: row.login_name || undefined,
      Addresses: addressesOf(row),
      Blocked: row.blocked === 1,
      FirstName: row.first_name,
      LastName: row.last_name,
      UserID: row.owner_id ?? undefined,
      Email: row.owner_email ?? undefined,
      LinkID: row.link_id ?? undefined,
      Finding: row.finding ?? undefined,
      Detail: row.spared ?? (ownerDeleted.has(row.id) ? "Its owner was deleted." : undefined),
    })),
  };
}

function toUserAccount({ target, account_id, name, blocked, link_id, spared }: OwnedRow): UserAccount {
  const account = { Target: target, ID: account_id, Name: name, Blocked: blocked === 1 };
  return { ...account, LinkID: link_id ?? undefined, Detail: spared ?? undefined };
}

/** The accounts that a lock of this user reaches, as far as we know. At a target that has no list, the receipt tells. */
export async function accountsOfUser(
  reader: Reader,
  targets: readonly Target[],
  userId: string,
): Promise<UserAccount[]> {
  const user = await requireUser(reader, userId);
  const links = await linksOfUser(reader, userId);
  const linked = await accountsByKey(
    reader,
    links.map(({ id }) => id),
  );
  const accounts = [...linked, ...(await accountsByAddressOf(reader, user))].map(toUserAccount);
  for (const { id, target, account_id, name, link_id } of links) {
    if (linked.some((row) => row.id === id)) continue;
    accounts.push({ Target: target, ID: account_id, Name: name, Blocked: false, LinkID: link_id, Missing: true });
  }
  for (const row of await rowsOfUser(reader, userId)) {
    if ((await readScan(reader, row.target)).list_place !== null) continue;
    for (const { id, name, blocked = false, tie } of shownAccounts(row)) {
      if (!tie) accounts.push({ Target: row.target, ID: id, Name: name, Blocked: blocked });
    }
  }
  const order = (one: UserAccount, other: UserAccount): number => (one.Name < other.Name ? -1 : 1);
  return targets.flatMap(({ name }) => accounts.filter(({ Target }) => Target === name).sort(order));
}
