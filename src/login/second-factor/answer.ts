import { Fault, invalid } from "../../api/faults.js";
import type { Session } from "../../sessions/check.js";
import { deleteSessions } from "../../sessions/manage.js";
import { requireUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { attemptLogin } from "../attempt.js";
import { enter, type Login, type SessionDetails } from "../enter.js";
import type { Visitor } from "../visitor.js";
import { spendCode } from "./codes.js";

/** Trades a session that awaits its code for a new one. */
export function answerWithCode(site: Site, pending: Session, code: string, visitor: Visitor): Promise<Login> {
  if (pending.pendingTasks[0] !== "2fa.required") throw invalid("This login awaits no code.");
  return attemptLogin(site, "second-factor", visitor, async (attempt) => {
    attempt.userId = pending.userId;
    // A refusal is returned, not thrown: its count must be committed.
    const outcome = await site.db.write(async (tx): Promise<Login | string> => {
      await pending.confirm(tx);
      const seen = await requireUser(tx, pending.userId);
      const refusal = await spendCode(tx, site, seen, code);
      if (refusal) return refusal;
      const details = await tx.get<SessionDetails>(
        "SELECT device_id, wants_device, sso_auth_time, sso_session FROM sessions WHERE id = ?",
        [pending.id],
      );
      await deleteSessions(tx, [pending.id]);
      return enter(
        tx,
        site,
        { method: "second-factor", seen, seenAt: site.clock(), withFactor: true, details },
        visitor,
      );
    });
    if (typeof outcome === "string") throw new Fault("invalid-code", outcome);
    return outcome;
  });
}
