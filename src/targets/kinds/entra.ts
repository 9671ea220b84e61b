import { hash, X509Certificate } from "node:crypto";
import { field, isObject } from "../../common/json.js";
import { SECOND } from "../../common/time.js";
import type { Fields } from "./fields.js";
import { isAsRecentAs, JsonApi } from "./http/api.js";
import { type ApiAnswer, Connection, readBaseUrl } from "./http/connection.js";
import { claimsOf, OAuthTokens, secretInForm, type TokenSettings } from "./http/oauth.js";
import { RSA_KEY_FILE, rsaPrivateKey, signedRequest } from "./http/signing.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import {
  addressesAmong,
  idOf,
  inLowerCase,
  PROBE_ADDRESS,
  requireId,
  textAt,
  textsAt,
  withoutRepeats,
} from "./values.js";

/** Graph leaves `accountEnabled` out unless it is asked for. */
const SELECT =
  "$select=id,userPrincipalName,mail,proxyAddresses,accountEnabled,onPremisesSyncEnabled,givenName,surname,displayName";
const MAX_SEARCH_PAGES = 20;
/** In the login name of a guest, who logs in at another tenant. */
const GUEST = /#EXT#/i;

/** The least permission for each job, then wider ones that cover it. */
const PERMISSIONS = {
  read: ["User.Read.All", "User.ReadWrite.All", "Directory.Read.All", "Directory.ReadWrite.All"],
  block: ["User.EnableDisableAccount.All", "User.ReadWrite.All", "Directory.ReadWrite.All"],
  revoke: ["User.RevokeSessions.All", "User.ReadWrite.All", "Directory.ReadWrite.All"],
};

function needs([least]: string[]): string {
  return `The app needs the application permission ${least}, with admin consent.`;
}

const ADMIN_ROLE =
  "For an admin's account it also needs a directory role, such as Privileged Authentication Administrator.";
const SYNCED =
  "The account is synced from another directory, whose sync can enable it again. Block it there too, by adding that directory as a target.";

/** By the number in Entra's AADSTS error codes. */
const LOGIN_ADVICE: Record<number, string> = {
  7000222: 'The client secret has expired. Make a new one, and put it in "clientSecret".',
  7000215: `Check "clientSecret". It is the secret's value, and not its ID.`,
  700027: 'Check that "certificate" is uploaded to the app, and has not expired.',
  700024: "Check this machine's clock.",
  700016: 'Check "clientId": the tenant has no such app.',
  7000112: "The app is disabled in the tenant.",
  90002: 'Check "tenant" and "loginUrl": there is no such tenant.',
};

function adviseOnLogin(_error: string | undefined, { body }: ApiAnswer): string {
  const code = [field(body, "error_codes")].flat().find((value) => typeof value === "number");
  const advice = LOGIN_ADVICE[code ?? 0] ?? 'Check "tenant", "clientId", and the secret or certificate.';
  return code === undefined ? advice : `AADSTS${code}. ${advice}`;
}

function advise({ status }: ApiAnswer): string | undefined {
  if (status === 403) return needs(PERMISSIONS.read);
  return status === 401 || status === 404
    ? 'Check that "url" and "loginUrl" are of the same Microsoft cloud.'
    : undefined;
}

function isMissing({ status, body }: ApiAnswer): boolean {
  return status === 404 && textAt(body, "error", "code") === "Request_ResourceNotFound";
}

function toAccount(user: unknown): RemoteAccount {
  const [id, name, enabled] = [idOf(user), textAt(user, "userPrincipalName"), field(user, "accountEnabled")];
  if (!id || !name) throw new Error("The target's answer is no Entra user.");
  if (typeof enabled !== "boolean") throw new Error(`The app cannot read accountEnabled. ${needs(PERMISSIONS.read)}`);
  const aliases = textsAt(user, "proxyAddresses").flatMap((alias) => /^smtp:(.+)$/i.exec(alias)?.[1] ?? []);
  return {
    id,
    name,
    addresses: addressesAmong(textAt(user, "mail"), GUEST.test(name) ? undefined : name, ...aliases),
    person: {
      firstName: textAt(user, "givenName"),
      lastName: textAt(user, "surname"),
      displayName: textAt(user, "displayName"),
    },
    state: enabled ? "open" : "blocked",
    blockAttributes: { accountEnabled: String(enabled) },
    attributesToSet: enabled ? { accountEnabled: "false" } : {},
    warningAfterDrift: field(user, "onPremisesSyncEnabled") === true ? SYNCED : undefined,
  };
}

function filterFor(address: string): string {
  const literal = (prefix: string): string => `'${prefix}${address.replaceAll("'", "''")}'`;
  const aliases = ["smtp:", "SMTP:"].map((prefix) => `proxyAddresses/any(x:x eq ${literal(prefix)})`);
  return [`userPrincipalName eq ${literal("")}`, `mail eq ${literal("")}`, ...aliases].join(" or ");
}

function pathOf(id: string): string {
  return `/v1.0/users/${encodeURIComponent(id)}`;
}

class EntraDriver implements Driver {
  readonly concurrency: number = 8;

