import { emailKey } from "../../common/email.js";
import { type AccountRow, accountKey, addressKeysOf } from "../inventory/account-rows.js";
import { addAccounts, addressesToSearch, type Facts, type Lookup, lookupFor, ownAccounts } from "../inventory/facts.js";
import { withRead } from "../inventory/sighting.js";
import type { RemoteAccount } from "../kinds/kind.js";
import { findByAddresses } from "../matching.js";
import { causeOf, readAccount, type StepContext } from "./account-steps.js";
import { type Action, type Plan, plan } from "./plan.js";
import { applyPolicy, type Wishes } from "./policy.js";
import { accountOfReason } from "./reason-account.js";
import type { KeyedBlock, Reason } from "./reasons.js";

export interface SurveyContext extends Pick<StepContext, "target" | "driver" | "ledger"> {
  /** Reads stored accounts, and the blocks of those with the given IDs. */
  lookUp(lookup: Lookup, accountIds: string[]): Promise<{ accounts: AccountRow[]; blocks: KeyedBlock[] }>;
}

/** The result of reading one account. `seen` is undefined if the target does not show it. */
export type Reading = { seen: RemoteAccount | undefined } | { failure: string };

/** Beyond these, further addresses and possible accounts are judged by what the store has of them. */
const MAX_SEARCHED_ADDRESSES = 10;
const MAX_QUESTIONS_READ = 20;
/** An account that is found can have an address that finds another. */
const MAX_ROUNDS = 3;

/** Brings the facts about one user up to date at the target, and makes the plan. It writes nothing there. */
export class Survey {
  /** By the key of the account's block. */
  private readonly readings = new Map<string, Reading>();
  searchFailure: string | undefined;
  private readonly searched = new Set<string>();
  private readonly lookedUp = { terms: new Set<string>(), ids: new Set<string>() };
  private readonly found = new Map<string, RemoteAccount>();

  constructor(
    private readonly context: SurveyContext,
    private readonly facts: Facts,
    private readonly wishes: Wishes,
    private readonly addressMayBeReused: boolean,
  ) {}

  async run(): Promise<Plan> {
    let own = ownAccounts(this.facts);
    for (let round = 1; ; round++) {
      if (this.facts.address !== null) await this.lookUp(own, await this.search(own));
      this.forgetUnfound();
      let result = this.plan();
      if (await this.readAll(result.actions)) result = this.plan();
      own = [...ownAccounts(this.facts), ...result.claims.map(({ account }) => account)];
      const isComplete = this.facts.address === null || (this.unsearched(own).length === 0 && this.isLookedUp(own));
      if (isComplete || round === MAX_ROUNDS) return result;
    }
  }

  accountOf(reason: Reason): AccountRow {
    return accountOfReason(this.context.target, reason, this.facts.accounts);
  }

  async read(account: AccountRow): Promise<Reading> {
    const reading = this.readings.get(account.block_key) ?? (await this.readAnew(account));
    this.readings.set(account.block_key, reading);
    return reading;
  }

  private plan(): Plan {
    const { target } = this.context;
    // An account of theirs that cannot be read may have given their address up.
    const isUnread = ({ block_key, id }: AccountRow): boolean =>
      "failure" in (this.readings.get(block_key) ?? {}) && !this.found.has(id);
    const addressMayBeReused = this.addressMayBeReused || ownAccounts(this.facts).some(isUnread);
    return applyPolicy(plan(target, this.facts, addressMayBeReused), target, this.facts, this.wishes);
  }

  /** An account without an owner that only an earlier search has found is out of the target's scope if this one has not. */
  private forgetUnfound(): void {
    const { target, ledger } = this.context;
    for (const account of this.searchFailure ? [] : this.facts.accounts.values()) {
      const isInList = account.listed && account.system_id === target.systemId;
      if (account.target !== target.name || account.owner_id !== null || isInList || this.found.has(account.id))
        continue;
      const wasSearchedFor = addressKeysOf(account).some((key) => this.searched.has(key));
      if (!wasSearchedFor || this.facts.reasons.some(({ row }) => row.account_key === account.id)) continue;
      this.facts.accounts.delete(account.id);
      ledger.noteSighting(account.id, undefined);
    }
  }

