import { NoParameters } from "../../api/fields.js";
import { CreatedToken, CreateTokenRequest, TokenList } from "../../api/tokens.js";
import { parseDate } from "../../common/time.js";
import { createToken, listTokens, revokeToken } from "../../users/api-tokens.js";
import { requireUser } from "../../users/queries.js";
import { answers, pathParameter, type Route, route } from "../route.js";

const tokens = { path: "/api/users/{UserID}/tokens", query: NoParameters } as const;

export const tokenRoutes: Route[] = [
  route({
    ...tokens,
    id: "createToken",
    summary: "Make an API token",
    description: "Send it as Authorization: Bearer, without a CSRF header. It acts as its owner, within its scopes.",
    method: "POST",
    access: "own-admin",
    fresh: "always",
    body: CreateTokenRequest,
    answer: answers.json(CreatedToken),
    handle: ({ site, caller, body }) =>
      createToken(site, caller, {
        name: body.Name,
        scopes: body.Scopes,
        expiresAt: parseDate(body.ExpirationDate ?? ""),
        hourlyLimit: body.HourlyLimit,
      }),
  }),
  route({
    ...tokens,
    id: "listTokens",
    summary: "List a user's API tokens",
    method: "GET",
    access: "self",
    answer: answers.json(TokenList),
    handle: async ({ site: { db }, userId }) => ({
      Tokens: await listTokens(db, (await requireUser(db, userId)).id),
    }),
  }),
  route({
    ...tokens,
    id: "revokeToken",
    summary: "Revoke an API token",
    method: "DELETE",
    path: `${tokens.path}/{TokenID}`,
    access: "self",
    answer: answers.json(TokenList),
    faults: ["not-found"],
    handle: async ({ site, caller, userId, request }) => ({
      Tokens: await revokeToken(site, caller, userId, pathParameter(request, "TokenID")),
    }),
  }),
];