  constructor(
    private readonly api: JsonApi,
    private readonly tokens: OAuthTokens,
  ) {}

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found: RemoteAccount[] = [];
    for (const address of inLowerCase(spellings)) {
      let path: string | undefined = `/v1.0/users?${SELECT}&$filter=${encodeURIComponent(filterFor(address))}`;
      // A page may be empty and still have a next one.
      for (let pages = 0; path !== undefined; pages++) {
        if (pages === MAX_SEARCH_PAGES) throw new Error("The target's answer to a search has no last page.");
        const page = await this.list(path);
        found.push(...page.accounts);
        path = page.next;
      }
    }
    return withoutRepeats(found);
  }

  async read({ id }: RemoteRef): Promise<RemoteAccount | undefined> {
    const answer = await this.api.send("GET", `${pathOf(id)}?${SELECT}`, { expects: isMissing });
    return isMissing(answer) ? undefined : requireId(id, toAccount(answer.body));
  }

  async write({ id, warningAfterDrift }: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    const advice: Record<number, string | undefined> = {
      400: warningAfterDrift && "The account is synced from another directory. Add that directory as a target.",
      403: `${needs(PERMISSIONS.block)} ${ADMIN_ROLE}`,
    };
    const json = { accountEnabled: blockAttributes.accountEnabled !== "false" };
    await this.api.send("PATCH", pathOf(id), { json, advise: ({ status }) => advice[status] });
  }

  async endSessions({ id, name }: RemoteAccount): Promise<"ended" | "requested" | "unsupported"> {
    const revoked = await this.api.send("POST", `${pathOf(id)}/revokeSignInSessions`, {
      json: {},
      advise: ({ status }) => (status === 403 ? `${needs(PERMISSIONS.revoke)} ${ADMIN_ROLE}` : undefined),
    });
    if (field(revoked.body, "value") === false) throw new Error("The target says that it has not revoked them.");
    // The call is accepted for a guest, but their sessions are at their own tenant.
    if (GUEST.test(name)) return "unsupported";
    const { body } = await this.api.send("GET", `${pathOf(id)}?$select=signInSessionsValidFromDateTime`);
    const validFrom = Date.parse(textAt(body, "signInSessionsValidFromDateTime") ?? "");
    // A read can be older than the write, so an old time is no failure.
    return isAsRecentAs(validFrom, revoked) ? "ended" : "requested";
  }

  /** The cursor is the path of the next page. */
  async list(next = `/v1.0/users?${SELECT}&$top=999`): Promise<AccountPage> {
    const { body } = await this.api.send("GET", next);
    const [users, link] = [field(body, "value"), textAt(body, "@odata.nextLink")];
    if (!Array.isArray(users)) throw new Error("The target's answer is no list of Entra users.");
    return { accounts: users.map(toAccount), next: link && this.api.pathOf(link) };
  }

  async probe(): Promise<string[]> {
    await this.find([PROBE_ADDRESS]);
    return this.setupFaults();
  }

  /** Graph's tokens list the permissions. Microsoft does not promise that, so an unreadable token is no fault. */
  async setupFaults(): Promise<string[]> {
    const claims = claimsOf(await this.tokens.current());
    if (!isObject(claims)) return [];
    const granted = textsAt(claims, "roles");
    return Object.values(PERMISSIONS)
      .filter((enough) => !enough.some((permission) => granted.includes(permission)))
      .map(needs);
  }

  close(): void {
    this.api.close();
  }
}

function readTokenRequest(fields: Fields, tokenUrl: string, scope: string): TokenSettings["request"] {
  const clientId = fields.text("clientId", /^[!-~]+$/, "the app's application (client) ID");
  if (fields.either(["clientSecret"], ["certificate", "privateKey"])) {
    const secret = fields.text("clientSecret", /\S/, "the value of the app's client secret");
    return () => secretInForm(clientId, secret, scope);
  }
  const certificate = fields.file("certificate", "PEM file with a certificate", (pem) => new X509Certificate(pem));
  const key = fields.file("privateKey", RSA_KEY_FILE, rsaPrivateKey);
  if (!certificate.checkPrivateKey(key)) fields.refuse("privateKey", 'the key of "certificate"');
  const signer = { key, header: { alg: "PS256", "x5t#S256": hash("sha256", certificate.raw, "base64url") } };
  return () => signedRequest(signer, tokenUrl, clientId, scope, { nbf: Math.floor(Date.now() / SECOND) });
}

export const kind: Kind = {
  title: "Microsoft Entra ID",
  hasGlobalIds: true,
  configure(fields, _drill, proxy) {
    const oneTenant = /^(?!(common|organizations|consumers)$)[a-z0-9][a-z0-9.-]*$/i;
    const tenant = fields.text("tenant", oneTenant, "the ID or a domain of your own tenant");
    const url = readBaseUrl(fields, "url", "https://graph.microsoft.com");
    if (/\/(v1\.0|beta)$/.test(url)) fields.refuse("url", "without the version, like https://graph.microsoft.com");
    const tokenUrl = `${readBaseUrl(fields, "loginUrl", "https://login.microsoftonline.com")}/${tenant}/oauth2/v2.0/token`;
    const request = readTokenRequest(fields, tokenUrl, `${url}/.default`);
    const network = { ca: fields.authority(), proxy };
    return {
      systemId: [url, tenant.toLowerCase()],
      match: "userPrincipalName, mail or proxyAddresses",
      openDriver(): Driver {
        const connection = new Connection(network);
        const tokens = new OAuthTokens(connection, { url: tokenUrl, request, advise: adviseOnLogin });
        return new EntraDriver(new JsonApi(connection, { url, credentials: tokens, advise }), tokens);
      },
    };
  },
};
