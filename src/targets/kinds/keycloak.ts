import { field } from "../../common/json.js";
import { plural } from "../../common/text.js";
import { SECOND } from "../../common/time.js";
import { isAsRecentAs, JsonApi } from "./http/api.js";
import { type ApiAnswer, Connection, readBaseUrl } from "./http/connection.js";
import { claimsOf, OAuthTokens, secretInForm } from "./http/oauth.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import {
  addressesAmong,
  idOf,
  inLowerCase,
  PROBE_ADDRESS,
  requireId,
  textAt,
  textsAt,
  valueAt,
  withoutRepeats,
} from "./values.js";

const PAGE = 500;
/** Pages go by position, so deleting a user moves the later ones up. Each page repeats this many of the one before. */
const OVERLAP = 20;

const NEEDS_ROLE =
  "The client's service account needs the role manage-users of realm-management, and the client's scope must include it.";
const MAY_BE_LOCKOUT =
  "The user is locked out after failed logins, and some versions of Keycloak show that as disabled. Disable the user in Keycloak, or clear the lockout there so that Lockkeeper can.";

function advise({ status }: ApiAnswer): string | undefined {
  if (status === 403) return NEEDS_ROLE;
  return status === 401 || status === 404 ? `Check "realm", and that "url" is Keycloak's public address.` : undefined;
}

function adviseOnLogin(_error: string | undefined, { status }: ApiAnswer): string {
  return status === 404
    ? 'Check "url" and "realm".'
    : 'Check "clientId" and "clientSecret", that the secret has not expired, and that the client has "Service accounts roles" turned on.';
}

/** Keycloak validates the whole profile at each change, and cannot write to a read-only user storage. */
function adviseOnWrite({ status, body }: ApiAnswer): string | undefined {
  if (status === 409)
    return "Another user has the same address or name, so Keycloak refuses every change. Correct that.";
  if (status !== 400) return undefined;
  const invalid = [body, field(body, "errors")]
    .flat()
    .flatMap((error) => /^[\w.-]{1,30}$/.exec(textAt(error, "field") ?? "") ?? []);
  return invalid.length > 0
    ? `Keycloak refuses every change while the user's profile is not valid. Correct there: ${invalid.slice(0, 5).join(", ")}.`
    : "The user may come from a read-only user federation, such as LDAP. Add that directory as a target, or make the federation writable.";
}

function isMissing({ status }: ApiAnswer): boolean {
  return status === 404;
}

function pathOf(id: string): string {
  return `/users/${encodeURIComponent(id)}`;
}

class KeycloakDriver implements Driver {
  readonly concurrency: number = 8;
  /** The users whom this driver has disabled, whatever a lockout makes Keycloak show of them. */
  private readonly disabledByUs = new Set<string>();