  private unsearched(own: AccountRow[]): string[] {
    const wanted = addressesToSearch(this.facts, own).slice(0, MAX_SEARCHED_ADDRESSES);
    return this.searchFailure ? [] : wanted.filter((address) => !this.searched.has(emailKey(address)));
  }

  private isLookedUp(own: AccountRow[]): boolean {
    const { target } = this.context;
    const ids = own.flatMap((row) => (row.target === target.name ? row.account_id : []));
    const { terms } = lookupFor(target, this.facts, own);
    return ids.every((id) => this.lookedUp.ids.has(id)) && terms.every((term) => this.lookedUp.terms.has(term));
  }

  /** After a failure, the accounts that are known already are still kept blocked. */
  private async search(own: AccountRow[]): Promise<RemoteAccount[]> {
    const addresses = this.unsearched(own);
    for (const address of addresses) this.searched.add(emailKey(address));
    return findByAddresses(this.context.driver, addresses).catch((error: unknown) => {
      this.searchFailure = causeOf(error);
      return [];
    });
  }

  /** Adds what the store has on the accounts that were found, and on those that are like the user's. */
  private async lookUp(own: AccountRow[], found: RemoteAccount[]): Promise<void> {
    const { target, ledger } = this.context;
    const fresh = found.map((account) => withRead(target, undefined, account));
    // Those with the user's address are about to be theirs. Taking them in now saves a round.
    const likelyOwn = [
      ...own,
      ...fresh.filter((row) => addressKeysOf(row).includes(emailKey(this.facts.address ?? ""))),
    ];
    const lookup = { ...lookupFor(target, this.facts, likelyOwn), keys: fresh.map(({ id }) => id) };
    const ids = likelyOwn.concat(fresh).flatMap((row) => (row.target === target.name ? row.account_id : []));
    const { accounts, blocks } = await this.context.lookUp(lookup, ids);
    for (const term of lookup.terms) this.lookedUp.terms.add(term);
    for (const id of ids) this.lookedUp.ids.add(id);
    addAccounts(this.facts, accounts);
    ledger.know(blocks);
    for (const [index, account] of found.entries()) {
      const key = accountKey(target.name, account.id);
      const stored = this.facts.accounts.get(key);
      this.found.set(key, account);
      this.facts.accounts.set(key, (!stored && fresh[index]) || withRead(target, stored, account));
      ledger.noteSighting(key, account);
    }
  }

  /** Resolves to whether that has changed any fact. */
  private async readAll(actions: Action[]): Promise<boolean> {
    const questions = actions.filter((action) => action.do === "ask").slice(0, MAX_QUESTIONS_READ);
    const concerned = [...actions.filter((action) => action.do === "block" || action.do === "spare"), ...questions];
    let hasChanged = false;
    for (const { account } of concerned) {
      const reading = await this.read(account);
      hasChanged ||= "failure" in reading || this.facts.accounts.get(account.id) !== account;
    }
    return hasChanged;
  }

  private async readAnew(account: AccountRow): Promise<Reading> {
    const { target, ledger } = this.context;
    const found = this.found.get(account.id);
    // Only a read by ID proves a block. A search may be older, and may show less.
    if (found?.state === "open" && ledger.blockOf(account).phase === "none") return { seen: found };
    try {
      const seen = await readAccount(this.context, account);
      if (this.facts.accounts.get(account.id) === account) {
        this.facts.accounts.set(account.id, seen ? withRead(target, account, seen) : { ...account, state: "gone" });
        ledger.noteSighting(account.id, seen);
      }
      return { seen };
    } catch (error) {
      return { failure: causeOf(error) };
    }
  }
}
