import { SECOND } from "../../common/time.js";
import { Refused } from "./errors.js";
import type { Fields } from "./fields.js";
import { type Credentials, fixedToken, JsonApi, timeOf } from "./http/api.js";
import { type ApiAnswer, Connection, readBaseUrl } from "./http/connection.js";
import { OAuthTokens } from "./http/oauth.js";
import type { RateLimitOf } from "./http/rate-limit.js";
import { newProver, RSA_KEY_FILE, rsaPrivateKey, signedRequest } from "./http/signing.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import { addressesAmong, idOf, inLowerCase, PROBE_ADDRESS, requireId, textAt } from "./values.js";

const USERS = "/api/v1/users";
const SCOPES = ["okta.users.read", "okta.users.manage"];
const ERROR = { invalid: "E0000001", notFound: "E0000007", wrongState: "E0000038" };

/** Our block attribute, by Okta's status. Every other status is open. A restore leaves the third value alone. */
const SUSPENDED = new Map([
  ["SUSPENDED", "true"],
  ["DEPROVISIONED", "deactivated"],
]);

/** The statuses in which Okta refuses to suspend, and how each leads to a login. */
const WAY_IN = new Map([
  ["STAGED", "when the account is activated"],
  ["PROVISIONED", "with the activation mail"],
  ["RECOVERY", "by setting a new password"],
  ["PASSWORD_EXPIRED", "by setting a new password"],
  ["LOCKED_OUT", "when the lockout ends"],
]);

interface OktaAccount extends RemoteAccount {
  status: string;
}

function hasError({ body }: ApiAnswer, ...codes: string[]): boolean {
  return codes.includes(textAt(body, "errorCode") ?? "");
}

function needs(permission: string): (answer: ApiAnswer) => string | undefined {
  const scope = permission === "okta.users.read" ? permission : "okta.users.manage";
  const advice = `The app or token needs an admin role with the permission ${permission} for this user, and an app also needs the scope ${scope}.`;
  return ({ status }) => (status === 403 ? advice : undefined);
}

/** Okta names the moment at which the limit ends, in seconds by its own clock. */
const rateLimitOf: RateLimitOf = (answer) => {
  if (answer.status !== 429) return undefined;
  const seconds = Number(answer.headers["x-rate-limit-reset"]) - Math.floor(timeOf(answer) / SECOND);
  return { retryAfter: Number.isNaN(seconds) ? answer.headers["retry-after"] : String(Math.max(1, seconds)) };
};

function adviseOnLogin(error: string | undefined): string {
  return error === "invalid_scope" || error === "consent_required"
    ? `A super admin must grant the app the scopes ${SCOPES.join(" and ")}.`
    : `Check "clientId" and "keyId", that the app is active and has the public key of "privateKey", and this machine's clock.`;
}

function whyNotSuspended(status: string): string {
  const wayIn = WAY_IN.get(status);
  if (!wayIn) return "Okta refuses to suspend the user in their present status.";
  return `Okta does not suspend a user who is ${status}, and they can still get in ${wayIn}. Lockkeeper keeps trying. To shut them out now, make them active in Okta, so that the block can work, or deactivate them there.`;
}

function pathOf(idOrLogin: string): string {
  return `${USERS}/${encodeURIComponent(idOrLogin)}`;
}

class OktaDriver implements Driver {
  /** Twice this, with single locks, is well under the 35 requests at once that Okta's smallest plans allow. */
  readonly concurrency: number = 8;
  private ownerId: string | undefined;

  /** Without `tokens`, we log in with an API token, which belongs to a user. */
  constructor(
    private readonly api: JsonApi,
    private readonly tokens: OAuthTokens | undefined,
  ) {}

