import type { Origin } from "../audit/log.js";
import type { Site } from "../users/site.js";

/** How many of each were stored, including those that had ended and were not yet swept. */
export type Ended = Record<"sessions" | "tokens" | "devices" | "codes", number>;

/** Ends every session, API token, known device and mailed code of the site. Passwords stay. */
export function endEverySession(site: Site): Promise<Ended> {
  return site.db.write(async (tx) => {
    const origin: Origin = { source: "cli", time: site.clock() };
    const tokens = await tx.all<{ id: string; user_id: string }>("SELECT id, user_id FROM api_tokens ORDER BY id");
    for (const { id, user_id: userId } of tokens)
      site.audit.append(tx, origin, { type: "token.revoked", userId, after: { TokenID: id } });
    site.audit.append(tx, origin, { type: "site.sessions.ended" });
    await tx.run("DELETE FROM token_uses");
    return {
      sessions: await tx.run("DELETE FROM sessions"),
      tokens: await tx.run("DELETE FROM api_tokens"),
      devices: await tx.run("DELETE FROM devices"),
      codes: await tx.run("UPDATE users SET code_hash = NULL, code_issued_at = NULL WHERE code_hash IS NOT NULL"),
    };
  });
}
