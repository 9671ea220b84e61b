import { hash } from "node:crypto";
import type { EventType } from "../../api/audit.js";
import { emailKey } from "../../common/email.js";
import type { Statements, Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import type { RemoteRef } from "../kinds/kind.js";
import { IS_WATCHED, URGENCY } from "../receipts/rows.js";
import { DRILL_LOGIN_WORKED } from "../receipts/settle.js";
import { readTargetRow, requireSameRules, updateTargetRow } from "../rules.js";
import type { Target } from "../target.js";

// Stores how a target is doing, so that every node shows the same.

/** `problems` are those of a test of the set-up, if one was made. */
export type ProbeResult = { warnings: string[]; problems?: string[] } | { error: string };
export type DrillVerdict = { passedOn: RemoteRef } | { error: string; loginWorked: boolean };

const WATCHED_BLOCKS = `target = ? AND ${IS_WATCHED}`;

/** Blocks that were in place lose their state at once. They get it back only by being read again. */
async function setLoginWorked(tx: Statements, name: string, worked: boolean, now: number): Promise<void> {
  await updateTargetRow(tx, name, { login_worked: Number(worked) });
  const [condition, state, reason, detail] = worked
    ? ["state IN ('confirmed', 'held')", "unverified", "drill-login-worked", DRILL_LOGIN_WORKED]
    : ["reason = 'drill-login-worked'", "waiting", null, null];
  await tx.run(
    `UPDATE receipts SET state = ?, reason = ?, detail = ?, news_at = ?, proof = NULL, proof_at = NULL, due_at = 0,
     urgency = ${URGENCY.recheck} WHERE ${WATCHED_BLOCKS} AND ${condition}`,
    [state, reason, detail, now, name],
  );
}

/** A new test account is drilled daily only after it has passed once. Without one, the last drill no longer counts. */
export async function registerDrill(tx: Statements, { name, systemId, drill }: Target, now: number): Promise<void> {
  const drill_key = drill ? hash("sha256", `${systemId} ${emailKey(drill.address)}`) : null;
  const stored = await readTargetRow(tx, name);
  if (stored.drill_key === drill_key) return;
  await updateTargetRow(tx, name, {
    drill_key,
    drill_account: null,
    ...(!drill && { drilled_at: null, drill_error: null }),
  });
  if (!drill && stored.login_worked) await setLoginWorked(tx, name, false, now);
}

export function logTargetEvent(tx: Transaction, site: Site, type: EventType, name: string): void {
  site.audit.append(tx, { source: "target", time: site.clock() }, { type, after: { Target: name } });
}

export function recordProbe(site: Site, { name, fingerprint }: Target, result: ProbeResult): Promise<void> {
  return site.db.write(async (tx) => {
    const [stored, now] = [await readTargetRow(tx, name), site.clock()];
    requireSameRules(stored, fingerprint);
    const { down, probe_error } = stored;
    if ("error" in result) {
      // One failure may be a restart or a lost packet.
      const isDown = probe_error !== null || down === 1;
      await updateTargetRow(tx, name, { probed_at: now, probe_error: result.error, down: Number(isDown) });
      if (isDown && !down) logTargetEvent(tx, site, "target.down", name);
    } else {
      const warnings = JSON.stringify(result.warnings);
      const problems = result.problems ? JSON.stringify(result.problems) : stored.problems;
      await updateTargetRow(tx, name, {
        probed_at: now,
        probe_error: null,
        down: 0,
        last_contact: now,
        warnings,
        problems,
      });
      // A new warning, such as a policy that is gone, may mean that blocks have stopped working. Its end may mean the reverse.
      if (warnings !== stored.warnings && stored.last_contact !== null)
        await tx.run(`UPDATE receipts SET due_at = 0 WHERE ${WATCHED_BLOCKS}`, [name]);
      // What failed for want of an answer need not sit out its pause.
      if (probe_error !== null)
        await tx.run("UPDATE receipts SET due_at = 0 WHERE target = ? AND state = 'failing' AND due_at > 0", [name]);
      if (down) logTargetEvent(tx, site, "target.up", name);
    }
  });
}

export function recordDrill(site: Site, name: string, verdict: DrillVerdict): Promise<void> {
  return site.db.write(async (tx) => {
    const [{ login_worked }, now] = [await readTargetRow(tx, name), site.clock()];
    if ("error" in verdict) {
      await updateTargetRow(tx, name, { drilled_at: now, drill_error: verdict.error });
      if (verdict.loginWorked && !login_worked) await setLoginWorked(tx, name, true, now);
    } else {
      const drill_account = JSON.stringify(verdict.passedOn);
      await updateTargetRow(tx, name, { drilled_at: now, drill_error: null, drill_account, last_contact: now });
      if (login_worked) await setLoginWorked(tx, name, false, now);
    }
    logTargetEvent(tx, site, "error" in verdict ? "target.drill.failed" : "target.drill.passed", name);
  });
}
