import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyRequest } from "fastify";
import type { FaultCode } from "../api/faults.js";
import type { PendingTask } from "../api/login.js";
import type { Schema } from "../api/schema.js";
import type { Scope } from "../api/tokens.js";
import type { Bearer } from "../sessions/bearer.js";
import type { Session } from "../sessions/check.js";
import type { Site } from "../users/site.js";
import type { BodyFormat } from "./media/types.js";
import type { Services } from "./services.js";

/**
 * `login` is any session, and no token. `self` is the user in the path or a Site Admin. `own` is that user alone, and
 * `own-admin` that user if they are a Site Admin. `scim` is a token with that scope, and nobody else.
 */
export const ACCESS_LEVELS = ["anyone", "login", "self", "own", "own-admin", "admin", "scim"] as const;
export type Access = (typeof ACCESS_LEVELS)[number];

export interface Response {
  status: number;
  headers: OutgoingHttpHeaders;
  body?: string | Buffer;
  /** In place of a body that is too large to hold. */
  stream?: AsyncIterable<string>;
}

/** Rows that go out as one page of JSON, or all as CSV. */
export interface Table<Page> {
  json(): Promise<Page>;
  csv(): AsyncIterable<string>;
}

/** How a handler's result goes out. `Result` ties the two together for the compiler. */
export type Answer<Result> = { result?: Result } & (
  | { kind: "json"; schema: Schema }
  | { kind: "user"; schema: Schema }
  | { kind: "table"; schema: Schema }
  | { kind: "user-id" }
  | { kind: "empty" }
  | { kind: "own"; statuses: Record<number, string>; types: Record<number, readonly string[]> }
);

export const answers = {
  json: <Result>(schema: Schema<Result>): Answer<Result> => ({ kind: "json", schema }),
  /** One User, in JSON or XML. */
  user: <Result>(schema: Schema<Result>): Answer<Result> => ({ kind: "user", schema }),
  table: <Page>(schema: Schema<Page>): Answer<Table<Page>> => ({ kind: "table", schema }),
  userId: { kind: "user-id" } as Answer<string>,
  empty: { kind: "empty" } as Answer<void>,
  /** The handler makes the whole response. Takes the meaning of each status, and the media types of those with a body. */
  own: (statuses: Record<number, string>, types: Record<number, readonly string[]> = {}): Answer<Response> => ({
    kind: "own",
    statuses,
    types,
  }),
};

export interface Call<Body = unknown, Query = unknown, Who extends Access = Access> {
  services: Services;
  site: Site;
  request: FastifyRequest;
  caller: Who extends "anyone" ? undefined : Who extends "login" ? Session : Session | Bearer;
  /** The path's UserID, spelt as it is stored. */
  userId: string;
  body: Body;
  query: Query;
  /** Added to the response, also to a fault. */
  headers: OutgoingHttpHeaders;
}

export interface Route<Body = unknown, Query = unknown, Who extends Access = Access, Result = unknown> {
  /** The OpenAPI operation ID. Pages have none. */
  id?: string;
  summary: string;
  description?: string;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE" | "ANY";
  /** With parameters in braces. */
  path: string;
  access: Who;
  /** Open to a login whose next pending task is this. */
  completes?: PendingTask;
  /** Set on a POST, PUT or DELETE that changes nothing. */
  changesNothing?: boolean;
  /**
   * `always` needs a fresh login, and so does `enrolment`, except for some first factors. `sensitive` is a change that no
   * token may make, and that needs a fresh login if `RequireFreshLogin` is on.
   */
  fresh?: "always" | "enrolment" | "sensitive";
  /** Open to a token with the scope `lock`. */
  forLockScope?: boolean;
  rateLimited?: boolean;
  /** Goes into the 405 for any other method at this path. */
  whyNoOtherMethod?: string;
  query?: Schema<Query>;
  body?: Schema<Body>;
  /** JSON alone unless given. */
  reads?: readonly BodyFormat[];
  answer: Answer<Result>;
  /** The handler's own faults. Those of the shared steps follow from the fields above. */
  faults?: readonly FaultCode[];
  handle(call: Call<Body, Query, Who>): Promise<NoInfer<Result>>;
}

export function route<Body, Query, Who extends Access, Result>(definition: Route<Body, Query, Who, Result>): Route {
  return definition as unknown as Route;
}

export function bodyFormats(route: Route): readonly BodyFormat[] {
  return route.reads ?? [route.access === "scim" ? "scim" : "json"];
}

/** The scopes of which a token needs one. */
export function scopesFor({ access, method, forLockScope }: Route): Scope[] {
  if (access === "scim") return ["scim"];
  if (access === "anyone" || access === "login") return [];
  return [...(method === "GET" ? (["read"] as const) : []), ...(forLockScope ? (["lock"] as const) : []), "admin"];
}

export function pathParameter({ params }: FastifyRequest, name: string): string {
  return (params as Record<string, string | undefined>)[name] ?? "";
}
