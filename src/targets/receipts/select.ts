import { emailKey } from "../../common/email.js";
import { DAY } from "../../common/time.js";
import type { LinkedAccount } from "../../users/site.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { accountName, type NeverList, reasonToExempt } from "../matching.js";
import type { Target } from "../target.js";
import { isFollowed, isOurs, type ManagedAccount, mayBeStale } from "./managed-account.js";

/** What a target's configuration says about which accounts are blocked. */
export type Rules = NeverList &
  Pick<Target, "place" | "match" | "maxAccounts" | "restore"> & {
    kind: Pick<Target["kind"], "hidesAccounts" | "hasGlobalIds">;
  };

/** Why an account with the user's address is not blocked. */
export type Exclusion = { is: "spared"; reason: string } | { is: "late" | "over-limit" };

export interface Candidate {
  account: ManagedAccount;
  seen: RemoteAccount | undefined;
}

/** An address may go to a new person, so an account that appears later than this after a disable is not blocked. */
const NEW_ACCOUNTS_COUNT_FOR: number = 30 * DAY;

export interface Links {
  own: LinkedAccount[];
  /** The IDs of accounts that are linked to another user. */
  foreign: string[];
}

/** Whether it is linked, or was found in the way in which we search now. Otherwise it may be the wrong account. */
export function isCurrent(account: ManagedAccount, rules: Rules, address: string): boolean {
  if (account.tie) return account.tie === "linked";
  return account.place === rules.place && account.match === rules.match && account.address === emailKey(address);
}

/** Adds what a search has found to what we remember, and forgets untouched accounts that it no longer finds. */
export function withMatches(
  remembered: ManagedAccount[],
  matches: RemoteAccount[],
  rules: Rules,
  address: string,
  now: number,
): ManagedAccount[] {
  const here = { place: rules.place, match: rules.match, address: emailKey(address) };
  const earlierOf = ({ id }: RemoteAccount): ManagedAccount | undefined =>
    remembered.find(
      (one) => one.id === id && (rules.kind.hasGlobalIds || one.place === here.place || one.address === here.address),
    );
  const found = matches.map((match): ManagedAccount => {
    const earlier = earlierOf(match);
    const identity = { ...here, id: match.id, location: match.location, name: accountName(match), tie: undefined };
    if (earlier && earlier.phase !== "ended") return { ...earlier, ...identity };
    const { restoreSentAt, doubtUntil } = earlier ?? {};
    return { ...identity, phase: "untouched", changes: {}, firstSeenAt: now, restoreSentAt, doubtUntil };
  });
  const foundAgain = matches.map(earlierOf);
  const others = remembered
    .filter((one) => !foundAgain.includes(one) && one.phase !== "untouched")
    .map((one): ManagedAccount => {
      // A search that lags may not yet show an account that we have just restored.
      const isMissed = one.phase === "ended" && mayBeStale(one, now) && isCurrent(one, rules, address);
      return isMissed ? { ...one, phase: "matched", ending: undefined } : one;
    });
  return [...found, ...others];
}

/** Adds the accounts that are linked to the user to what we remember. */
export function withLinks(
  remembered: ManagedAccount[],
  links: LinkedAccount[],
  address: string,
  now: number,
): ManagedAccount[] {
  const live = remembered.filter(
    ({ id, phase }) => phase !== "ended" || !links.some(({ account_id }) => account_id === id),
  );
  const added = links
    .filter(({ account_id }) => !live.some(({ id }) => id === account_id))
    .map(({ account_id: id, location, name, place }): ManagedAccount => {
      const { restoreSentAt, doubtUntil } = remembered.find((one) => one.id === id) ?? {};
      const identity = { id, location: location ?? undefined, name, place, match: "", address: emailKey(address) };
      return { ...identity, phase: "matched", changes: {}, firstSeenAt: now, restoreSentAt, doubtUntil };
    });
  return [...live, ...added].map((account) =>
    links.some(({ account_id }) => account_id === account.id) ? { ...account, tie: "linked" } : account,
  );
}

/** Whether it counts towards `maxAccounts`. A linked account, a rehire's old account and an address card do not. */
function counts({ account, seen }: Candidate): boolean {
  if (!seen || seen.hasNoPassword || account.tie === "linked") return false;
  return isOurs(account) || seen.state === "open" || seen.state === "unknown";
}

/** For each of a user's accounts, in their order: why it is not to be blocked, if it is not. */
export function exclusions(
  candidates: Candidate[],
  rules: Rules,
  disabledAt: number | null,
): (Exclusion | undefined)[] {
  const own = candidates.map(({ account, seen }): Exclusion | undefined => {
    const reason = seen && reasonToExempt(rules, seen);
    if (reason) return { is: "spared", reason };
    const isFurther = candidates.some((other) => other.account.firstSeenAt < account.firstSeenAt);
    const isLate = disabledAt !== null && account.firstSeenAt > disabledAt + NEW_ACCOUNTS_COUNT_FOR;
    return isFurther && isLate && !isFollowed(account) && account.tie !== "linked" ? { is: "late" } : undefined;
  });
  const counted = candidates.filter((candidate, index) => !own[index] && counts(candidate));
  if (counted.length <= rules.maxAccounts) return own;
  const needsNewBlock = ({ account, seen }: Candidate): boolean =>
    account.tie !== "linked" && !isOurs(account) && !!seen && seen.state !== "blocked";
  return candidates.map(
    (candidate, index) => own[index] ?? (needsNewBlock(candidate) ? { is: "over-limit" } : undefined),
  );
}
