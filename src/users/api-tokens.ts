import { hash, randomBytes, randomUUID } from "node:crypto";
import { Fault, invalid } from "../api/faults.js";
import type { CreatedToken, Scope, TokenInfo } from "../api/tokens.js";
import type { Origin } from "../audit/log.js";
import { quote } from "../common/text.js";
import { formatDate } from "../common/time.js";
import type { Reader, Transaction } from "../db/database.js";
import { type Caller, requireFreshLogin, writeAs } from "./caller.js";
import { requireUser } from "./queries.js";
import type { Site } from "./site.js";
import type { User } from "./user.js";

export type TokenRow = {
  id: string;
  user_id: string;
  name: string;
  /** Joined by commas. */
  scopes: string;
  created_at: number;
  last_used_at: number | null;
  expires_at: number | null;
  hourly_limit: number | null;
};

export const TOKEN_PREFIX = "lk_";
const MOST_PER_USER = 100;

export function hashToken(token: string): string {
  return hash("sha256", token);
}

export function scopesOf(row: Pick<TokenRow, "scopes">): Scope[] {
  return row.scopes.split(",") as Scope[];
}

function toInfo(row: TokenRow): TokenInfo {
  return {
    TokenID: row.id,
    Name: row.name,
    Scopes: scopesOf(row),
    Created: formatDate(row.created_at),
    LastUsed: row.last_used_at === null ? undefined : formatDate(row.last_used_at),
    ExpirationDate: row.expires_at === null ? undefined : formatDate(row.expires_at),
    HourlyLimit: row.hourly_limit ?? undefined,
  };
}

/** Oldest first. An expired token is listed until it is revoked, so that its owner sees why a script has stopped. */
export async function listTokens(reader: Reader, userId: string): Promise<TokenInfo[]> {
  const sql = "SELECT * FROM api_tokens WHERE user_id = ? ORDER BY created_at, id";
  return (await reader.all<TokenRow>(sql, [userId])).map(toInfo);
}

export function createToken(
  site: Site,
  caller: Caller,
  wanted: { name: string; scopes: Scope[]; expiresAt?: number; hourlyLimit?: number },
): Promise<CreatedToken> {
  const Token = TOKEN_PREFIX + randomBytes(32).toString("hex");
  const { userId } = caller;
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    requireFreshLogin(callerState, origin.time);
    if (wanted.expiresAt !== undefined && wanted.expiresAt <= origin.time) {
      throw invalid("ExpirationDate must be in the future.");
    }
    if ((await listTokens(tx, userId)).length >= MOST_PER_USER) {
      throw invalid(`A user may have ${MOST_PER_USER} tokens. Revoke one first.`);
    }
    const row: TokenRow = {
      id: randomUUID(),
      user_id: userId,
      name: wanted.name,
      scopes: [...new Set(wanted.scopes)].join(),
      created_at: origin.time,
      last_used_at: null,
      expires_at: wanted.expiresAt ?? null,
      hourly_limit: wanted.hourlyLimit ?? null,
    };
    await tx.insertRows("api_tokens", [{ ...row, hash: hashToken(Token) }]);
    await tx.insertRows("token_names", [{ id: row.id, user_id: userId, name: row.name }]);
    site.audit.append(tx, origin, { type: "token.created", userId, after: { TokenID: row.id } });
    return { ...toInfo(row), Token };
  });
}

async function revoke(tx: Transaction, site: Site, origin: Origin, userId: string, TokenID: string): Promise<void> {
  await tx.run("DELETE FROM api_tokens WHERE id = ?", [TokenID]);
  await tx.run("DELETE FROM token_uses WHERE token_id = ?", [TokenID]);
  site.audit.append(tx, origin, { type: "token.revoked", userId, after: { TokenID } });
}

/** Resolves to the user's remaining tokens. */
export function revokeToken(site: Site, caller: Caller, userId: string, tokenId: string): Promise<TokenInfo[]> {
  return writeAs(site, caller, { self: userId }, async (tx, origin) => {
    await requireUser(tx, userId);
    const tokens = await listTokens(tx, userId);
    const token = tokens.find(({ TokenID }) => TokenID === tokenId.trim().toLowerCase());
    if (!token) throw new Fault("not-found", `This user has no token with the TokenID ${quote(tokenId)}.`);
    await revoke(tx, site, origin, userId, token.TokenID);
    return tokens.filter((other) => other !== token);
  });
}

/** Only Site Admins hold tokens, since losing the role revokes them. */
export async function revokeAllTokens(tx: Transaction, site: Site, origin: Origin, owner: User): Promise<void> {
  if (!owner.siteAdmin) return;
  for (const { TokenID } of await listTokens(tx, owner.id)) await revoke(tx, site, origin, owner.id, TokenID);
}