  /** A search lags and a read does not. So the login is also read directly, and so is all that the search finds. */
  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found = new Map<string, RemoteAccount | undefined>();
    for (const address of inLowerCase(spellings)) {
      const literal = JSON.stringify(address);
      const search = encodeURIComponent(`profile.login eq ${literal} or profile.email eq ${literal}`);
      const { accounts, next } = await this.list(`${USERS}?limit=200&search=${search}`);
      if (next !== undefined && (await this.list(next)).accounts.length > 0) {
        throw new Error("The target finds more users with this address than fit on one page.");
      }
      // Okta cannot read a login with a slash by its path.
      const byLogin = address.includes("/") ? undefined : await this.get(address);
      if (byLogin) found.set(byLogin.id, byLogin);
      for (const account of accounts) if (!found.has(account.id)) found.set(account.id, await this.read(account));
    }
    if (found.size === 0) await this.requireViewRight();
    return [...found.values()].filter((account) => account !== undefined);
  }

  async read({ id }: RemoteRef): Promise<OktaAccount | undefined> {
    const account = await this.get(id);
    return account && requireId(id, account);
  }

  /** Never deactivates: that can delete the user's data in other applications. */
  async write(account: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const action = blockAttributes.suspended === "false" ? "unsuspend" : "suspend";
    const { status } = await this.api.send("POST", `${pathOf(account.id)}/lifecycle/${action}`, {
      expects: (answer) => hasError(answer, ERROR.invalid, ERROR.wrongState),
      advise: needs(`okta.users.lifecycle.${action}`),
    });
    if (status < 300) return;
    // Okta gives the same error for a user who is suspended already and for one who cannot be.
    const now = await this.read(account).catch(() => undefined);
    if (!now) throw new Refused(`Okta refuses to ${action} the user.`);
    if (action === "unsuspend") {
      if (now.status === "SUSPENDED") throw new Refused("Okta refuses to unsuspend the user.");
    } else if (now.state !== "blocked") throw new Refused(whyNotSuspended(now.status));
    else if (account.state !== "blocked") throw new Refused("Someone else has just blocked the user.");
  }

  /** Okta cannot list a user's sessions, so their end cannot be read back. */
  async endSessions({ id, blockAttributes }: RemoteAccount): Promise<"requested" | "unsupported"> {
    const { status } = await this.api.send("DELETE", `${pathOf(id)}/sessions?oauthTokens=true`, {
      expects: (answer) => blockAttributes.suspended === "deactivated" && hasError(answer, ...Object.values(ERROR)),
      advise: needs("okta.users.lifecycle.clearSessions"),
    });
    return status < 300 ? "requested" : "unsupported";
  }

  /** The cursor is the path of the next page. */
  async list(next = `${USERS}?limit=200`): Promise<AccountPage> {
    await this.learnOwner();
    const { body, headers } = await this.api.send("GET", next);
    if (!Array.isArray(body)) throw new Error("The target's answer is no list of Okta users.");
    const link = /<([^>]*)>\s*;\s*rel="?next\b/.exec(headers.link ?? "")?.[1];
    return { accounts: body.map((user) => this.toAccount(user)), next: link && this.api.pathOf(link) };
  }

  async probe(): Promise<string[]> {
    await this.find([PROBE_ADDRESS]);
    return this.setupFaults();
  }

  async setupFaults(): Promise<string[]> {
    const granted = (await this.tokens?.current())?.scopes ?? SCOPES;
    return granted.includes("okta.users.manage") ? [] : [adviseOnLogin("invalid_scope")];
  }

  close(): void {
    this.api.close();
  }

  /** Without a role, Okta answers with empty lists, and no error. That must not be taken for "no account". */
  private async requireViewRight(): Promise<void> {
    if ((await this.list(`${USERS}?limit=1`)).accounts.length > 0) return;
    const who = this.tokens ? "The app" : "The token's owner";
    throw new Error(`${who} sees no user, and needs an admin role with okta.users.read, over all users.`);
  }

  /** Suspending the owner of an API token would end the token. */
  private async learnOwner(): Promise<void> {
    if (this.tokens || this.ownerId !== undefined) return;
    this.ownerId = idOf((await this.api.send("GET", `${USERS}/me`)).body);
    if (this.ownerId === undefined) throw new Error("The target does not say whose the token is.");
  }

  private async get(idOrLogin: string): Promise<OktaAccount | undefined> {
    await this.learnOwner();
    const expects = (answer: ApiAnswer): boolean => answer.status === 404 && hasError(answer, ERROR.notFound);
    const { status, body } = await this.api.send("GET", pathOf(idOrLogin), { expects });
    return status === 404 ? undefined : this.toAccount(body);
  }

  private toAccount(user: unknown): OktaAccount {
    const [id, name, status] = [idOf(user), textAt(user, "profile", "login"), textAt(user, "status")];
    if (!id || !name || !status) throw new Error("The target's answer is no Okta user.");
    const suspended = SUSPENDED.get(status);
    return {
      id,
      name,
      status,
      addresses: addressesAmong(textAt(user, "profile", "email"), name),
      person: {
        firstName: textAt(user, "profile", "firstName"),
        lastName: textAt(user, "profile", "lastName"),
        displayName: textAt(user, "profile", "displayName"),
      },
      state: suspended ? "blocked" : "open",
      blockAttributes: { suspended: suspended ?? "false" },
      attributesToSet: suspended ? {} : { suspended: "true" },
      isServiceAccount: id === this.ownerId,
    };
  }
}

function readLogin(fields: Fields, url: string): (connection: Connection) => Credentials {
  if (fields.either(["token"], ["clientId", "privateKey"])) {
    const token = fields.text("token", /^[!-~]+$/, "an API token, without SSWS in front");
    return () => fixedToken(`SSWS ${token}`);
  }
  const clientId = fields.text("clientId", /^[!-~]+$/, "the app's client ID");
  const key = fields.file("privateKey", RSA_KEY_FILE, rsaPrivateKey);
  const kid = fields.text("keyId", /^[!-~]+$/, "the ID of the app's public key", "") || undefined;
  const tokenUrl = `${url}/oauth2/v1/token`;
  return (connection) =>
    new OAuthTokens(connection, {
      url: tokenUrl,
      request: () => signedRequest({ key, header: { alg: "RS256", kid } }, tokenUrl, clientId, SCOPES.join(" ")),
      prove: newProver(),
      rateLimitOf,
      advise: adviseOnLogin,
    });
}

function advise(answer: ApiAnswer, hasApiToken: boolean): string | undefined {
  const unused = 'Check "token". It ends after 30 days without use, and when its owner is deactivated.';
  if (answer.status === 401) return hasApiToken ? unused : "Check that the app is active, and this machine's clock.";
  return answer.status === 404 ? 'Check "url".' : needs("okta.users.read")(answer);
}

export const kind: Kind = {
  title: "Okta",
  configure(fields, _drill, proxy) {
    const url = readBaseUrl(fields, "url");
    if (/\/(api|oauth2)(\/|$)|-admin\.okta(preview|-emea)?\.com$/.test(url.replace(/^https?:\/\//, ""))) {
      fields.refuse("url", "the org's address, without -admin or a path, like https://example.okta.com");
    }
    const openLogin = readLogin(fields, url);
    const network = { ca: fields.authority(), proxy };
    return {
      systemId: [url],
      match: "profile.login or profile.email",
      openDriver(): Driver {
        const connection = new Connection(network);
        const credentials = openLogin(connection);
        const tokens = credentials instanceof OAuthTokens ? credentials : undefined;
        const settings = { url, credentials, rateLimitOf, advise: (answer: ApiAnswer) => advise(answer, !tokens) };
        return new OktaDriver(new JsonApi(connection, settings), tokens);
      },
    };
  },
};
