import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyRequest } from "fastify";
import { Fault } from "../api/faults.js";
import { businessId, isBusinessId } from "../users/identity.js";
import { recordLimitReached, TokenLimitReached } from "../users/token-limit.js";
import { bodyType, readBytes } from "./body.js";
import { readFields } from "./fields.js";
import { admit } from "./guard.js";
import { decodeBody } from "./media/decode.js";
import { CSV, isXml, JSON_AND_XML, MEDIA_TYPES, negotiate } from "./media/types.js";
import { writeUser } from "./media/xml.js";
import { respond } from "./responses.js";
import { type Answer, bodyFormats, type Response, type Route, type Table } from "./route.js";
import type { Services } from "./services.js";
import { readUserId } from "./user-id.js";

/** Throws `rate-limited` when the client address has sent too many requests. */
export type RateLimiter = (request: FastifyRequest) => Promise<void>;

function requireBusinessId(given: string | undefined, tenant: string): void {
  if (given !== undefined && !isBusinessId(given, tenant)) {
    throw new Fault("not-found", `There is no such business. This site's BusinessID is ${businessId(tenant)}.`);
  }
}

/** None for an answer that ignores Accept. */
export function offeredTypes({ kind }: Answer<unknown>): readonly string[] {
  if (kind === "user") return JSON_AND_XML;
  if (kind === "table") return [...MEDIA_TYPES.json, CSV];
  return kind === "json" ? MEDIA_TYPES.json : [];
}

function chooseType(answer: Answer<unknown>, accept: string | undefined): string {
  const offered = offeredTypes(answer);
  if (offered.length === 0) return "text/plain";
  const type = negotiate(accept, offered);
  if (!type) throw new Fault("not-acceptable", `Accept must allow one of: ${offered.join(", ")}.`);
  return type;
}

async function encodeTable(table: Table<unknown>, type: string): Promise<Response> {
  if (type !== CSV) return respond(200, type, JSON.stringify(await table.json()));
  return { ...respond(200, `${CSV}; charset=utf-8`), stream: table.csv() };
}

function encode({ kind }: Answer<unknown>, type: string, result: unknown): Response | Promise<Response> {
  if (kind === "table") return encodeTable(result as Table<unknown>, type);
  if (kind === "own") return result as Response;
  if (kind === "empty") return respond(200);
  if (kind === "user-id") return respond(200, type, String(result));
  return respond(200, type, isXml(type) ? writeUser(Object(result)) : JSON.stringify(result));
}

function isChange({ method, access, changesNothing }: Route, body: unknown): boolean {
  return (
    method !== "GET" && access !== "login" && !changesNothing && (access === "scim" || Object(body).DryRun !== true)
  );
}

/** The steps of every request, in the order in which their faults take precedence. */
export async function runRoute(
  services: Services,
  limitRate: RateLimiter,
  route: Route,
  request: FastifyRequest,
  headers: OutgoingHttpHeaders,
): Promise<Response> {
  const { site } = services;
  const { UserID, BusinessID } = request.params as Record<string, string | undefined>;
  requireBusinessId(BusinessID, site.tenant);
  const userId = UserID === undefined ? "" : readUserId(UserID, site.tenant);
  const caller = route.access === "anyone" ? undefined : await admit(services, request, route, userId);
  if (route.rateLimited) await limitRate(request);
  const answerType = chooseType(route.answer, request.headers.accept);
  let body: unknown;
  if (route.body) {
    const type = bodyType(request.raw, bodyFormats(route));
    const fields = decodeBody(await readBytes(request.raw), type, route.body.title ?? "");
    // SCIM checks its fields itself, since a bad one must not stop a deactivation.
    body = type.format === "scim" ? fields : readFields(route.body, fields);
  }
  const query = route.query && readFields(route.query, request.query);
  let result: unknown;
  try {
    result = await route.handle({ services, site, request, caller, userId, body, query, headers });
  } catch (error) {
    if (caller && error instanceof TokenLimitReached && isChange(route, body)) await recordLimitReached(site, caller);
    throw error;
  }
  if (caller?.siteAdmin && isChange(route, body)) {
    const who = { actorId: caller.userId, via: caller.publicId, address: request.ip };
    services.log.info({ operation: route.id, userId: userId || undefined, ...who }, "Change by an admin");
  }
  return encode(route.answer, answerType, result);
}
