import {
  AndFilter,
  type Entry,
  type Filter,
  FilterParser,
  NotFilter,
  OrFilter,
  PresenceFilter,
  type SearchResult,
} from "ldapts";
import type { AccountPage, RemoteAccount } from "../kind.js";
import type { LdapConnection } from "./connection.js";
import type { Directory } from "./directory.js";
import type { EntryReader } from "./entries.js";
import { accountReferrals, describeReferral } from "./refusal.js";

/** Under the limits that servers have by default: 500 at OpenLDAP, and 1,000 at Active Directory. */
const PAGE = 500;
const NAMES = ["givenName", "sn", "displayName", "cn"];

/** Lists a directory's accounts. The server keeps the position, so one list runs at a time on a connection. */
export class Listing {
  private pages: AsyncGenerator<SearchResult> | undefined;

  constructor(
    private readonly connection: LdapConnection,
    private readonly settings: { bases: string[]; match: string[]; filter: Filter | undefined },
    private readonly directory: Directory,
    private readonly entries: EntryReader,
  ) {}

  /** The cursor is the index of the base that is being read. */
  async page(next?: string): Promise<AccountPage> {
    const [index, { bases }, { wanted }] = [Number(next ?? 0), this.settings, this.entries];
    if (next === undefined) this.pages = undefined;
    const attributes = [...wanted.attributes, ...NAMES];
    const options = { ...wanted, attributes, filter: this.filter(), paged: { pageSize: PAGE } };
    const { done, value } = await this.connection.use((client) => {
      this.pages ??= client.searchPaginated(bases[index] ?? "", options);
      return this.pages.next();
    });
    if (done) {
      this.pages = undefined;
      return { accounts: [], next: index + 1 < bases.length ? String(index + 1) : undefined };
    }
    const [referral] = accountReferrals(value.searchReferences);
    if (referral) throw new Error(describeReferral(referral));
    const accounts = value.searchEntries.map((entry) => this.toAccount(entry));
    for (const account of accounts.filter(({ state }) => state === "partly-blocked"))
      account.mayLogIn = (await this.directory.stopsLogin?.(account.blockAttributes)) === false;
    return { accounts, next: String(index) };
  }

  /** Some accounts that have an address, without the service account. */
  async sample(base: string, sizeLimit: number): Promise<RemoteAccount[]> {
    const options = { ...this.entries.wanted, filter: this.filter(this.hasAddress()), sizeLimit };
    const { searchEntries } = await this.connection.use((client) => client.search(base, options));
    return searchEntries.map((entry) => this.toAccount(entry)).filter(({ isServiceAccount }) => !isServiceAccount);
  }

  /** Whether there are accounts whose addresses the service account may not search or read. */
  async hidesAddresses(base: string): Promise<boolean> {
    const sample = await this.sample(base, 2);
    if (sample.length > 0) return sample.every(({ addresses }) => addresses.length === 0);
    const exists = async (more?: Filter): Promise<boolean> => {
      const options = { filter: this.filter(more), attributes: ["1.1"], sizeLimit: 1 };
      return (await this.connection.use((client) => client.search(base, options))).searchEntries.length > 0;
    };
    // Without the right to search an attribute, an entry neither has it nor lacks it.
    const filter = this.hasAddress();
    return (await exists()) && !(await exists(new OrFilter({ filters: [filter, new NotFilter({ filter })] })));
  }

  private hasAddress(): Filter {
    return new OrFilter({ filters: this.settings.match.map((attribute) => new PresenceFilter({ attribute })) });
  }

  private filter(more?: Filter): Filter {
    const filters = [FilterParser.parseString(this.directory.listFilter), this.settings.filter, more];
    return new AndFilter({ filters: filters.filter((filter) => filter !== undefined) });
  }

  private toAccount(entry: Entry): RemoteAccount {
    const { account, values } = this.entries.read(entry);
    account.person = {
      firstName: values("givenName"),
      lastName: values("sn"),
      displayName: values("displayName") || values("cn"),
    };
    return account;
  }
}
