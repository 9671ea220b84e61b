import { Fault } from "../api/faults.js";
import type { PendingTask } from "../api/login.js";
import type { Scope } from "../api/tokens.js";
import type { Reader } from "../db/database.js";
import { hashToken, scopesOf, type TokenRow } from "../users/api-tokens.js";
import type { Caller, CallerState } from "../users/caller.js";
import type { Site } from "../users/site.js";
import { MAY_BE_IN } from "./live-rows.js";

type LiveToken = Pick<TokenRow, "id" | "user_id" | "scopes" | "last_used_at" | "hourly_limit">;

// A lock, a disable or the loss of the role revokes the token. The owner is checked too, in case the store was changed by other means.
const LIVE = `
  SELECT t.id, t.user_id, t.scopes, t.last_used_at, t.hourly_limit FROM api_tokens t JOIN users u ON u.id = t.user_id
  WHERE t.hash = ? AND (t.expires_at IS NULL OR t.expires_at > ?) AND u.site_admin = 1 AND ${MAY_BE_IN}`;

async function readLiveToken(reader: Reader, hash: string, now: number): Promise<LiveToken> {
  const row = await reader.get<LiveToken>(LIVE, [hash, now, now, now]);
  if (!row) throw new Fault("login-required", "The token is unknown, has expired, or was revoked.");
  return row;
}

/** An API token that was live when it was read. It serves one request: nothing of it is cached. */
export class Bearer implements Caller, CallerState {
  readonly id: string;
  readonly publicId: string;
  readonly userId: string;
  readonly scopes: Scope[];
  readonly mayOnlyLock: boolean;
  readonly hourlyLimit: number | undefined;
  readonly lastUsedAt: number;
  readonly siteAdmin: boolean = true;
  readonly pendingTasks: readonly PendingTask[] = [];
  readonly loggedInAt: undefined = undefined;

  private constructor(
    private readonly site: Site,
    private readonly hash: string,
    row: LiveToken,
  ) {
    this.id = row.id;
    this.publicId = row.id;
    this.userId = row.user_id;
    this.scopes = scopesOf(row);
    this.mayOnlyLock = !this.scopes.includes("admin");
    this.hourlyLimit = row.hourly_limit ?? undefined;
    this.lastUsedAt = row.last_used_at ?? 0;
  }

  static async require(site: Site, token: string): Promise<Bearer> {
    const hash = hashToken(token);
    return new Bearer(site, hash, await readLiveToken(site.db, hash, site.clock()));
  }

  async confirm(reader: Reader): Promise<CallerState> {
    await readLiveToken(reader, this.hash, this.site.clock());
    return this;
  }
}
