import { emailKey } from "../../common/email.js";
import { termsOfLogin } from "../../common/likeness.js";
import { foldCase } from "../../common/text.js";
import { type AccountRow, addressKeysOf } from "./account-rows.js";
import { type Facts, loginTermsOf } from "./facts.js";

// Decides which accounts may be a user's, so that a person must say. It reads and writes nothing.

export const SIGNS = {
  address: "It has their address.",
  "account-address": "It has the address of one of their accounts.",
  "former-address": "It has an address that they had before.",
  "login-name": "Its login name is like theirs.",
  name: "It has their first and last name.",
} as const;

/** Why an account may be a user's. */
export type Sign = keyof typeof SIGNS;

/** What an account is compared with. */
interface Profile {
  facts: Facts;
  own: AccountRow[];
  loginTerms: string[];
}

/** A surname alone is no other name. After a wedding, the user's own accounts may show the new one. */
function showsOtherNames({ name_key }: AccountRow, { facts, own }: Profile): boolean {
  const words = name_key.split(" ").filter(Boolean);
  const names = [facts.name, ...own.map((account) => account.name_key)];
  return !names.some((name) => words.every((word) => name.split(" ").includes(word)));
}

function hasOneOf(account: AccountRow, addresses: string[]): boolean {
  const keys = addressKeysOf(account);
  return addresses.some((address) => keys.includes(emailKey(address)));
}

function signByAddress(account: AccountRow, { facts, own }: Profile): Sign | undefined {
  if (hasOneOf(account, [facts.address ?? ""])) return "address";
  if (account.owner_id !== null) return undefined;
  if (hasOneOf(account, own.flatMap(addressKeysOf))) return "account-address";
  return hasOneOf(account, facts.formerAddresses) ? "former-address" : undefined;
}

function signByLikeness(account: AccountRow, profile: Profile): Sign | undefined {
  if (!account.listed || account.matched_by === "link" || showsOtherNames(account, profile)) return undefined;
  const isLoginAlike = termsOfLogin(account.login_name).some((term) => profile.loginTerms.includes(term));
  const hasTheirNames = account.name_key.includes(" ") && account.name_key === profile.facts.name;
  // It went to its owner by way of an account that may be this user's by now.
  const followsTheirs =
    account.matched_by === "login-name" &&
    profile.own.some(({ first_login }) => first_login === foldCase(account.login_name));
  if (account.owner_id !== null && !hasTheirNames && !followsTheirs) return undefined;
  if (isLoginAlike) return "login-name";
  // A scan may have imported a user for their second account, once their own user had given its address up.
  if (account.owner_id !== null) return hasOneOf(account, profile.facts.formerAddresses) ? "former-address" : undefined;
  return hasTheirNames ? "name" : undefined;
}

/** The possible accounts at one target, open or not. `own` has the user's accounts at all targets. */
export function possibleAccounts(
  target: string,
  facts: Facts,
  own: AccountRow[],
): { account: AccountRow; sign: Sign }[] {
  const others = [...facts.accounts.values()].filter(
    (account) =>
      account.target === target &&
      !own.some(({ id }) => id === account.id) &&
      !facts.dismissed.has(account.id) &&
      !account.ignored &&
      account.exempt === null,
  );
  if (others.length === 0) return [];
  const profile = { facts, own, loginTerms: loginTermsOf(facts, own) };
  return others.flatMap((account) => {
    const sign = signByAddress(account, profile) ?? signByLikeness(account, profile);
    return sign ? [{ account, sign }] : [];
  });
}
