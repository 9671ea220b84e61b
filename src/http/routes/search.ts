import { invalid } from "../../api/faults.js";
import { SearchQuery, SearchResponse, STATUS_FILTERS } from "../../api/search.js";
import { groupBy } from "../../common/group-by.js";
import { quote } from "../../common/text.js";
import type { Reader } from "../../db/database.js";
import { ownedAccountsByWord } from "../../targets/inventory/owners.js";
import { formerOwnersOf } from "../../users/addresses.js";
import { parseUserId } from "../../users/identity.js";
import { findByEmail, findUsers } from "../../users/queries.js";
import { type Search, searchUsers } from "../../users/search/search.js";
import { searchText, searchWords } from "../../users/search/terms.js";
import type { Site } from "../../users/site.js";
import { snapshot } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";
import { toSearchItem } from "../present.js";
import { answers, type Route, route } from "../route.js";

const MOST_WORDS = 10;

function toSearch(query: SearchQuery): Search {
  const byName = query.sortBy !== undefined && query.sortBy !== "com.soa.sort.order.updated";
  const descending = query.sort === undefined ? !byName : query.sort === "desc";
  const search: Search = { words: [], byName, descending, start: query.start ?? 0, count: query.count ?? 20 };
  for (const word of new Set(searchWords(query.q ?? ""))) {
    if (word.startsWith("type:")) {
      if (word !== "type:user") throw invalid(`q asks for ${quote(word)}, but only type:user can be searched.`);
    } else if (word.startsWith("status:")) {
      const status = STATUS_FILTERS.find((filter) => word === `status:${filter}`);
      if (!status || search.status) throw invalid(`q may have one of: status:${STATUS_FILTERS.join(", status:")}.`);
      search.status = status;
    } else {
      search.words.push(word);
    }
  }
  if (search.words.length > MOST_WORDS) throw invalid(`q may have at most ${MOST_WORDS} words.`);
  return search;
}

function hasStatus({ status, state }: User, wanted: Search["status"], now: number): boolean {
  const { Locked: locked, Disabled: disabled, DisableDate } = snapshot(status, now);
  const pending = state !== "registered";
  return (
    !wanted ||
    { locked, disabled, pending, scheduled: DisableDate !== undefined, active: !locked && !disabled && !pending }[
      wanted
    ]
  );
}

/** Those whom a search finds only with the help of their accounts at the targets. */
async function accountOwners(db: Reader, { words, status }: Search, now: number): Promise<string[]> {
  const accounts = (await Promise.all(words.map((word) => ownedAccountsByWord(db, word)))).flat();
  const byOwner = groupBy(accounts, ({ owner_id }) => owner_id ?? "");
  const owners = accounts.length === 0 ? [] : await findUsers(db, `id ${db.dialect.anyOf}`, [[...byOwner.keys()]]);
  const hasAll = (text: string): boolean => words.every((word) => text.includes(` ${word}`));
  const withAccounts = (user: User): string =>
    [searchText(user), ...(byOwner.get(user.id) ?? []).map(({ search_text }) => search_text)].join(" ");
  // An address may be spelt with the other form of its domain, so a single word needs no second look.
  const isFound = (user: User): boolean => words.length === 1 || hasAll(withAccounts(user));
  return owners
    .filter((one) => !hasAll(searchText(one)) && isFound(one) && hasStatus(one, status, now))
    .map(({ id }) => id);
}

/** A single word may be a UserID, which is often all that an alert gives, or an address that someone had before. */
async function find({ db, tenant }: Site, search: Search, q: string, now: number): ReturnType<typeof searchUsers> {
  const word = (search.words.length === 1 && q.split(/\s+/).find((part) => /^(?!type:|status:)./i.test(part))) || "";
  const userId = parseUserId(word, tenant);
  const owner = word.includes("@") ? await findByEmail(db, word) : undefined;
  const ids = userId ? [userId] : word.includes("@") ? (await formerOwnersOf(db, [word], now)).map(({ id }) => id) : [];
  const named = ids.length === 0 ? [] : await findUsers(db, `id ${db.dialect.anyOf} ORDER BY id`, [ids]);
  // The index holds an address as it was stored, which may be the other form of its domain.
  if (named.length === 0 && owner)
    return searchUsers(db.background, { ...search, words: searchWords(owner.email) }, now);
  if (named.length === 0)
    return searchUsers(db.background, { ...search, also: await accountOwners(db.background, search, now) }, now);
  // The present owner comes first, since a script may take the first that it finds.
  const all = owner ? [owner, ...named.filter(({ id }) => id !== owner.id)] : named;
  const found = all.filter((user) => hasStatus(user, search.status, now));
  return { total: found.length, users: found.slice(search.start, search.start + search.count) };
}

export const searchRoutes: Route[] = [
  route({
    id: "searchUsers",
    summary: "Search users",
    method: "GET",
    path: "/api/search",
    access: "admin",
    query: SearchQuery,
    answer: answers.json(SearchResponse),
    async handle({ site, query }) {
      const search = toSearch(query);
      const now = site.clock();
      const { total, users } = await find(site, search, query.q ?? "", now);
      const item = users.map((user) => toSearchItem(user, now));
      const paging = { startIndex: search.start, itemsPerPage: search.count, totalResults: total };
      return { channel: { title: "Search Results", ...paging, item } };
    },
  }),
];
