import { field } from "../../common/json.js";
import { askedWait } from "../../common/retry-after.js";
import { Refused } from "./errors.js";
import type { Fields } from "./fields.js";
import { type ApiSettings, fixedToken, JsonApi, mayHaveWritten } from "./http/api.js";
import { type ApiAnswer, Connection, readBaseUrl, readEndpoint } from "./http/connection.js";
import { OAuthTokens, secretInForm, secretInHeader, type TokenSettings } from "./http/oauth.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import { idOf, PROBE_ADDRESS, requireId } from "./values.js";

/** An attribute, then perhaps the type of one of its entries, then perhaps a part of it. */
const ATTRIBUTE = /^([A-Za-z][\w-]*)(?:\[type eq "(\w+)"\])?(?:\.([A-Za-z][\w-]*))?$/;
const ADVICE: Record<number, string> = {
  401: 'Check "token".',
  403: "Check the token's rights.",
  404: 'Check that "url" is the SCIM base.',
};

/** For a target that ignores the filter. */
const MAX_PAGES = 50;
const LIST_PAGE = 200;
const SEARCH_REQUEST = "urn:ietf:params:scim:api:messages:2.0:SearchRequest";
const IGNORES_START = "The target ignores startIndex, so only its first page can be read.";
const CUT_OFF = "it does not show all the users that it counts.";

/** Some servers know only the one form of PATCH, and some only the other. */
type PatchForm = "with a path" | "without a path";
/** How servers answer the form that they do not know, unless they accept it and do nothing. */
const UNKNOWN_FORM = [400, 422, 500, 501];

function otherForm(form: PatchForm): PatchForm {
  return form === "with a path" ? "without a path" : "with a path";
}

function patch(form: PatchForm, active: boolean): object {
  const operation = form === "with a path" ? { path: "active", value: active } : { value: { active } };
  return { schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations: [{ op: "replace", ...operation }] };
}

function valuesAt(resource: unknown, path: string): string[] {
  const [, attribute = "", type, part = "value"] = ATTRIBUTE.exec(path) ?? [];
  return [field(resource, attribute)]
    .flat()
    .sort((one, other) => Number(field(other, "primary") === true) - Number(field(one, "primary") === true))
    .filter((entry) => type === undefined || String(field(entry, "type")).toLowerCase() === type.toLowerCase())
    .map((entry) => (typeof entry === "object" ? field(entry, part) : entry))
    .filter((value) => typeof value === "string");
}

/** Some servers leave `active` out when it is true, and others when it is false. */
const STATES = new Map<string, RemoteAccount["state"]>([
  ["true", "open"],
  ["false", "blocked"],
  ["", "unknown"],
]);

function toAccount(resource: unknown, match: string): RemoteAccount {
  const id = idOf(resource);
  const active = String(field(resource, "active") ?? "").toLowerCase();
  const state = STATES.get(active);
  if (!id || !state) throw new Error("The target's answer is no SCIM user.");
  return {
    id,
    name: valuesAt(resource, "userName")[0] ?? id,
    addresses: valuesAt(resource, match),
    person: {
      firstName: valuesAt(resource, "name.givenName")[0],
      lastName: valuesAt(resource, "name.familyName")[0],
      displayName: valuesAt(resource, "displayName")[0],
    },
    state,
    blockAttributes: { active },
    attributesToSet: state === "blocked" ? {} : { active: "false" },
  };
}

class ScimDriver implements Driver {
  readonly concurrency: number = 8;
  private workingForm: PatchForm = "with a path";
  private pagesByPost = false;
  /** By account: the last write that was accepted, until a read shows it. */
  private readonly unseenWrites = new Map<string, { form: PatchForm; active: boolean }>();

