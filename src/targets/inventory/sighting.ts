import { hash } from "node:crypto";
import { LIMITS } from "../../api/limits.js";
import { emailKey, isEmail } from "../../common/email.js";
import { nameKey } from "../../common/likeness.js";
import { cleanText, foldCase, illegalCharacter } from "../../common/text.js";
import { guessNames } from "../../users/names.js";
import { searchWords } from "../../users/search/terms.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { accountName, exemptionOf } from "../matching.js";
import type { Rules } from "../rules.js";
import type { Target } from "../target.js";
import {
  type AccountRow,
  accountKey,
  addressesOf,
  addressKeysOf,
  blockKey,
  type Identity,
  isAtFormerSystem,
  NO_OWNER,
} from "./account-rows.js";

// Turns what a target shows of an account into its row. It reads and writes nothing.

const MAX_ADDRESSES = 100;
/** With a longer ID, an index entry could pass PostgreSQL's limit. */
const MAX_ID_BYTES = 1000;

type Names = Pick<Identity, "first_name" | "last_name" | "name_key">;

/** A system's own admins may block with only some of our attributes. An account that does not say counts as open. */
export function stateOf({ state, mayLogIn }: RemoteAccount): "open" | "blocked" {
  return state === "blocked" || (state === "partly-blocked" && !mayLogIn) ? "blocked" : "open";
}

export function digestOf(target: Target, account: RemoteAccount): string {
  const { name, location, loginName, addresses, person } = account;
  const read = [name, location, loginName, addresses, person, exemptionOf(target, account)];
  return hash("sha256", JSON.stringify(read), "base64").slice(0, 16);
}

function namesOf({ person = {} }: RemoteAccount, login: string, address: string | undefined): Names {
  const [firstName = "", lastName = ""] = [person.firstName, person.lastName].map((name = "") =>
    cleanText(name, LIMITS.name),
  );
  const displayName = cleanText(person.displayName ?? "", LIMITS.profileText);
  const guessed = guessNames(displayName, address ?? login);
  // Many directories have only the surname as a field of its own, and the whole name in cn.
  const surnameIsPart = firstName || (lastName !== guessed.firstName && !lastName.includes(" "));
  // A required field is often filled with the login name, which says nothing of the person.
  const shown = (name: string): string => (foldCase(name) === foldCase(login) || name.includes("@") ? "" : name);
  const hasBoth = shown(firstName) && shown(lastName);
  return {
    first_name: firstName || guessed.firstName,
    last_name: (surnameIsPart && lastName) || guessed.lastName,
    name_key: nameKey(hasBoth ? firstName : shown(displayName) || shown(firstName), shown(lastName)),
  };
}

/** `names` stand in where the target was not asked for them. */
export function toIdentity(target: Target, account: RemoteAccount, names?: Names): Identity {
  if (Buffer.byteLength(account.id) > MAX_ID_BYTES || illegalCharacter(account.id))
    throw new Error("An account has an ID that is too long, or that holds a control character.");
  const login = cleanText(account.loginName ?? account.name, LIMITS.profileText);
  const byKey = new Map(account.addresses.map((address) => [emailKey(address), address.trim()]));
  const addresses = [...byKey.values()].filter(isEmail).slice(0, MAX_ADDRESSES);
  const { first_name, last_name, name_key } = names ?? namesOf(account, login, addresses[0]);
  return {
    account_id: account.id,
    state: stateOf(account),
    name: accountName(account),
    // A location that cannot be stored is no loss, since the ID finds the account too.
    location: account.location === undefined || illegalCharacter(account.location) ? null : account.location,
    // A DN is no login name, and every search for "uid" would find it.
    login_name: account.loginName === undefined && account.name === account.location ? "" : login,
    first_name,
    last_name,
    name_key,
    addresses: JSON.stringify(addresses),
    exempt: exemptionOf(target, account) ?? null,
  };
}

/** At another system, the same ID is the same account only with the same name, or with the address that made it theirs. */
export function isStranger(rules: Rules, stored: AccountRow, seen: Pick<Identity, "name" | "addresses">): boolean {
  if (!isAtFormerSystem(rules, stored) || stored.name === seen.name) return false;
  return stored.matched_by !== "address" || !addressKeysOf(seen).includes(stored.matched_address ?? "");
}

function formerAddresses(stored: AccountRow, seen: Identity): string {
  if (stored.owner_id === null || stored.addresses === seen.addresses) return stored.former_addresses;
  const present = addressKeysOf(seen);
  const had = new Set<string>([...JSON.parse(stored.former_addresses), ...addressKeysOf(stored)]);
  // The oldest are kept, so that a flood of changes does not hide the real one.
  return JSON.stringify([...had].filter((key) => !present.includes(key)).slice(0, MAX_ADDRESSES));
}

/** The row of an account after it was seen. Its owner stays, whatever else has changed. */
export function withIdentity(rules: Rules, given: AccountRow | undefined, seen: Identity): AccountRow {
  const stored = given && !isStranger(rules, given, seen) ? given : undefined;
  const { name, login_name, first_name, last_name, account_id } = seen;
  return {
    id: accountKey(rules.name, account_id),
    target: rules.name,
    block_key: blockKey(rules, account_id),
    listed: 0,
    no_password: 0,
    ...NO_OWNER,
    ...stored,
    ...seen,
    system_id: rules.systemId,
    digest: "",
    first_login: stored?.first_login || foldCase(login_name),
    former_addresses: stored ? formerAddresses(stored, seen) : "[]",
    search_text: searchWords([name, login_name, first_name, last_name, ...addressesOf(seen)].join(" ")).join(" "),
  };
}

/** The row of an account after a search or a read, which show less than a scan does. */
export function withRead(target: Target, stored: AccountRow | undefined, account: RemoteAccount): AccountRow {
  const seen = toIdentity(target, account, stored?.listed ? stored : undefined);
  const no_password = Number(account.hasNoPassword ?? false);
  const compared = ["name", "location", "login_name", "addresses", "exempt"] as const;
  if (stored?.system_id !== target.systemId || compared.some((column) => stored[column] !== seen[column]))
    return { ...withIdentity(target, stored, seen), no_password };
  return stored.state === seen.state && stored.no_password === no_password
    ? stored
    : { ...stored, state: seen.state, no_password };
}
