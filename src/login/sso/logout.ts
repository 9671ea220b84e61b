import { invalid } from "../../api/faults.js";
import type { Log } from "../../common/log.js";
import { endSsoSessions } from "../../users/link.js";
import type { Site } from "../../users/site.js";
import { logRefusal } from "./failure.js";
import { findLinked, isIdentifier } from "./login.js";
import type { Provider } from "./provider.js";
import { spendOnce } from "./spent.js";

/** Back-channel logout: ends the subject's sessions that came through the provider. Resolves to their UserID. */
export async function logOutBySso(
  site: Site,
  provider: Provider,
  token: string,
  log: Log,
): Promise<string | undefined> {
  const refuse = (cause: unknown): never => {
    logRefusal(log, cause);
    throw invalid("The logout token was refused. The server's log says why.");
  };
  const { sub, sid, jti } = await provider.verifyLogoutToken(token).catch(refuse);
  if (!isIdentifier(sub) && !isIdentifier(sid)) refuse("The logout token names neither a user nor a session.");
  return site.db.write(async (tx) => {
    const bySession = "SELECT user_id AS id FROM sessions WHERE sso_session = ?";
    const user = await (isIdentifier(sub)
      ? findLinked(tx, provider.settings.issuer, sub)
      : tx.get<{ id: string }>(bySession, [String(sid)]));
    // Sent again, a token must not end a newer login.
    if (user && (await spendOnce(tx, `logout ${jti ?? token}`, site.clock()))) await endSsoSessions(tx, user.id);
    return user?.id;
  });
}