  constructor(
    private readonly api: JsonApi,
    private readonly match: string,
    private readonly filterBy: string,
  ) {}

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found = new Map<string, RemoteAccount>();
    for (const address of spellings) for (const account of await this.search(address)) found.set(account.id, account);
    return [...found.values()];
  }

  async read({ id }: RemoteRef): Promise<RemoteAccount | undefined> {
    const expects = ({ status }: ApiAnswer): boolean => status === 404;
    const { status, body } = await this.api.send("GET", `/Users/${encodeURIComponent(id)}`, { expects });
    const account = status === 404 ? undefined : requireId(id, toAccount(body, this.match));
    const written = this.unseenWrites.get(id);
    if (written && written.active === (account !== undefined && account.state !== "blocked")) {
      this.workingForm = written.form;
      this.unseenWrites.delete(id);
    }
    return account;
  }

  async write({ id }: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const active = blockAttributes.active !== "false";
    const unseen = this.unseenWrites.get(id);
    // The last write may have been accepted and ignored.
    const first = unseen?.active === active ? otherForm(unseen.form) : this.workingForm;
    const statuses: number[] = [];
    for (const form of [first, otherForm(first)]) {
      const path = `/Users/${encodeURIComponent(id)}`;
      const options = { json: patch(form, active), expects: ({ status }: ApiAnswer) => UNKNOWN_FORM.includes(status) };
      const { status } = await this.api.send("PATCH", path, options).catch((error: Error) => {
        throw error instanceof Refused && statuses.some(mayHaveWritten) ? new Error(error.message) : error;
      });
      if (status < 300) return void this.unseenWrites.set(id, { form, active });
      statuses.push(status);
    }
    const message = `The target answered ${[...new Set(statuses)].join(" and ")} to both forms of PATCH. Check in its log why, and that it lets SCIM set "active".`;
    throw statuses.some(mayHaveWritten) ? new Error(message) : new Refused(message);
  }

  /** The cursor is the index of the page's first user, and the ID with which the page before began. */
  async list(next = "1 "): Promise<AccountPage> {
    const [start, earlierId] = [Number.parseInt(next, 10), next.slice(next.indexOf(" ") + 1)];
    let page = this.pagesByPost ? undefined : await this.page(`/Users?startIndex=${start}&count=${LIST_PAGE}`);
    if (!page || page.accounts[0]?.id === earlierId) {
      // SCIMMY under Express 5 ignores the numbers in a query, but takes them in a search's body.
      const search = { schemas: [SEARCH_REQUEST], startIndex: start, count: LIST_PAGE };
      page = await this.page("/Users/.search", search).catch((error: unknown) => {
        throw this.pagesByPost || askedWait(error) > 0 ? error : new Error(IGNORES_START);
      });
      this.pagesByPost = true;
    }
    const { total, accounts } = page;
    const [first] = accounts;
    if (!first && start <= (total ?? 0)) throw new Error(`The target cuts its list off: ${CUT_OFF}`);
    if (first?.id === earlierId) throw new Error(IGNORES_START);
    const following = start + accounts.length;
    const hasMore = first && following <= (total ?? Number.POSITIVE_INFINITY);
    return { accounts, next: hasMore ? `${following} ${first.id}` : undefined };
  }

  async probe(): Promise<string[]> {
    await this.page(`${this.searchPath(PROBE_ADDRESS)}&count=1`);
    return [];
  }

  close(): void {
    this.api.close();
  }

  private searchPath(address: string): string {
    return `/Users?filter=${encodeURIComponent(`${this.filterBy} eq ${JSON.stringify(address)}`)}`;
  }

  private async page(path: string, search?: object): Promise<{ total: number | undefined; accounts: RemoteAccount[] }> {
    const { body } = await this.api.send(search ? "POST" : "GET", path, { json: search });
    const [total, resources] = [field(body, "totalResults"), field(body, "Resources")];
    const count = /^\d+$/.test(String(total)) ? Number(total) : undefined;
    // An answer with neither a list nor a count would pass for "no such account".
    const isList = Array.isArray(resources)
      ? count !== undefined || (total ?? undefined) === undefined
      : count !== undefined;
    if (!isList) throw new Error("The target's answer is no SCIM list.");
    const accounts = (Array.isArray(resources) ? resources : []).map((resource) => toAccount(resource, this.match));
    return { total: count, accounts };
  }

  /** Reads every page, since a second account with the address may be on any. */
  private async search(address: string): Promise<RemoteAccount[]> {
    const path = this.searchPath(address);
    const found = new Map<string, RemoteAccount>();
    for (let page = 0; page < MAX_PAGES; page++) {
      const before = found.size;
      const { total = 0, accounts } = await this.page(page === 0 ? path : `${path}&startIndex=${before + 1}`);
      for (const account of accounts) found.set(account.id, account);
      if (found.size >= total) return [...found.values()];
      if (found.size === before) break;
    }
    throw new Error(`The target ignores the filter, or cuts its answer off: ${CUT_OFF}`);
  }
}

function readLogin(fields: Fields): (connection: Connection) => Pick<ApiSettings, "credentials" | "advise"> {
  if (fields.either(["token"], ["tokenUrl", "clientId", "clientSecret"])) {
    const token = fields.text("token", /^[!-~]+$/, "a bearer token, in ASCII without spaces");
    return () => ({ credentials: fixedToken(`Bearer ${token}`), advise: ({ status }) => ADVICE[status] });
  }
  const url = readEndpoint(fields, "tokenUrl");
  const clientId = fields.text("clientId", /\S/, "the OAuth client's ID");
  const secret = fields.text("clientSecret", /\S/, "the OAuth client's secret");
  const scope = fields.text("scope", /^[ -~]+$/, "scopes, joined by spaces", "");
  const login: TokenSettings = {
    url,
    // Every server should take the first form, but some take only the second.
    request: () => secretInHeader(clientId, secret, scope),
    otherRequest: () => secretInForm(clientId, secret, scope),
    advise: (error) =>
      error === "invalid_scope" ? 'Check "scope".' : 'Check "tokenUrl", "clientId" and "clientSecret".',
  };
  return (connection) => ({
    credentials: new OAuthTokens(connection, login),
    advise: ({ status }) =>
      status === 401 || status === 403 ? `Check "scope", and the client's rights.` : ADVICE[status],
  });
}

export const kind: Kind = {
  title: "SCIM",
  hidesAccounts: true,
  configure(fields, _drill, proxy) {
    const [url, network] = [readBaseUrl(fields, "url"), { ca: fields.authority(), proxy }];
    const openLogin = readLogin(fields);
    const match = fields.text("match", ATTRIBUTE, "an attribute, like userName or emails.value", "userName");
    const filterBy = fields.text("filterBy", ATTRIBUTE, "an attribute, like userName or email", match);
    return {
      systemId: [url, ""],
      match: filterBy === match ? match : `${match}, searched as ${filterBy}`,
      openDriver(): Driver {
        const connection = new Connection(network);
        const api = new JsonApi(connection, { url, mediaType: "application/scim+json", ...openLogin(connection) });
        return new ScimDriver(api, match, filterBy);
      },
    };
  },
};
