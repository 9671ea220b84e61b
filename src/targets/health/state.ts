import { hash } from "node:crypto";
import type { EventType } from "../../api/audit.js";
import type { TargetHealth } from "../../api/targets.js";
import { emailKey } from "../../common/email.js";
import { formatDate } from "../../common/time.js";
import { countRows, type Reader, type Statements, type Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import { readScan, toScan } from "../inventory/scan-state.js";
import type { RemoteRef } from "../kinds/kind.js";
import { URGENCY } from "../receipts/rows.js";
import type { Target } from "../target.js";

/** The columns of `targets` that say how a target is doing. They are stored, so that every node shows the same. */
export type HealthRow = {
  probed_at: number | null;
  probe_error: string | null;
  /** Whether `target.down` has been logged, and no `target.up` since. */
  down: number;
  last_contact: number | null;
  /** A list of texts, as JSON. */
  warnings: string;
  /** A hash of the place and address of the test account. */
  drill_key: string | null;
  drilled_at: number | null;
  /** Null if the last drill passed. */
  drill_error: string | null;
  /** The `RemoteRef` of the account on which a drill has passed, as JSON. */
  drill_account: string | null;
  /** The `ManagedAccount`s that a drill may have left blocked, as JSON. */
  drill_leftovers: string;
  /** Whether a login worked during a drill's block, and no drill has passed since. */
  login_worked: number;
};

export type ProbeResult = { warnings: string[] } | { error: string };
export type DrillVerdict = { passedOn: RemoteRef } | { error: string; loginWorked: boolean };

export const DRILL_LOGIN_WORKED =
  "In the last drill a login worked during the block, so blocks there may have no effect. Fix the cause that the drill names, and run it again.";

const WATCHED_BLOCKS = "target = ? AND wanted = 'blocked' AND due_at IS NOT NULL";

export async function readHealth(reader: Reader, name: string): Promise<HealthRow> {
  const row = await reader.get<HealthRow>("SELECT * FROM targets WHERE name = ?", [name]);
  if (!row) throw new Error(`The target ${name} is missing from the store.`);
  return row;
}

export async function updateHealth(tx: Statements, name: string, changes: Partial<HealthRow>): Promise<void> {
  const assignments = Object.keys(changes).map((column) => `${column} = ?`);
  await tx.run(`UPDATE targets SET ${assignments.join(", ")} WHERE name = ?`, [...Object.values(changes), name]);
}

/** Confirmed blocks lose their state at once. They get it back only by being read again. */
async function setLoginWorked(tx: Statements, name: string, worked: boolean, now: number): Promise<void> {
  await updateHealth(tx, name, { login_worked: Number(worked) });
  // A try that is under way has judged by the earlier drill.
  await tx.run(`UPDATE receipts SET revision = revision + 1, due_at = 0 WHERE ${WATCHED_BLOCKS}`, [name]);
  const [from, to, detail] = worked ? ["confirmed", "unverified", DRILL_LOGIN_WORKED] : ["unverified", "waiting", null];
  await tx.run(
    `UPDATE receipts SET state = ?, detail = ?, news_at = ?, urgency = ${URGENCY.recheck} WHERE ${WATCHED_BLOCKS} AND state = ?`,
    [to, detail, now, name, from],
  );
}

/** A new test account is drilled daily only after it has passed once. Without one, the last drill no longer counts. */
export async function registerDrill(tx: Statements, { name, place, drill }: Target, now: number): Promise<void> {
  const drill_key = drill ? hash("sha256", `${place} ${emailKey(drill.address)}`) : null;
  const stored = await readHealth(tx, name);
  if (stored.drill_key === drill_key) return;
  await updateHealth(tx, name, {
    drill_key,
    drill_account: null,
    ...(!drill && { drilled_at: null, drill_error: null }),
  });
  if (!drill && stored.login_worked) await setLoginWorked(tx, name, false, now);
}

function logEvent(tx: Transaction, site: Site, type: EventType, name: string): void {
  site.audit.append(tx, { source: "target", time: site.clock() }, { type, after: { Target: name } });
}

export function recordProbe(site: Site, name: string, result: ProbeResult): Promise<void> {
  return site.db.write(async (tx) => {
    const [stored, now] = [await readHealth(tx, name), site.clock()];
    const { down, probe_error } = stored;
    if ("error" in result) {
      // One failure may be a restart or a lost packet.
      const isDown = probe_error !== null;
      await updateHealth(tx, name, { probed_at: now, probe_error: result.error, down: Number(isDown) });
      if (isDown && !down) logEvent(tx, site, "target.down", name);
    } else {
      const warnings = JSON.stringify(result.warnings);
      await updateHealth(tx, name, { probed_at: now, probe_error: null, down: 0, last_contact: now, warnings });
      // A new warning, such as a policy that is gone, may mean that blocks have stopped working. Its end may mean the reverse.
      if (warnings !== stored.warnings && stored.last_contact !== null)
        await tx.run(`UPDATE receipts SET due_at = 0 WHERE ${WATCHED_BLOCKS}`, [name]);
      if (down) logEvent(tx, site, "target.up", name);
    }
  });
}

export function recordDrill(site: Site, name: string, verdict: DrillVerdict): Promise<void> {
  return site.db.write(async (tx) => {
    const [{ login_worked }, now] = [await readHealth(tx, name), site.clock()];
    if ("error" in verdict) {
      await updateHealth(tx, name, { drilled_at: now, drill_error: verdict.error });
      if (verdict.loginWorked && !login_worked) await setLoginWorked(tx, name, true, now);
    } else {
      const drill_account = JSON.stringify(verdict.passedOn);
      await updateHealth(tx, name, { drilled_at: now, drill_error: null, drill_account, last_contact: now });
      if (login_worked) await setLoginWorked(tx, name, false, now);
    }
    logEvent(tx, site, "error" in verdict ? "target.drill.failed" : "target.drill.passed", name);
  });
}

export function warningsOf({ drill }: Target, row: HealthRow): string[] {
  const noDrill = drill
    ? "No drill has passed on this test account yet. Run one; after that it is repeated daily."
    : 'There is no test account, so no drill shows that a block works there. Add "drill" to the target.';
  const fromProbe: string[] = JSON.parse(row.warnings);
  return [...(row.login_worked ? [DRILL_LOGIN_WORKED] : []), ...fromProbe, ...(row.drill_account ? [] : [noDrill])];
}

async function healthOf(reader: Reader, target: Target): Promise<TargetHealth> {
  const { name, type, kind, on } = target;
  const row = await readHealth(reader, name);
  const scan = await readScan(reader, name);
  const inState = "receipts WHERE target = ? AND state = ?";
  const count = (state: string): Promise<number> => countRows(reader, inState, [name, state]);
  const newest = `SELECT detail FROM ${inState} ORDER BY news_at DESC LIMIT 1`;
  const failure = row.probe_error ?? (row.drill_error && `The last drill failed. ${row.drill_error}`);
  const drill = { Passed: row.drill_error === null, Detail: row.drill_error ?? undefined };
  return {
    Name: name,
    Type: type,
    Title: kind.title,
    On: on,
    Waiting: await count("waiting"),
    Failing: await count("failing"),
    Unverified: await count("unverified"),
    Held: await count("held"),
    Health: failure ? "failing" : row.probed_at === null ? "unknown" : "ok",
    LastError: failure ?? (await reader.get<{ detail: string }>(newest, [name, "failing"]))?.detail,
    LastContact: row.last_contact === null ? undefined : formatDate(row.last_contact),
    Warnings: warningsOf(target, row),
    CanDrill: target.drill !== undefined,
    LastDrill: row.drilled_at === null ? undefined : { Time: formatDate(row.drilled_at), ...drill },
    ImportsUsers: target.importUsers,
    LastScan: scan.scan_started === null ? undefined : toScan(scan),
  };
}

export function targetHealth(reader: Reader, targets: readonly Target[]): Promise<TargetHealth[]> {
  return Promise.all(targets.map((target) => healthOf(reader, target)));
}