  constructor(
    private readonly api: JsonApi,
    private readonly tokens: OAuthTokens,
    private readonly clientId: string,
  ) {}

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found: RemoteAccount[] = [];
    for (const address of inLowerCase(spellings)) {
      for (const attribute of ["email", "username"]) found.push(...(await this.search(attribute, address)));
    }
    if (found.length === 0) await this.requireViewRight();
    return withoutRepeats(found);
  }

  async read({ id }: RemoteRef): Promise<RemoteAccount | undefined> {
    const { status, body } = await this.api.send("GET", pathOf(id), { expects: isMissing });
    if (status === 404) return undefined;
    const account = requireId(id, this.toAccount(body));
    if (account.state === "open") this.disabledByUs.delete(id);
    const isLockedOut = account.state === "blocked" && (await this.isLockedOutForNow(id, body));
    if (isLockedOut === false) return account;
    // Before 26.3 a lockout that ends by itself reads as disabled. A search shows the stored value, in most versions.
    const stored = (await this.search("username", account.name)).find((one) => one.id === id);
    if (stored?.state === "open") return stored;
    return isLockedOut && !this.disabledByUs.has(id) ? { ...account, warning: MAY_BE_LOCKOUT } : account;
  }

  async write({ id }: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const enabled = blockAttributes.enabled !== "false";
    this.disabledByUs.delete(id);
    // Nothing else is sent: with `attributes`, Keycloak would erase those that are left out.
    await this.api.send("PUT", pathOf(id), { json: { enabled }, advise: adviseOnWrite });
    if (!enabled) this.disabledByUs.add(id);
  }

  /** The logout also sets `notBefore`, which makes Keycloak refuse older refresh tokens, offline ones too. */
  async endSessions({ id }: RemoteAccount): Promise<"ended" | "requested"> {
    const logout = await this.api.send("POST", `${pathOf(id)}/logout`);
    const { body: sessions } = await this.api.send("GET", `${pathOf(id)}/sessions`);
    if (!Array.isArray(sessions)) throw new Error("The target's answer is no list of sessions.");
    if (sessions.length > 0) throw new Error(`The target still shows ${plural(sessions.length, "session")}.`);
    const { body: user } = await this.api.send("GET", pathOf(id));
    return isAsRecentAs(Number(field(user, "notBefore")) * SECOND, logout) ? "ended" : "requested";
  }

  /** The cursor is the position of the page's first new user, and the IDs of those just before it. */
  async list(next?: string): Promise<AccountPage> {
    const [position, before]: [number, string[]] = next === undefined ? [0, []] : JSON.parse(next);
    const first = position - before.length;
    const page = (await this.users(`first=${first}&max=${PAGE}`)).map((user) => this.toAccount(user));
    const accounts = page.filter(({ id }) => !before.includes(id));
    // One repeated user alone may have come to this page by a new name.
    if (page.length - accounts.length < Math.min(2, before.length)) {
      throw new Error("Many users were added or deleted while the list was read, so it may have gaps. Scan again.");
    }
    const following = [first + page.length, page.slice(-OVERLAP).map(({ id }) => id)];
    return { accounts, next: accounts.length > 0 ? JSON.stringify(following) : undefined };
  }

  async probe(): Promise<string[]> {
    await this.find([PROBE_ADDRESS]);
    return this.setupFaults();
  }

  /** Keycloak says of each user whether we may change them. */
  async setupFaults(): Promise<string[]> {
    const sample = await this.users("max=10");
    return sample.length > 0 && sample.every((user) => valueAt(user, "access", "manage") === false) ? [NEEDS_ROLE] : [];
  }

  close(): void {
    this.api.close();
  }

  private async users(query: string): Promise<unknown[]> {
    const { body } = await this.api.send("GET", `/users?briefRepresentation=true&${query}`);
    if (!Array.isArray(body)) throw new Error("The target's answer is no list of Keycloak users.");
    return body;
  }

  private async search(attribute: string, value: string): Promise<RemoteAccount[]> {
    const users = await this.users(`${attribute}=${encodeURIComponent(value)}&exact=true&max=${PAGE}`);
    if (users.length >= PAGE) throw new Error("The target finds more users with this address than fit on one page.");
    return users.map((user) => this.toAccount(user));
  }

  /** With only the role query-users, every search is empty. That must not pass for "no account". */
  private async requireViewRight(): Promise<void> {
    const roles = textsAt(claimsOf(await this.tokens.current()), "resource_access", "realm-management", "roles");
    if (roles.includes("manage-users") || (await this.users("max=1")).length > 0) return;
    throw new Error(`The client sees no user. ${NEEDS_ROLE}`);
  }

  /** Undefined if lockouts are not shown, as behind a gateway that passes on only the paths of users. */
  private async isLockedOutForNow(id: string, user: unknown): Promise<boolean | undefined> {
    // A lockout for good has this attribute, and really disables the user.
    if (valueAt(user, "attributes", "disabledReason") !== undefined) return false;
    const { status, body } = await this.api.send("GET", `/attack-detection/brute-force${pathOf(id)}`, {
      expects: isMissing,
    });
    if (status === 404) return undefined;
    const hasNoEnd = Number(field(body, "failedLoginNotBefore")) > Number.MAX_SAFE_INTEGER;
    return field(body, "disabled") === true && !hasNoEnd;
  }

  private toAccount(user: unknown): RemoteAccount {
    const [id, name, enabled] = [idOf(user), textAt(user, "username"), field(user, "enabled")];
    if (!id || !name || typeof enabled !== "boolean") throw new Error("The target's answer is no Keycloak user.");
    return {
      id,
      name,
      addresses: addressesAmong(textAt(user, "email"), name),
      person: { firstName: textAt(user, "firstName"), lastName: textAt(user, "lastName") },
      state: enabled ? "open" : "blocked",
      blockAttributes: { enabled: String(enabled) },
      attributesToSet: enabled ? { enabled: "false" } : {},
      isServiceAccount: name === `service-account-${this.clientId}`.toLowerCase(),
    };
  }
}

export const kind: Kind = {
  title: "Keycloak",
  configure(fields, _drill, proxy) {
    const base = readBaseUrl(fields, "url");
    if (/\/realms(\/|$)/.test(new URL(base).pathname)) fields.refuse("url", "Keycloak's address, without /realms/…");
    const realm = encodeURIComponent(fields.text("realm", /^(?!\.+$)[^/\p{C}]+$/u, "the name of the realm"));
    const clientId = fields.text("clientId", /\S/, "the ID of a client in that realm");
    const secret = fields.text("clientSecret", /\S/, "that client's secret");
    const network = { ca: fields.authority(), proxy };
    return {
      systemId: [base, realm],
      match: "email or username",
      openDriver(): Driver {
        const connection = new Connection(network);
        const tokens = new OAuthTokens(connection, {
          url: `${base}/realms/${realm}/protocol/openid-connect/token`,
          request: () => secretInForm(clientId, secret),
          advise: adviseOnLogin,
        });
        const api = new JsonApi(connection, { url: `${base}/admin/realms/${realm}`, credentials: tokens, advise });
        return new KeycloakDriver(api, tokens, clientId);
      },
    };
  },
};
