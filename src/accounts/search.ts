import type { StatusFilter } from "../api/search.js";
import { countRows, type Parameter, type Reader } from "../db/database.js";
import type { Account } from "./account.js";
import { findAccounts } from "./queries.js";

export interface Search {
  /** From `searchWords`. A user must match them all. */
  words: string[];
  userId?: string;
  status?: StatusFilter;
  byName: boolean;
  descending: boolean;
  start: number;
  count: number;
}

interface Sql {
  text: string;
  values: Parameter[];
}

/** An index that leads to every match, and how many users it leads to. */
interface Source {
  from: string;
  where: Sql;
  size: number;
}

/** With more matches than this, walking the sort index fills a page sooner than sorting them does. */
const MOST_TO_SORT = 10_000;

/** Spelt as in the index `users_flagged`, which is used only by queries that repeat it. */
const FLAGGED: Sql = {
  text: "(locked = 1 OR disabled = 1 OR state = 'pending_validation' OR suspended_until IS NOT NULL)",
  values: [],
};

function all(conditions: Sql[]): Sql {
  const text = conditions.map((condition) => `(${condition.text})`).join(" AND ") || "1 = 1";
  return { text, values: conditions.flatMap((condition) => condition.values) };
}

/** For `active` this is the opposite: the few users who are not. */
function flagCondition(status: StatusFilter, now: number): Sql {
  const locked = "(locked = 1 AND (locked_until IS NULL OR locked_until > ?)) OR coalesce(suspended_until, 0) > ?";
  const conditions: Record<StatusFilter, Sql> = {
    locked: { text: locked, values: [now, now] },
    disabled: { text: "disabled <> 0", values: [] },
    pending: { text: "state <> 'registered'", values: [] },
    active: { text: `${locked} OR disabled <> 0 OR state <> 'registered'`, values: [now, now] },
  };
  return conditions[status];
}

function hasWord(word: string): Sql {
  return { text: "search_text LIKE ? ESCAPE '!'", values: [`% ${word.replace(/[!%_]/g, "!$&")}%`] };
}

async function wordSource(reader: Reader, word: string): Promise<Source> {
  const where = { text: "term >= ? AND term < ? AND shared < ?", values: [word, `${word}\u{10ffff}`, word.length] };
  const size = await countRows(reader, `search_terms WHERE ${where.text}`, where.values);
  return { from: "search_terms CROSS JOIN users", where: all([where, { text: "id = user_id", values: [] }]), size };
}

async function userSource(reader: Reader, where: Sql): Promise<Source> {
  return { from: "users", where, size: await countRows(reader, `users WHERE ${where.text}`, where.values) };
}

function narrowest(sources: Source[]): Source | undefined {
  return sources.toSorted((one, other) => one.size - other.size)[0];
}

/** Each source stands for one of the conditions. */
async function countMatches(reader: Reader, sources: Source[], conditions: Sql[]): Promise<number> {
  const source = narrowest(sources);
  if (!source) return countRows(reader, "users");
  if (sources.length === 1) return source.size;
  const where = all([source.where, ...conditions]);
  return countRows(reader, `${source.from} WHERE ${where.text}`, where.values);
}

async function readPage(reader: Reader, search: Search, conditions: Sql[], source?: Source): Promise<Account[]> {
  const key = search.byName ? "sort_key" : "updated_at";
  const direction = search.descending ? "DESC" : "ASC";
  const order = `ORDER BY ${key} ${direction}, id ${direction}`;
  const where = all(source ? [source.where, ...conditions] : conditions);
  // MATERIALIZED keeps the planner from trading the source's index for the sort index.
  const matches = source
    ? `WITH matches AS MATERIALIZED (SELECT id, ${key} FROM ${source.from} WHERE ${where.text}) SELECT id FROM matches`
    : `SELECT id FROM users WHERE ${where.text}`;
  const values = [...where.values, search.count, search.start];
  return findAccounts(reader, `id IN (${matches} ${order} LIMIT ? OFFSET ?) ${order}`, values);
}

/** Counts and pages from indexes, starting from whichever word or filter leads to the fewest users. */
export async function searchAccounts(
  reader: Reader,
  search: Search,
  now: number,
): Promise<{ total: number; accounts: Account[] }> {
  const conditions = search.words.map(hasWord);
  const sources = await Promise.all(search.words.map((word) => wordSource(reader, word)));
  if (search.userId !== undefined) {
    const where = { text: "id = ?", values: [search.userId] };
    conditions.push(where);
    sources.push(await userSource(reader, where));
  }
  let total: number;
  if (search.status === undefined) {
    total = await countMatches(reader, sources, conditions);
  } else {
    const flag = flagCondition(search.status, now);
    const flagged = await userSource(reader, all([FLAGGED, flag]));
    total = await countMatches(reader, [...sources, flagged], [...conditions, flag]);
    if (search.status === "active") {
      total = Math.max(0, (await countMatches(reader, sources, conditions)) - total);
      conditions.push({ text: `NOT (${flag.text})`, values: flag.values });
    } else {
      sources.push(flagged);
      conditions.push(flag);
    }
  }
  if (search.count === 0 || search.start >= total) return { total, accounts: [] };
  const source = total <= MOST_TO_SORT ? narrowest(sources) : undefined;
  return { total, accounts: await readPage(reader, search, conditions, source) };
}
