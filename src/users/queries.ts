import { emailKey, sameSpelling } from "../common/email.js";
import type { Parameter, Reader, Row, Statements } from "../db/database.js";
import { type Searchable, termRows } from "./search/terms.js";
import { noSuchUserId, type User } from "./user.js";
import { toRow, toUser, USER_COLUMNS, type UserRow } from "./user-rows.js";

const SELECT = `SELECT ${USER_COLUMNS} FROM users WHERE`;
const BY_ID = `${SELECT} id = ?`;
const BY_CODE = `${SELECT} code_hash = ?`;

async function findOne(reader: Reader, sql: string, value: string): Promise<User | undefined> {
  const row = await reader.get<UserRow>(sql, [value]);
  return row && toUser(row);
}

export function findUser(reader: Reader, id: string): Promise<User | undefined> {
  return findOne(reader, BY_ID, id);
}

/** Usually one user at most. But a store from format 1 can have "twins": one address, with and without `xn--`. */
export function findAllByEmail(reader: Reader, email: string): Promise<User[]> {
  return findUsers(reader, "email_key = ? ORDER BY twin", [emailKey(email)]);
}

/** Of twins, the one with this spelling. */
export function bestMatch(users: readonly User[], email: string): User | undefined {
  return users.find((user) => sameSpelling(user.email, email)) ?? users[0];
}

export async function findByEmail(reader: Reader, email: string): Promise<User | undefined> {
  return bestMatch(await findAllByEmail(reader, email), email);
}

export function findByCodeHash(reader: Reader, hash: string): Promise<User | undefined> {
  return findOne(reader, BY_CODE, hash);
}

export async function requireUser(reader: Reader, id: string): Promise<User> {
  const user = await findUser(reader, id);
  if (!user) throw noSuchUserId(id);
  return user;
}

/** An imported user may have no events, and a deleted one has nothing else. */
export async function requireEverKnown(reader: Reader, id: string): Promise<void> {
  if (!(await reader.get("SELECT 1 FROM audit_events WHERE user_id = ? LIMIT 1", [id]))) await requireUser(reader, id);
}

/** `condition` may go on with an order and a limit. */
export async function findUsers(
  reader: Reader,
  condition: string,
  parameters: readonly Parameter[] = [],
): Promise<User[]> {
  return (await reader.all<UserRow>(`${SELECT} ${condition}`, parameters)).map(toUser);
}

export function findAdmins(reader: Reader): Promise<User[]> {
  return findUsers(reader, "site_admin = 1 ORDER BY id");
}

/** Counting a million rows takes either store too long for a search, so the number is kept. */
export async function countUsers(reader: Reader): Promise<number> {
  return (await reader.get<{ user_count: number }>("SELECT user_count FROM site"))?.user_count ?? 0;
}

export async function addToUserCount(tx: Statements, difference: number): Promise<void> {
  await tx.run("UPDATE site SET user_count = user_count + ?", [difference]);
}

export async function insertUsers(tx: Statements, users: readonly User[]): Promise<void> {
  const rows = users.map(toRow);
  await tx.insertRows("users", rows);
  await tx.insertRows("search_terms", rows.flatMap(termRows));
  await addToUserCount(tx, rows.length);
}

/** A status cannot be written here: it changes only through `applyStatus`. */
export async function updateUser(
  tx: Statements,
  user: User,
  changes: Partial<Omit<User, "id" | "status">>,
): Promise<User> {
  const updated = { ...user, ...changes };
  const before: Row = toRow(user);
  const after = toRow(updated);
  const changed = Object.entries(after).filter(([column, value]) => value !== before[column]);
  if (changed.length === 0) return updated;
  if (after.search_text !== before.search_text || after.sort_key !== before.sort_key) {
    await deleteTerms(tx, user.id);
    await tx.insertRows("search_terms", termRows(after));
  }
  await tx.updateRows("users", [{ id: user.id, ...Object.fromEntries(changed) }]);
  return updated;
}

export async function deleteUserRows(tx: Statements, id: string): Promise<void> {
  await deleteTerms(tx, id);
  for (const table of ["sessions", "address_changes", "logins", "devices", "second_factors", "token_names"])
    await tx.run(`DELETE FROM ${table} WHERE user_id = ?`, [id]);
  await addToUserCount(tx, -(await tx.run("DELETE FROM users WHERE id = ?", [id])));
}

async function deleteTerms(tx: Statements, id: string): Promise<void> {
  const row = await tx.get<Searchable>("SELECT id, search_text, sort_key FROM users WHERE id = ?", [id]);
  for (const { term } of row ? termRows(row) : []) {
    await tx.run("DELETE FROM search_terms WHERE term = ? AND user_id = ?", [term, id]);
  }
}

/** A dummy write, so that a stranger's request waits for the disk whether or not it changed anything. */
export async function countAnonymousRequest(tx: Statements): Promise<void> {
  await tx.run("UPDATE site SET anonymous_requests = anonymous_requests + 1");
}
