import { emailKey, isEmail } from "../../common/email.js";
import { field } from "../../common/json.js";
import type { Fields } from "./fields.js";
import { JsonApi } from "./http/api.js";
import { type ApiAnswer, Connection, isSafeUrl, readBaseUrl, URL_FORM } from "./http/connection.js";
import { OAuthTokens, type TokenSettings } from "./http/oauth.js";
import type { RateLimitOf } from "./http/rate-limit.js";
import { rsaPrivateKey, type Signer, signAssertion } from "./http/signing.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import { addressesAmong, idOf, inLowerCase, requireId, textAt, textsAt, valueAt, withoutRepeats } from "./values.js";

const USERS = "/admin/directory/v1/users";
const ALL_USERS = `${USERS}?customer=my_customer`;
const SCOPES = ["user", "user.security"].map((name) => `https://www.googleapis.com/auth/admin.directory.${name}`);
const SLOW_DOWN = ["userRateLimitExceeded", "rateLimitExceeded", "quotaExceeded"];

const DELEGATION = `Under Domain-wide delegation, authorize the service account's client ID for ${SCOPES.join(" and ")}.`;
const CAN_LIFT =
  "Google itself has suspended the account until its user passes a check, so the user can end the suspension. Reset the password there.";

function hasReason({ body }: ApiAnswer, ...reasons: string[]): boolean {
  return [valueAt(body, "error", "errors")].flat().some((error) => reasons.includes(textAt(error, "reason") ?? ""));
}

/** Google also answers 403 when it means "slow down". */
const rateLimitOf: RateLimitOf = (answer) =>
  answer.status === 429 || (answer.status === 403 && hasReason(answer, ...SLOW_DOWN))
    ? { retryAfter: answer.headers["retry-after"] }
    : undefined;

function adviseFor(privilege: string, more = ""): (answer: ApiAnswer) => string | undefined {
  return (answer) => {
    if (hasReason(answer, "accessNotConfigured")) return "Enable the Admin SDK API in the service account's project.";
    if (hasReason(answer, "insufficientPermissions")) return DELEGATION;
    if (hasReason(answer, "adminCannotUnsuspend"))
      return "Google has suspended the account, and only Google can end that.";
    if (answer.status === 401) return 'Check "keyFile" and "admin".';
    if (answer.status !== 403) return undefined;
    return `The user in "admin", or without one the service account, needs the admin privilege ${privilege}. ${more}`.trim();
  };
}

const FOR_ADMINS = `For an admin's account, "admin" must be a super admin.`;

function adviseOnLogin(error: string | undefined): string {
  return error === "unauthorized_client" || error === "access_denied"
    ? DELEGATION
    : `Check that the key in "keyFile" still exists, that "admin" is an active user, and this machine's clock.`;
}

/** No user: 404, or 400 for the address of a group or of a user who was deleted lately. */
function isMissing(answer: ApiAnswer): boolean {
  if (answer.status === 404) return hasReason(answer, "notFound");
  return answer.status === 400 && /not supported: userKey/i.test(textAt(answer.body, "error", "message") ?? "");
}

/** These may mean "no such user" too. 403, for one, is the answer both to another company's address and to a missing right. */
function isUnclear(answer: ApiAnswer): boolean {
  return answer.status === 400 || answer.status === 404 || (answer.status === 403 && hasReason(answer, "forbidden"));
}

function pathOf(idOrAddress: string): string {
  return `${USERS}/${encodeURIComponent(idOrAddress)}`;
}

class GoogleDriver implements Driver {
  readonly concurrency: number = 8;

