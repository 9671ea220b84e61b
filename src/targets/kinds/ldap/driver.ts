import {
  AndFilter,
  type Control,
  type Entry,
  EqualityFilter,
  type Filter,
  OrFilter,
  PresenceFilter,
  type SearchResult,
} from "ldapts";
import type { AccountPage, BlockAttributes, Driver, RemoteAccount, RemoteRef } from "../kind.js";
import { LdapConnection, type LdapLogin } from "./connection.js";
import { type Directory, dnKey, type Values } from "./directory.js";
import { EntryReader } from "./entries.js";
import { Listing } from "./listing.js";
import { accountReferrals, describeReferral, isResult, LdapRefusal, RESULT } from "./refusal.js";

export interface LdapSettings extends LdapLogin {
  bases: string[];
  /** The attributes that hold addresses. */
  match: string[];
  filter: Filter | undefined;
}

const ANY_ENTRY = new PresenceFilter({ attribute: "objectClass" });
/** How many accounts a check of the set-up tries. Some, such as admins, may be out of reach on purpose. */
const SAMPLE_SIZE = 10;
/** Long enough to spare a bulk change one more search for each user who has no account. */
const VISIBILITY_LASTS_MS = 2000;

/** Filters are built from objects, so an address is never read as a filter's syntax. */
export class LdapDriver implements Driver {
  /** They share one connection, and the more there are, the more share a commit here. */
  readonly concurrency: number = 96;
  private readonly valuesAsRead = new WeakMap<RemoteAccount, Values>();
  private readonly entries: EntryReader;
  private readonly listing: Listing;
  private addressesVisibleUntil = 0;

