import { LIMITS } from "../api/limits.js";
import { foldCase, truncate } from "../common/text.js";
import type { Profile } from "./account.js";

export type TermRow = { term: string; user_id: string; shared: number };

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
    .map((word) => truncate(word, LIMITS.email));
}

export function sortKey(profile: Profile): string {
  return truncate(simplify(profile.profileName).trim(), LIMITS.profileText);
}

/** The words by whose start a user is found, each after a space. A word that starts another adds nothing. */
export function searchText({ email, firstName, lastName, profileName, userName }: Profile): string {
  const names = `${firstName} ${lastName} ${profileName} ${userName}`;
  // A word also starts after a hyphen, a bracket or a quotation mark.
  const parts = names.replace(/[-("“]/g, " ");
  const words = searchWords(`${email} ${names} ${parts === names ? "" : parts}`).sort();
  return words.map((word, index) => (words[index + 1]?.startsWith(word) ? "" : ` ${word}`)).join("");
}

/**
 * A user's rows in the search index. `shared` is how far a term repeats the user's previous one. Of a user's terms
 * with some prefix, just one has `shared` below the prefix's length, so counting users needs no DISTINCT.
 */
export function termRows(userId: string, text: string): TermRow[] {
  const terms = text.split(" ").slice(1);
  return terms.map((term, index) => {
    const previous = terms[index - 1] ?? "";
    let shared = 0;
    while (shared < previous.length && previous[shared] === term[shared]) shared++;
    return { term, user_id: userId, shared };
  });
}