  constructor(
    private readonly api: JsonApi,
    private readonly admin: string | undefined,
  ) {}

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found: RemoteAccount[] = [];
    for (const address of inLowerCase(spellings)) {
      const answer = await this.api.send("GET", pathOf(address), { expects: isUnclear });
      if (isMissing(answer)) continue;
      // A missing right or a wrong URL fails the search too, so neither passes for "no account".
      found.push(...(isUnclear(answer) ? await this.search(address) : [this.toAccount(answer.body)]));
    }
    return withoutRepeats(found);
  }

  async read({ id }: RemoteRef): Promise<RemoteAccount | undefined> {
    const answer = await this.api.send("GET", pathOf(id), { expects: isMissing });
    return isMissing(answer) ? undefined : requireId(id, this.toAccount(answer.body));
  }

  async write({ id }: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const json = { suspended: blockAttributes.suspended !== "false" };
    await this.api.send("PUT", pathOf(id), { json, advise: adviseFor("Users > Update > Suspend Users", FOR_ADMINS) });
  }

  /** Google shows no sessions, so their end cannot be read back. */
  async endSessions({ id }: RemoteAccount): Promise<"requested"> {
    const advise = adviseFor("Security > User Security Management", FOR_ADMINS);
    await this.api.send("POST", `${pathOf(id)}/signOut`, { advise });
    return "requested";
  }

  /** The cursor is Google's own. */
  list(next?: string): Promise<AccountPage> {
    return this.page(`&maxResults=500${next === undefined ? "" : `&pageToken=${encodeURIComponent(next)}`}`);
  }

  async probe(): Promise<string[]> {
    await this.page("&maxResults=1");
    // Blocks work even if the admin may not read their own account, so that must not fail the probe.
    const acting =
      this.admin === undefined ? undefined : await this.api.send("GET", pathOf(this.admin), { expects: isUnclear });
    return field(acting?.body, "isAdmin") === true
      ? []
      : [`Only users who are not admins can be blocked. ${FOR_ADMINS}`];
  }

  close(): void {
    this.api.close();
  }

  private async search(address: string): Promise<RemoteAccount[]> {
    const query = `email='${address.replace(/['\\]/g, "\\$&")}'`;
    return (await this.page(`&query=${encodeURIComponent(query)}`)).accounts;
  }

  private async page(parameters: string): Promise<AccountPage> {
    const { body } = await this.api.send("GET", ALL_USERS + parameters);
    // An empty page has no list at all.
    const users = field(body, "users") ?? (field(body, "kind") === "admin#directory#users" ? [] : undefined);
    if (!Array.isArray(users)) throw new Error("The target's answer is no list of Google users.");
    return { accounts: users.map((user) => this.toAccount(user)), next: textAt(body, "nextPageToken") };
  }

  private toAccount(user: unknown): RemoteAccount {
    const [id, name, suspended] = [idOf(user), textAt(user, "primaryEmail"), field(user, "suspended")];
    if (!id || !name || typeof suspended !== "boolean") throw new Error("The target's answer is no Google user.");
    const addresses = addressesAmong(name, ...textsAt(user, "aliases"), ...textsAt(user, "nonEditableAliases"));
    const reason = suspended ? (textAt(user, "suspensionReason") ?? "ADMIN") : undefined;
    const { admin } = this;
    return {
      id,
      name,
      addresses,
      person: {
        firstName: textAt(user, "name", "givenName"),
        lastName: textAt(user, "name", "familyName"),
        displayName: textAt(user, "name", "fullName"),
      },
      state: suspended ? "blocked" : "open",
      // A restore leaves the third value alone, so we never undo a suspension that Google has made.
      blockAttributes: { suspended: suspended && reason !== "ADMIN" ? "by Google" : String(suspended) },
      attributesToSet: suspended ? {} : { suspended: "true" },
      isServiceAccount: admin !== undefined && addresses.some((address) => emailKey(address) === emailKey(admin)),
      warning: reason === "WEB_LOGIN_REQUIRED" ? CAN_LIFT : undefined,
    };
  }
}

function readKeyFile(fields: Fields): { account: string; tokenUrl: string; signer: Signer } {
  const key = fields.file("keyFile", "JSON key file of a service account", (text) => {
    const file: unknown = JSON.parse(text);
    const account = textAt(file, "client_email");
    if (!account) throw new Error("It names no service account.");
    const header = { alg: "RS256", kid: textAt(file, "private_key_id") };
    const signer = { key: rsaPrivateKey(textAt(file, "private_key") ?? ""), header };
    return { account, tokenUrl: textAt(file, "token_uri") ?? "", signer };
  });
  return isSafeUrl(key.tokenUrl) ? key : fields.refuse("keyFile", `a key file whose token_uri is ${URL_FORM}`);
}

export const kind: Kind = {
  title: "Google Workspace",
  hasGlobalIds: true,
  configure(fields, _drill, proxy) {
    const { account, tokenUrl, signer } = readKeyFile(fields);
    const isAddress = (value: unknown): boolean => typeof value === "string" && isEmail(value);
    const admin = fields.take("admin", isAddress, "the address of the admin to act as", "") || undefined;
    const url = readBaseUrl(fields, "url", "https://admin.googleapis.com");
    const network = { ca: fields.authority(), proxy };
    const claims = { iss: account, sub: admin, aud: tokenUrl, scope: SCOPES.join(" ") };
    const login: TokenSettings = {
      url: tokenUrl,
      request: async () => ({
        form: {
          grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer",
          assertion: await signAssertion(signer, claims),
        },
      }),
      advise: adviseOnLogin,
    };
    return {
      systemId: [url, account],
      match: "primaryEmail or aliases",
      openDriver(): Driver {
        const connection = new Connection(network);
        const credentials = new OAuthTokens(connection, login);
        const settings = { url, credentials, rateLimitOf, advise: adviseFor("Users > Read") };
        return new GoogleDriver(new JsonApi(connection, settings), admin);
      },
    };
  },
};
