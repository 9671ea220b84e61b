import type { StatusFilter } from "../../api/search.js";
import { countRows, type Parameter, type Reader } from "../../db/database.js";
import { countUsers, findUsers } from "../queries.js";
import type { User } from "../user.js";
import { startOf } from "./terms.js";

export interface Search {
  /** From `searchWords`. A user must match them all. */
  words: string[];
  status?: StatusFilter;
  /** The UserIDs of users who are found too, though the words do not match them. */
  also?: string[];
  byName: boolean;
  descending: boolean;
  start: number;
  count: number;
}

type Sql = [text: string, ...values: Parameter[]];

function where(select: string, conditions: Sql[]): Sql {
  const text = conditions.map(([condition]) => `(${condition})`).join(" AND ") || "1 = 1";
  return [`${select} WHERE ${text}`, ...conditions.flatMap(([, ...values]) => values)];
}

/** For `LIKE ? ESCAPE '!'`. */
export function containsPattern(text: string): string {
  return `%${text.replace(/[!%_]/g, "!$&")}%`;
}

function hasWord(column: string, word: string): Sql {
  return [`${column} LIKE ? ESCAPE '!'`, containsPattern(` ${word}`)];
}

function usersWith(words: string[], ...conditions: Sql[]): Sql {
  return where("SELECT id, sort_key, updated_at FROM users", [
    ...conditions,
    ...words.map((word) => hasWord("search_text", word)),
  ]);
}

type Flag = Exclude<StatusFilter, "active"> | "any";

/** The few users who are not plainly active. */
function flaggedUsers(words: string[], flag: Flag, now: number): Sql {
  const locked = "(locked = 1 AND (locked_until IS NULL OR locked_until > ?)) OR suspended_until > ?";
  const conditions: Record<Flag, Sql> = {
    locked: [locked, now, now],
    disabled: ["disabled <> 0"],
    scheduled: ["disable_at > ?", now],
    pending: ["state <> 'registered'"],
    any: [`${locked} OR disabled <> 0 OR state <> 'registered'`, now, now],
  };
  if (flag === "scheduled") return usersWith(words, conditions.scheduled);
  // Spelt as in the index `users_flagged`, which serves only queries that repeat it.
  const flagged = "locked = 1 OR disabled = 1 OR state = 'pending_validation' OR suspended_until IS NOT NULL";
  const [users, ...values] = usersWith(words, [flagged], conditions[flag]);
  if (flag === "locked" || flag === "pending") return [users, ...values];
  // A scheduled disable holds from its date, also before it is recorded.
  const [due, ...dueValues] = usersWith(words, ["disable_at <= ?", now]);
  return [`${users} UNION ${due}`, ...values, ...dueValues];
}

/** The same users as `usersWith`, by way of the longest word in the search index. `termRows` explains its columns. */
function indexedUsers(words: string[]): Sql {
  const [longest = "", ...others] = words.toSorted((one, other) => other.length - one.length);
  const ofUser = (column: string): string => `(SELECT ${column} FROM users WHERE users.id = user_id)`;
  return where(
    `SELECT user_id AS id, user_sort_key AS sort_key, ${ofUser("updated_at")} AS updated_at FROM search_terms`,
    [
      ["term >= ? AND term < ? AND shared < ?", longest, `${longest}\u{10ffff}`, longest.length],
      ...others.map((word) => hasWord("starts", startOf(word))),
      ...others.filter((word) => word !== startOf(word)).map((word) => hasWord(ofUser("search_text"), word)),
    ],
  );
}

function without([users, ...values]: Sql, [others, ...otherValues]: Sql): Sql {
  return [
    `SELECT * FROM (${users}) AS users WHERE id NOT IN (SELECT id FROM (${others}) AS others)`,
    ...values,
    ...otherValues,
  ];
}

function count(reader: Reader, [users, ...values]: Sql): Promise<number> {
  return countRows(reader, `(${users}) AS users`, values);
}

async function findMatches(
  reader: Reader,
  { words, status, byName }: Search,
  now: number,
): Promise<{ users: Sql; total: number }> {
  if (status !== undefined && status !== "active") {
    const users = flaggedUsers(words, status, now);
    return { users, total: await count(reader, users) };
  }
  const everyone = await countUsers(reader);
  const total = words.length === 0 ? everyone : await count(reader, indexedUsers(words));
  // The search index has no times. Where many match, going through the newest users fills a page sooner.
  const users = words.length === 0 || (!byName && total > everyone / 20) ? usersWith(words) : indexedUsers(words);
  if (status === undefined) return { users, total };
  const inactive = flaggedUsers(words, "any", now);
  return { users: without(users, inactive), total: Math.max(0, total - (await count(reader, inactive))) };
}

async function findAllMatches(reader: Reader, search: Search, now: number): Promise<{ users: Sql; total: number }> {
  const { users, total } = await findMatches(reader, search, now);
  const { also = [] } = search;
  if (also.length === 0) return { users, total };
  const [others, ...otherValues] = usersWith([], [`id ${reader.dialect.anyOf}`, also]);
  return { users: [`${users[0]} UNION ALL ${others}`, ...users.slice(1), ...otherValues], total: total + also.length };
}

/** A broad search reads much of an index, so a server passes its background reader. */
export async function searchUsers(
  reader: Reader,
  search: Search,
  now: number,
): Promise<{ total: number; users: User[] }> {
  const {
    users: [users, ...values],
    total,
  } = await findAllMatches(reader, search, now);
  if (search.count === 0 || search.start >= total) return { total, users: [] };
  const direction = search.descending ? "DESC" : "ASC";
  const order = `ORDER BY ${search.byName ? "sort_key" : "updated_at"} ${direction}, id ${direction}`;
  const page = `SELECT id FROM (${users}) AS matches ${order} LIMIT ? OFFSET ?`;
  return {
    total,
    users: await findUsers(reader, `id IN (${page}) ${order}`, [...values, search.count, search.start]),
  };
}
