import type { IncomingHttpHeaders } from "node:http";
import { parse, serialize } from "cookie";
import { csrfTokenOf, secretsMatch } from "../sessions/tokens.js";

export interface CookieScope {
  secure: boolean;
  domain?: string;
}

/** A site's two cookies and its CSRF header, as Akana names them. */
export class Cookies {
  readonly authName: string;
  readonly csrfName: string;
  readonly csrfHeader: string;
  private readonly csrfHeaderKey: string;

  constructor(
    tenant: string,
    private readonly scope: CookieScope,
  ) {
    this.authName = `AtmoAuthToken_${tenant}`;
    this.csrfName = `Csrf-Token_${tenant}`;
    this.csrfHeader = `X-Csrf-Token_${tenant}`;
    this.csrfHeaderKey = this.csrfHeader.toLowerCase();
  }

  authToken({ cookie }: IncomingHttpHeaders): string | undefined {
    return cookie === undefined ? undefined : parse(cookie)[this.authName];
  }

  /** The header holds the CSRF cookie's value, percent-encoded or not. */
  checkCsrf(headers: IncomingHttpHeaders, authToken: string): "right" | "wrong" | "missing" {
    const given = headers[this.csrfHeaderKey];
    if (typeof given !== "string") return "missing";
    return secretsMatch(given.replace(/%3D/gi, "=").replace(/%2C/gi, ","), csrfTokenOf(authToken)) ? "right" : "wrong";
  }

  /** The two Set-Cookie values of a session. */
  issue(authToken: string, expiresAt: number): string[] {
    return this.both(authToken, csrfTokenOf(authToken), expiresAt);
  }

  expire(): string[] {
    return this.both("", "", 0);
  }

  private both(auth: string, csrf: string, expiresAt: number): string[] {
    const options = { ...this.scope, path: "/", sameSite: "lax", expires: new Date(expiresAt) } as const;
    return [serialize(this.authName, auth, { ...options, httpOnly: true }), serialize(this.csrfName, csrf, options)];
  }
}