  constructor(
    private readonly connection: LdapConnection,
    private readonly settings: LdapSettings,
    private readonly directory: Directory,
  ) {
    this.entries = new EntryReader(settings, directory);
    this.listing = new Listing(connection, settings, directory, this.entries);
  }

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const results = await Promise.all(this.settings.bases.map((base) => this.search(base, this.byAddress(spellings))));
    const accounts = new Map(results.flatMap(({ accounts }) => accounts).map((account) => [account.id, account]));
    const [referral] = results.flatMap(({ referrals }) => referrals);
    if (accounts.size === 0 && referral) throw new Error(`No account was found. ${describeReferral(referral)}`);
    if (accounts.size === 0) await this.requireVisibleAddresses();
    return [...accounts.values()];
  }

  async read({ id, location }: RemoteRef): Promise<RemoteAccount | undefined> {
    const there = location === undefined ? undefined : await this.readAt(location);
    if (there?.id === id) return there;
    const { idAttribute, idIsBinary } = this.directory;
    const byId = new EqualityFilter({ attribute: idAttribute, value: idIsBinary ? Buffer.from(id, "hex") : id });
    for (const base of this.settings.bases) {
      const [account] = (await this.search(base, byId)).accounts;
      if (account?.id === id) return account;
    }
    return this.searchOutsideBases(byId);
  }

  async write(account: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const [dn, values] = [account.location, this.valuesAsRead.get(account)];
    if (!dn || !values) throw new Error("An account must be read before it is written.");
    try {
      await this.connection.use((client) => client.modify(dn, this.directory.changes(values, blockAttributes)));
    } catch (error) {
      if (!isResult(error, RESULT.insufficientAccess)) throw error;
      throw new LdapRefusal(`${error.message} The service account needs ${this.directory.writeRight}.`, error.code);
    }
  }

  async probe(): Promise<string[]> {
    const referrals: string[] = [];
    for (const base of this.settings.bases) {
      referrals.push(...(await this.search(base, this.byAddress(["lockkeeper-probe@example.invalid"]))).referrals);
    }
    await this.requireVisibleAddresses();
    return [...referrals.slice(0, 3).map(describeReferral), ...((await this.directory.warnings?.()) ?? [])];
  }

  async setupFaults(): Promise<string[]> {
    const faults = (await this.directory.setupFaults?.()) ?? [];
    for (const base of this.settings.bases) {
      const sample = await this.listing.sample(base, SAMPLE_SIZE);
      const rights = await Promise.all(sample.map(({ name }) => this.directory.mayWrite(name)));
      if (sample.length === 0) {
        const match = this.settings.match.join(" or ");
        faults.push(
          `The service account sees no account with ${match} in ${base}. Check "base", "match" and "filter", and that it may read these attributes.`,
        );
      } else if (rights.every((right) => right === false)) {
        faults.push(`The service account may not block ${sample[0]?.name}. It needs ${this.directory.writeRight}.`);
      }
    }
    return faults;
  }

  list(next?: string): Promise<AccountPage> {
    return this.listing.page(next);
  }

  async tryLogin({ name }: RemoteAccount, password: string, replica?: string): Promise<boolean> {
    const connection = new LdapConnection({
      ...this.settings,
      url: replica ?? this.settings.url,
      bindDn: name,
      password,
    });
    try {
      return await connection.use(async () => true);
    } catch (error) {
      if (isResult(error, RESULT.invalidCredentials) || this.directory.refusesLogin?.(error)) return false;
      throw error;
    } finally {
      connection.close();
    }
  }

  keepWarm(): Promise<unknown> {
    return this.connection.rootValues("1.1");
  }

  close(): void {
    this.connection.close();
  }

  /** Otherwise every search would find nothing, and every user would seem to have no account. */
  private async requireVisibleAddresses(): Promise<void> {
    if (performance.now() < this.addressesVisibleUntil) return;
    for (const base of this.settings.bases) {
      if (!(await this.listing.hidesAddresses(base))) continue;
      const match = this.settings.match.join(" or ");
      throw new Error(`The service account cannot read ${match} in ${base}. Check "match", and grant it that right.`);
    }
    this.addressesVisibleUntil = performance.now() + VISIBILITY_LASTS_MS;
  }

  private byAddress(spellings: string[]): Filter {
    const { match, filter } = this.settings;
    const { objectClass } = this.directory;
    // Exchange's proxyAddresses has this prefix.
    const values = spellings.flatMap((address) => [address, `smtp:${address}`]);
    const filters = match.flatMap((attribute) => values.map((value) => new EqualityFilter({ attribute, value })));
    const ofClass = objectClass ? [new EqualityFilter({ attribute: "objectClass", value: objectClass })] : [];
    return new AndFilter({ filters: [new OrFilter({ filters }), ...ofClass, ...(filter ? [filter] : [])] });
  }

  private async readAt(dn: string): Promise<RemoteAccount | undefined> {
    try {
      return (await this.search(dn, ANY_ENTRY, "base")).accounts[0];
    } catch (error) {
      if (isResult(error, RESULT.noSuchObject)) return undefined;
      throw error;
    }
  }

  /** An account that has left the bases counts as deleted only if the whole directory could be searched. */
  private async searchOutsideBases(byId: Filter): Promise<RemoteAccount | undefined> {
    const bases = this.settings.bases.map((base) => `,${dnKey(base)}`);
    const suffixes = await this.connection.rootValues("namingContexts");
    const ours = suffixes.filter((suffix) => bases.some((base) => base.endsWith(`,${dnKey(suffix)}`)));
    const lost = new Error(
      `The account has left "base", and the service account may not search the rest of the directory. Let it read ${this.directory.idAttribute} everywhere.`,
    );
    if (ours.length === 0) throw lost;
    for (const suffix of ours) {
      const { accounts } = await this.search(suffix, byId).catch((error: unknown) => {
        throw isResult(error, RESULT.noSuchObject, RESULT.insufficientAccess) ? lost : error;
      });
      if (accounts[0]) return accounts[0];
    }
    return undefined;
  }

  private async search(
    base: string,
    filter: Filter,
    scope: "base" | "sub" = "sub",
  ): Promise<{ accounts: RemoteAccount[]; referrals: string[] }> {
    const inquiry = this.directory.inquire?.();
    const { searchEntries, searchReferences } = await this.send(base, filter, scope, inquiry?.control);
    const referrals = accountReferrals(searchReferences);
    const accounts: RemoteAccount[] = [];
    for (const entry of searchEntries) {
      const account = this.toAccount(entry);
      // The library does not tell to which entry a control belongs, so of several each is read alone.
      if (inquiry && searchEntries.length > 1)
        accounts.push((scope === "sub" && (await this.readAt(entry.dn))) || account);
      else accounts.push(Object.assign(account, await inquiry?.loginStatusOf(entry.dn, account.state)));
    }
    return { accounts, referrals };
  }

  private send(base: string, filter: Filter, scope: "base" | "sub", control?: Control): Promise<SearchResult> {
    // With a size limit of our own, the library would take an answer that the server has cut off for a whole one.
    const options = { scope, filter, ...this.entries.wanted };
    return this.connection.use((client) => client.search(base, options, control));
  }

  private toAccount(entry: Entry): RemoteAccount {
    const { account, values } = this.entries.read(entry);
    this.valuesAsRead.set(account, values);
    return account;
  }
}
