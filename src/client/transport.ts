import type { FaultBody } from "../api/faults.js";
import type { SiteInfo } from "../api/site.js";
import { ConnectionError, FaultError } from "./errors.js";

/** A login, to keep and hand to another client. It is as secret as a password. */
export interface SavedSession {
  tenant: string;
  authToken: string;
  csrfToken: string;
}

export interface ClientOptions {
  /** Goes on with a saved login. Not for browsers, which keep the cookies themselves. */
  session?: SavedSession;
  /** How long to wait for an answer, in milliseconds. 30,000 unless given. */
  timeout?: number;
  fetch?: typeof fetch;
}

export interface Payload {
  query?: Record<string, string | number | undefined>;
  json?: object;
  form?: Record<string, string>;
}

function cookieValue(cookies: string[], name: string): string | undefined {
  const cookie = cookies.find((candidate) => candidate.startsWith(`${name}=`));
  return cookie?.slice(name.length + 1).split(";")[0];
}

function browserCookies(): string[] | undefined {
  return (globalThis as { document?: { cookie: string } }).document?.cookie.split("; ");
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function reasonOf(error: unknown): string {
  const { message, cause }: { message?: string; cause?: { code?: string; message?: string } } = Object(error);
  return cause?.code ?? cause?.message ?? message ?? "no answer";
}

/** Sends requests with the login's cookie and CSRF header, and turns faults into errors. */
export class Transport {
  readonly url: string;
  session: SavedSession | undefined;
  private knownTenant: string | undefined;

  constructor(
    url: string,
    private readonly options: ClientOptions,
  ) {
    this.url = url.replace(/\/+$/, "");
    this.session = options.session;
    this.knownTenant = options.session?.tenant;
  }

  async site(): Promise<SiteInfo> {
    const site = await this.read<SiteInfo>(await this.exchange("GET", "/api/site", {}, {}));
    if (typeof site.Tenant !== "string") throw this.notLockkeeper(200);
    this.knownTenant = site.Tenant;
    return site;
  }

  async tenant(): Promise<string> {
    return this.knownTenant ?? (await this.site()).Tenant;
  }

  /** For a route that answers with JSON. */
  async call<Result>(method: string, path: string, payload: Payload = {}): Promise<Result> {
    return this.read<Result>(await this.send(method, path, payload));
  }

  /** Resolves to the answer's text. */
  async send(method: string, path: string, payload: Payload = {}): Promise<string> {
    const tenant = await this.tenant();
    const headers: Record<string, string> = {};
    const csrfToken = this.session?.csrfToken ?? cookieValue(browserCookies() ?? [], `Csrf-Token_${tenant}`);
    // Sent with reads too, since a site can require it there.
    if (csrfToken) headers[`X-Csrf-Token_${tenant}`] = csrfToken;
    if (this.session) headers.Cookie = `AtmoAuthToken_${tenant}=${this.session.authToken}`;
    return this.exchange(method, path, payload, headers);
  }

  private async exchange(
    method: string,
    path: string,
    payload: Payload,
    headers: Record<string, string>,
  ): Promise<string> {
    const given = Object.entries(payload.query ?? {}).filter(([, value]) => value !== undefined);
    const query = String(new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])));
    const send = this.options.fetch ?? fetch;
    let response: Response;
    let text: string;
    try {
      response = await send(`${this.url}${path}${query && `?${query}`}`, {
        method,
        headers: {
          Accept: "application/json",
          ...(payload.json && { "Content-Type": "application/json" }),
          ...headers,
        },
        body: payload.form ? new URLSearchParams(payload.form) : JSON.stringify(payload.json),
        // Following one could hand a password or cookie to another host.
        redirect: "manual",
        signal: AbortSignal.timeout(this.options.timeout ?? 30_000),
      });
      text = await response.text();
    } catch (cause) {
      throw new ConnectionError(`Cannot reach ${this.url} (${reasonOf(cause)}). Check that the server is running.`, {
        cause,
      });
    }
    if (!response.ok) throw this.failure(response, text);
    this.keepCookies(response.headers.getSetCookie());
    return text;
  }

  private keepCookies(cookies: string[]): void {
    const tenant = this.knownTenant;
    const authToken = cookieValue(cookies, `AtmoAuthToken_${tenant}`);
    const csrfToken = cookieValue(cookies, `Csrf-Token_${tenant}`);
    if (authToken !== undefined)
      this.session = tenant && authToken && csrfToken ? { tenant, authToken, csrfToken } : undefined;
  }

  private read<Result>(text: string): Result {
    const result = parseJson(text);
    if (typeof result !== "object" || result === null) throw this.notLockkeeper(200);
    return result as Result;
  }

  private failure({ status, headers }: Response, text: string): Error {
    const fault: Partial<FaultBody> = Object(parseJson(text));
    if (!fault.faultcode) return this.notLockkeeper(status);
    return new FaultError(status, fault as FaultBody, Number(headers.get("Retry-After")) || undefined);
  }

  private notLockkeeper(status: number): ConnectionError {
    return new ConnectionError(
      `${this.url} answered ${status}, but not as Lockkeeper does. Check the URL, and any proxy.`,
    );
  }
}
