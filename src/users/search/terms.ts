import { LIMITS } from "../../api/limits.js";
import { foldCase, truncate } from "../../common/text.js";
import type { Profile } from "../user.js";

export type Searchable = { id: string; search_text: string; sort_key: string };
export type TermRow = { term: string; user_id: string; shared: number; starts: string; user_sort_key: string };

// PostgreSQL refuses an index entry over 2,704 bytes. A user whose names passed that could not even be locked.
const LONGEST_TERM = 128;
const SEARCH_TEXT_BYTES = 1500;

/** Letters and quotes that Unicode does not take apart, as people type them. */
const PLAIN: Record<string, string> = {
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ı: "i",
  ħ: "h",
  æ: "ae",
  œ: "oe",
  þ: "th",
  "‘": "'",
  "’": "'",
  ʼ: "'",
  "“": '"',
  "”": '"',
};

/** Without letter case or Latin accents. Done here, not in SQL, so that both stores agree. */
function simplify(text: string): string {
  const folded = foldCase(text);
  if (/^[ -~]*$/.test(folded)) return folded;
  return folded
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC")
    .replace(/[øłđðıħæœþ‘’ʼ“”]/g, (character) => PLAIN[character] ?? character);
}

export function searchWords(text: string): string[] {
  return simplify(text)
    .split(/\s+/)
    .filter(Boolean)
    .map((word) => truncate(word, LONGEST_TERM));
}

export function startOf(word: string): string {
  return truncate(word, 3);
}

export function sortKey(profile: Profile): string {
  return truncate(simplify(profile.profileName).trim(), LIMITS.name);
}

/** The words by whose start a user is found, each after a space. A word that starts another adds nothing. */
export function searchText({ email, firstName, lastName, profileName, userName }: Profile): string {
  const names = `${firstName} ${lastName} ${profileName} ${userName}`;
  // A word also starts after a hyphen, a bracket or a quotation mark.
  const parts = names.replace(/[-("“]/g, " ");
  let bytes = 0;
  const fits = (word: string): boolean => {
    bytes += Buffer.byteLength(word) + 1;
    return bytes <= SEARCH_TEXT_BYTES;
  };
  const words = searchWords(`${email} ${names} ${parts === names ? "" : parts}`)
    .filter(fits)
    .sort();
  return words.map((word, index) => (words[index + 1]?.startsWith(word) ? "" : ` ${word}`)).join("");
}

/**
 * A user's rows in the search index. `shared` is how far a term repeats the user's previous one. Of a user's terms
 * with some prefix, just one has `shared` below the prefix's length, so counting users needs no DISTINCT.
 * `starts` has the start of each of the user's terms, so that further words rule users out without reading them.
 */
export function termRows(user: Searchable): TermRow[] {
  const terms = user.search_text.split(" ").slice(1);
  const starts = [...new Set(terms.map(startOf))].map((start) => ` ${start}`).join("");
  return terms.map((term, index) => {
    const previous = terms[index - 1] ?? "";
    let shared = 0;
    while (shared < previous.length && previous[shared] === term[shared]) shared++;
    return { term, user_id: user.id, shared, starts, user_sort_key: user.sort_key };
  });
}
