import type {
  AccountFinding,
  TargetAccountList,
  TargetAccountQuery,
  UserAccount,
  UserAccountList,
} from "../../api/inventory.js";
import { emailKey } from "../../common/email.js";
import { countRows, type Parameter, type Reader } from "../../db/database.js";
import { findUsers, requireUser } from "../../users/queries.js";
import { containsPattern } from "../../users/search/search.js";
import { searchWords } from "../../users/search/terms.js";
import type { User } from "../../users/user.js";
import { EXEMPTIONS } from "../matching.js";
import { openQuestions } from "../receipts/plan.js";
import { toPossibleAccount } from "../receipts/read.js";
import { configuredTargets, type Rules } from "../rules.js";
import { type AccountRow, addressesOf, addressKeysOf, DROPPED } from "./account-rows.js";
import { hasGivenUp } from "./claims.js";
import { withDeletedOwner } from "./erase.js";
import { ownAccounts } from "./facts.js";
import { plansFromStore, type StoredPlan } from "./sweep.js";

type FoundRow = AccountRow & { owner_email: string | null; finding: AccountFinding | null };

/** Selects the `FoundRow`s of the accounts that meet a condition on `a`. Takes the time twice, then the condition's values. */
function selectWithFindings({ on, restore }: Rules, condition: string): string {
  const locked = "(u.locked = 1 AND (u.locked_until IS NULL OR u.locked_until > ?))";
  const [onLock, onDisable] = [Number(on.includes("locked")), Number(on.includes("disabled"))];
  // A block of ours may be held, or about to be undone. With `restore: false` it stays for good.
  const mayBeOurs = restore
    ? "SELECT 1 FROM block_reasons r WHERE r.account_id = a.account_id AND r.block_key = a.block_key"
    : "SELECT 1 FROM receipts r WHERE r.id = a.owner_id || ' ' || a.target";
  return `SELECT a.*, u.email AS owner_email, CASE
      WHEN a.exempt IS NOT NULL OR a.ignored = 1 THEN NULL
      WHEN u.id IS NULL THEN CASE WHEN a.state = 'open' THEN 'no-owner' END
      WHEN a.state = 'open' THEN
        CASE WHEN (${onLock} = 1 AND ${locked}) OR (${onDisable} = 1 AND u.disabled = 1) THEN 'still-open' END
      WHEN a.state = 'blocked' AND u.disabled = 0 AND NOT ${locked} AND NOT EXISTS (${mayBeOurs}) THEN 'blocked-there'
    END AS finding
    FROM target_accounts a LEFT JOIN users u ON u.id = a.owner_id WHERE a.listed = 1 AND ${condition}`;
}

/** Why a user's address has not made an account theirs, with what to do. */
function whyNotTheirs(account: AccountRow, { email }: User, { facts, actions }: StoredPlan): string {
  const start = `The user ${email} has this address`;
  if (facts.dismissed.has(account.id)) return `${start}, and an admin has said that the account is not theirs.`;
  const moved = ownAccounts(facts).find((own) => own.target === account.target && hasGivenUp(own, emailKey(email)));
  if (moved) {
    const present = addressesOf(moved)[0];
    return `${start}, but their own account has given it up. Update that user's address${present ? ` to ${present}` : ""}, or link this account to them.`;
  }
  if (actions.some((action) => action.do === "ask" && action.isOverLimit))
    return `${start}, but more accounts have it than "maxAccounts" allows. Link those that are theirs.`;
  return `${start}, but the account has appeared since. Link it to them, or change their address.`;
}

/** Says of accounts without an owner why they have none, where a user has their address or had them. */
async function explainOwnerless(
  reader: Reader,
  rules: Rules,
  rows: AccountRow[],
  now: number,
): Promise<Map<string, string>> {
  const ownerDeleted = await withDeletedOwner(
    reader,
    rows.map(({ id }) => id),
  );
  const notes = new Map([...ownerDeleted].map((id) => [id, "Its owner was deleted."]));
  const open = rows.filter(({ state }) => state === "open");
  const users = await findUsers(reader, `email_key ${reader.dialect.anyOf}`, [open.flatMap(addressKeysOf)]);
  for (const plan of users.length === 0 ? [] : await plansFromStore(reader, rules, users, now)) {
    const user = users.find(({ id }) => id === plan.facts.userId);
    for (const account of open)
      if (user && addressKeysOf(account).includes(emailKey(user.email)))
        notes.set(account.id, whyNotTheirs(account, user, plan));
  }
  return notes;
}

