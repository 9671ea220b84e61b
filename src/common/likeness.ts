import { emailKey } from "./email.js";
import { foldCase, truncate } from "./text.js";

// How accounts are compared with people. The results are stored, so a change to them needs a migration.

/** A login name with more parts is no person's. */
const MAX_PARTS = 8;
const MAX_TERM = 200;
const MAX_WORDS = 8;

/** Without letter case or Latin accents, which a login name or a directory often leaves out. */
function plain(text: string): string {
  const folded = foldCase(text);
  return /^[ -~]*$/.test(folded) ? folded : folded.normalize("NFD").replace(/[\u0300-\u036f]/g, "");
}

/** The parts of a login name, or of an address before the `@`. */
export function loginParts(login: string): string[] {
  return plain(login.replace(/@[^@]*$/, ""))
    .split(/[._-]/)
    .filter(Boolean);
}

/** The same for "Emma Evans", "EVANS, Emma" and "Emma Evans (admin)". */
export function nameKey(firstName: string, lastName: string): string {
  const words = plain(`${firstName} ${lastName}`.replace(/\([^()]*\)/g, " ")).match(/[\p{L}\p{N}\p{M}']+/gu) ?? [];
  return [...new Set(words)].sort().join(" ");
}

// A term is what `account_terms` finds an account by.

export function addressTerm(address: string): string {
  return `a ${emailKey(address)}`;
}

export function nameTerm(key: string): string {
  return `n ${truncate(key, MAX_TERM)}`;
}

export function loginTerm(parts: string[]): string {
  return `l ${truncate(parts.join("."), MAX_TERM)}`;
}

/** One term for each login name that this one is like: it has all of that one's parts in order, and at most one more. */
export function termsOfLogin(login: string): string[] {
  const parts = loginParts(login);
  if (parts.length === 0 || parts.length > MAX_PARTS) return [];
  const shorter = parts.length > 1 ? parts.map((_, index) => parts.toSpliced(index, 1)) : [];
  return [...new Set([parts, ...shorter].map(loginTerm))];
}

export function wordTerm(word: string): string {
  return `w ${word}`;
}

/** The terms by which a search for a person finds an account in the last scan, and a plan finds it as a look-alike. */
export function termsOfListed(account: { login_name: string; name_key: string; search_text: string }): string[] {
  // A DN's parts say nothing of the person.
  const words = account.search_text
    .split(" ")
    .flatMap((word) => (word === "" || word.includes("=") ? [] : word.replace(/@.*/, "")));
  const name = account.name_key ? [nameTerm(account.name_key)] : [];
  return [...termsOfLogin(account.login_name), ...name, ...[...new Set(words)].slice(0, MAX_WORDS).map(wordTerm)];
}
