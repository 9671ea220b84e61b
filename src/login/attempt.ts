import { Fault, type FaultCode } from "../api/faults.js";
import type { Transaction } from "../db/database.js";
import { publicIdOf, sessionIdOf } from "../sessions/tokens.js";
import { findUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import type { Login } from "./enter.js";
import { type Method, recordLogin } from "./history.js";
import type { Visitor } from "./visitor.js";

/** Filled in by a way to log in, as it learns more. */
export interface Attempt {
  /** Whose account is being tried. */
  userId?: string;
  /** What else a refusal writes. */
  onRefusal?(tx: Transaction): Promise<void>;
}

/** These come before any proof is looked at, or concern only the new password. */
const NO_LOGIN: readonly FaultCode[] = ["invalid-request", "rate-limited", "login-required"];

/** Runs a way to log in, and keeps the evidence: a line in the log, and for a refusal an entry in the history. */
export async function attemptLogin(
  site: Site,
  method: Method,
  visitor: Visitor,
  way: (attempt: Attempt) => Promise<Login>,
): Promise<Login> {
  const attempt: Attempt = {};
  const { address, log } = visitor;
  try {
    const login = await way(attempt);
    const { user, token, pendingTasks } = login;
    const outcome = pendingTasks[0] === "2fa.required" ? "pending" : "success";
    log.info({ userId: user.id, address, method, outcome, sessionId: publicIdOf(sessionIdOf(token)) }, "Login");
    return login;
  } catch (error) {
    if (!(error instanceof Fault) || NO_LOGIN.includes(error.code)) throw error;
    await site.db.write(async (tx) => {
      await attempt.onRefusal?.(tx);
      // The user may have been deleted meanwhile, and must leave nothing behind.
      const userId = (await findUser(tx, attempt.userId ?? ""))?.id;
      await recordLogin(tx, userId, visitor, { time: site.clock(), outcome: error.code, method, session_id: null });
    });
    log.info({ userId: attempt.userId, address, method, outcome: error.code }, "Failed login");
    throw error;
  }
}