/** A page of a target's accounts, by name. It may read the whole list, so a server passes its background reader. */
export async function accountsOfTarget(
  reader: Reader,
  rules: Rules,
  { finding, q = "", start = 0, count = 100 }: TargetAccountQuery,
  now: number,
): Promise<TargetAccountList> {
  const text = searchWords(q).join(" ");
  const condition = `a.target = ?${text && " AND a.search_text LIKE ? ESCAPE '!'"}`;
  const values: Parameter[] = [
    now,
    now,
    rules.name,
    ...(text ? [containsPattern(text)] : []),
    ...(finding ? [finding] : []),
  ];
  const matches = `(${selectWithFindings(rules, condition)}) AS found ${finding ? "WHERE finding = ?" : ""}`;
  const page = `SELECT * FROM ${matches} ORDER BY name, id LIMIT ? OFFSET ?`;
  const rows = count === 0 ? [] : await reader.all<FoundRow>(page, [...values, count, start]);
  const isLastPage = rows.length < count && (rows.length > 0 || start === 0);
  const ownerless = rows.filter(({ owner_email }) => owner_email === null);
  const notes = await explainOwnerless(reader, rules, ownerless, now);
  return {
    Total: isLastPage ? start + rows.length : await countRows(reader, matches, values),
    Accounts: rows.map((row) => ({
      ID: row.account_id,
      Name: row.name,
      LoginName: row.login_name || undefined,
      Addresses: addressesOf(row),
      Blocked: row.state === "blocked",
      FirstName: row.first_name,
      LastName: row.last_name,
      ...(row.owner_email !== null && {
        UserID: row.owner_id ?? undefined,
        Email: row.owner_email,
        LinkID: row.link_id ?? undefined,
      }),
      Ignored: row.ignored === 1 || undefined,
      Finding: row.finding ?? undefined,
      Detail: row.exempt ? EXEMPTIONS[row.exempt] : notes.get(row.id),
    })),
  };
}

function toUserAccount(account: AccountRow, { claims }: StoredPlan): UserAccount {
  const { target, account_id, name, state, link_id, exempt, matched_by } = account;
  const wasDropped = account.digest === DROPPED;
  return {
    ...{ Target: target, ID: account_id, Name: name, Blocked: state === "blocked" },
    Addresses: addressesOf(account),
    MatchedBy: matched_by ?? claims.find((claim) => claim.account.id === account.id)?.matchedBy ?? "address",
    LinkID: link_id ?? undefined,
    Missing: state === "gone" || wasDropped || undefined,
    Detail: exempt ? EXEMPTIONS[exempt] : undefined,
  };
}

async function dismissedAccounts(reader: Reader, userId: string): Promise<UserAccountList["Dismissed"]> {
  const sql = "SELECT account_key, name FROM account_dismissals WHERE user_id = ? ORDER BY account_key";
  return (await reader.all<{ account_key: string; name: string }>(sql, [userId])).map(({ account_key, name }) => {
    const [, Target = "", ID = ""] = /^(\S+) (.*)$/s.exec(account_key) ?? [];
    return { Target, ID, Name: name || ID };
  });
}

/** What a lock of this user would block and ask about, as far as the store knows. */
export async function accountsOfUser(reader: Reader, userId: string, now: number): Promise<UserAccountList> {
  const user = await requireUser(reader, userId);
  const list: UserAccountList = { Accounts: [], Possible: [], Dismissed: await dismissedAccounts(reader, userId) };
  const byName = (one: { Name: string }, other: { Name: string }): number => (one.Name < other.Name ? -1 : 1);
  const targets = (await configuredTargets(reader)).sort((one, other) => one.row.position - other.row.position);
  for (const { rules } of targets) {
    for (const plan of await plansFromStore(reader, rules, [user], now)) {
      const own = plan.actions.flatMap((action) =>
        action.do === "block" || action.do === "spare" ? action.account : [],
      );
      list.Accounts.push(...own.map((account) => toUserAccount(account, plan)).sort(byName));
      list.Possible.push(
        ...openQuestions(plan.actions)
          .map(({ account, sign }) => toPossibleAccount(account, sign))
          .sort(byName),
      );
    }
  }
  return list;
}
