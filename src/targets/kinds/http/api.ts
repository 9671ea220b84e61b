import { RetryLater } from "../../../common/retry-after.js";
import { SECOND } from "../../../common/time.js";
import { Refused } from "../errors.js";
import type { ApiAnswer, Connection } from "./connection.js";
import { type RateLimitOf, Throttle, usualRateLimit } from "./rate-limit.js";

/** How often one request sits out a short wait. */
const MAX_SHORT_WAITS = 3;
/** Longer than a request may take, and the second that `Date` leaves out. */
const JUST_NOW = 15 * SECOND;

/** What logs one request in. */
export interface Login {
  headers: Record<string, string>;
  /** Called after a 401 or 403. Returns whether the request may fare better with a new login. */
  refused?(status: number): boolean;
}

export interface Credentials {
  login(method: string, url: URL): Promise<Login>;
}

/** For a token that never changes. */
export function fixedToken(authorization: string): Credentials {
  return { login: async () => ({ headers: { authorization } }) };
}

export interface ApiSettings {
  /** Without a slash at the end. */
  url: string;
  credentials: Credentials;
  mediaType?: string;
  rateLimitOf?: RateLimitOf;
  /** What to check after this refusal of any request. */
  advise(answer: ApiAnswer): string | undefined;
}

export interface RequestOptions {
  json?: object;
  /** Whether an answer other than 2xx is one that the caller deals with. */
  expects?(answer: ApiAnswer): boolean;
  /** What to check after this refusal of this request. It wins over the API's own advice. */
  advise?(answer: ApiAnswer): string | undefined;
}

/** After a server error a write may still be made: a gateway can give up on the system behind it. */
export function mayHaveWritten(status: number): boolean {
  return status >= 500 && status !== 501;
}

function usualAdvice(status: number): string {
  if (status >= 500) return "The fault is on its side. Check its status page or its log.";
  if (status === 409)
    return "The change conflicts with the account's state there. Look at the account, or block it by hand.";
  return "Its log may say why. Check the rights that Lockkeeper has there.";
}

/** The time of an answer by the target's own clock, which may differ from ours. */
export function timeOf({ headers }: ApiAnswer): number {
  return Date.parse(headers.date ?? "") || Date.now();
}

/** Whether a time that the target has stored is that of the request with this answer, or later. */
export function isAsRecentAs(time: number, answer: ApiAnswer): boolean {
  return time >= timeOf(answer) - JUST_NOW;
}

/** A target's JSON API. Errors never repeat the target's words, which may quote our token. */
export class JsonApi {
  private readonly throttle = new Throttle();

  constructor(
    private readonly connection: Connection,
    private readonly settings: ApiSettings,
  ) {}

  /** Throws for any answer that is neither 2xx nor expected, and whenever the target asks us to wait. */
  async send(method: string, path: string, options: RequestOptions = {}): Promise<ApiAnswer> {
    const answer = await this.withinRateLimit(() => this.loggedIn(method, path, options.json));
    const { status } = answer;
    const retryAfter = answer.headers["retry-after"];
    if (status >= 200 && status < 300) return answer;
    if (options.expects?.(answer) && (status < 500 || retryAfter === undefined)) return answer;
    const isRedirect = status >= 300 && status < 400;
    const advice = isRedirect
      ? "Redirects are not followed."
      : (options.advise?.(answer) ?? this.settings.advise(answer) ?? usualAdvice(status));
    const message = `The target answered ${status} to ${method}. ${advice}`;
    throw new (mayHaveWritten(status) ? RetryLater : Refused)(message, retryAfter);
  }

  /** The path of a link to the next page. The token goes with the request, so the link must stay under `url`. */
  pathOf(link: string): string {
    const { url } = this.settings;
    const href = URL.canParse(link, `${url}/`) ? new URL(link, `${url}/`).href : "";
    if (href.startsWith(`${url}/`)) return href.slice(url.length);
    throw new Error(`The target's link to its next page leads away from "url", so it is not followed.`);
  }

  close(): void {
    this.connection.close();
  }

  private async withinRateLimit(send: () => Promise<ApiAnswer>): Promise<ApiAnswer> {
    const { throttle } = this;
    for (let waits = 0; ; waits++) {
      if (throttle.delay() > 0) await this.connection.wait(throttle.delay());
      const answer = await send();
      const limit = (this.settings.rateLimitOf ?? usualRateLimit)(answer);
      if (!limit) {
        throttle.served();
        return answer;
      }
      const { error, isShort } = throttle.refused(answer.status, limit.retryAfter);
      if (!isShort || waits === MAX_SHORT_WAITS) throw error;
    }
  }

  /** A token can end before its time, so a request that is refused for its token is sent once more. */
  private async loggedIn(method: string, path: string, json: object | undefined): Promise<ApiAnswer> {
    const { credentials, mediaType = "application/json" } = this.settings;
    const url = new URL(this.settings.url + path);
    for (let isFirst = true; ; isFirst = false) {
      const login = await credentials.login(method, url);
      const headers = {
        accept: [...new Set([mediaType, "application/json"])].join(", "),
        // An answer from a cache would prove nothing.
        "cache-control": "no-cache",
        ...(json && { "content-type": mediaType }),
        ...login.headers,
      };
      const answer = await this.connection.send({ method, url, headers, body: json && JSON.stringify(json) });
      const mayRetry = (answer.status === 401 || answer.status === 403) && login.refused?.(answer.status);
      if (!(isFirst && mayRetry)) return answer;
    }
  }
}
