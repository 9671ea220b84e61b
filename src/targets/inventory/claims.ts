import { emailKey } from "../../common/email.js";
import { foldCase } from "../../common/text.js";
import { isNeverBlocked } from "../matching.js";
import { isOurs } from "../receipts/block.js";
import type { Rules } from "../rules.js";
import { type AccountRow, addressKeysOf, DROPPED, NO_OWNER } from "./account-rows.js";
import { type Facts, ownAccounts } from "./facts.js";

// Decides which accounts without an owner become a user's. It reads and writes nothing.

export interface Claim {
  account: AccountRow;
  matchedBy: "address" | "login-name";
  /** The key of the address that it rests on. */
  address: string | null;
}

export interface Claims {
  claims: Claim[];
  /** The open accounts that their address would make theirs, were it not for `maxAccounts`. */
  overLimit: AccountRow[];
}

export function withClaim(row: AccountRow, userId: string, claim: Omit<Claim, "account">, now: number): AccountRow {
  const ownership = { owner_id: userId, matched_by: claim.matchedBy, matched_address: claim.address, owned_since: now };
  return { ...row, ...NO_OWNER, ...ownership };
}

/** Whether this account still exists and no longer has the address, which may then be someone else's. */
export function hasGivenUp(account: AccountRow, addressKey: string): boolean {
  return account.state !== "gone" && JSON.parse(account.former_addresses).includes(addressKey);
}

/** A linked account, an address card, one that has vanished, and one that someone else has blocked do not count. */
function countsTowardsLimit({ reasons }: Facts, account: AccountRow): boolean {
  const hasVanished = account.state === "gone" || account.digest === DROPPED;
  if (account.link_id !== null || account.no_password || isNeverBlocked(account.exempt) || hasVanished) return false;
  return (
    account.state === "open" || reasons.some(({ row, block }) => row.account_key === account.id && isOurs(block.state))
  );
}

function byAddress(rules: Rules, facts: Facts, free: AccountRow[], address: string): Claims {
  const own = ownAccounts(facts).filter(({ target }) => target === rules.name);
  if (own.some((account) => hasGivenUp(account, address))) return { claims: [], overLimit: [] };
  const hasIt = (account: AccountRow): boolean => addressKeysOf(account).includes(address);
  const all = free.filter(hasIt);
  // An ignored account is taken for theirs only where no other has the address.
  const isAlone = own.filter(hasIt).length + all.length === 1;
  const found = all.filter(({ ignored }) => !ignored || isAlone);
  const counted = [...own.filter(hasIt), ...found].filter((account) => countsTowardsLimit(facts, account));
  const isOver = counted.length > rules.maxAccounts;
  const overLimit = isOver ? found.filter(({ state, exempt }) => state === "open" && !exempt) : [];
  const taken = found.filter((account) => !overLimit.includes(account));
  return { claims: taken.map((account) => ({ account, matchedBy: "address", address })), overLimit };
}

function byLoginName({ matchLogin }: Rules, { accounts, userId }: Facts, free: AccountRow[]): Claim[] {
  const sources = [...accounts.values()].filter(({ target, owner_id }) => target === matchLogin && owner_id !== null);
  return free.flatMap((account): Claim[] => {
    const [first, ...others] = sources.filter(({ first_login }) => first_login === foldCase(account.login_name));
    if (!first?.first_login || account.addresses !== "[]") return [];
    const isOnlyTheirs = [first, ...others].every(({ owner_id }) => owner_id === userId);
    return isOnlyTheirs ? [{ account, matchedBy: "login-name", address: first.matched_address }] : [];
  });
}

/** With `addressMayBeReused`, their address makes no further account theirs. */
export function claimsOf(rules: Rules, facts: Facts, addressMayBeReused: boolean): Claims {
  if (facts.address === null) return { claims: [], overLimit: [] };
  const free = [...facts.accounts.values()].filter(
    ({ id, target, owner_id, state }) =>
      target === rules.name && owner_id === null && state !== "gone" && !facts.dismissed.has(id),
  );
  const { claims, overLimit } = byAddress(rules, facts, addressMayBeReused ? [] : free, emailKey(facts.address));
  return { claims: [...claims, ...byLoginName(rules, facts, free)], overLimit };
}
