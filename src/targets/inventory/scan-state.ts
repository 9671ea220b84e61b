import type { Scan } from "../../api/inventory.js";
import { formatDate } from "../../common/time.js";
import type { Statements, Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import { type Rules, readTargetRow, type ScanRow, updateTargetRow } from "../rules.js";
import { keyRange } from "./account-rows.js";

/** One failure may be a restart or a lost packet. */
const FAILURES_BEFORE_ALERT = 2;

export function isRunning({ scan_started, scan_finished }: ScanRow): boolean {
  return scan_started !== null && scan_finished === null;
}

export function toScan(row: ScanRow): Scan {
  return {
    Started: formatDate(row.scan_started ?? 0),
    Finished: row.scan_finished === null ? undefined : formatDate(row.scan_finished),
    Accounts: row.scan_accounts,
    Added: row.scan_added,
    Error: row.scan_error ?? undefined,
  };
}

/** Asks for a scan, or joins the one that runs. The node that works for the target makes it. */
export async function requestScan(tx: Statements, name: string, now: number): Promise<Scan> {
  if (!isRunning(await readTargetRow(tx, name))) {
    const fresh = "scan_finished = NULL, scan_accounts = 0, scan_added = 0, scan_error = NULL";
    await tx.run(`UPDATE targets SET scan_started = ?, ${fresh} WHERE name = ?`, [now, name]);
  }
  return toScan(await readTargetRow(tx, name));
}

export async function beginScan(tx: Statements, name: string, now: number): Promise<void> {
  await requestScan(tx, name, now);
  await tx.run("UPDATE targets SET last_begun_scan = last_begun_scan + 1 WHERE name = ?", [name]);
}

/** A scan that a crash has cut off is begun again with its count, so its one event has all the users that it added. */
export async function finishScan(tx: Transaction, site: Site, name: string, error: string | null): Promise<void> {
  const [{ scan_added: Count, last_begun_scan: number, ...row }, time] = [await readTargetRow(tx, name), site.clock()];
  const scan_failures = error === null ? 0 : row.scan_failures + 1;
  const last_good_scan = error === null ? number : row.last_good_scan;
  await updateTargetRow(tx, name, {
    scan_finished: time,
    scan_error: error,
    scan_failures,
    last_ended_scan: number,
    last_good_scan,
  });
  // A receipt that has failed for want of a scan asks for the next one at its own pace.
  const waits = `state = 'waiting' OR (state = 'failing' AND reason = 'scan-failed' AND ${Number(error === null)} = 1)`;
  await tx.run(`UPDATE receipts SET due_at = 0 WHERE target = ? AND (${waits}) AND awaited_scan <= ? AND due_at > 0`, [
    name,
    number,
  ]);
  const origin = { source: "target", time } as const;
  if (Count > 0) site.audit.append(tx, origin, { type: "users.imported", after: { Count, Target: name } });
  if (scan_failures === FAILURES_BEFORE_ALERT)
    site.audit.append(tx, origin, { type: "target.scan.failed", after: { Target: name } });
}

/** At another system the same IDs may be other accounts. So the list is dropped, and only accounts with an owner are kept. */
export async function forgetListFromElsewhere(tx: Statements, { name, systemId, hasGlobalIds }: Rules): Promise<void> {
  if (hasGlobalIds) return;
  const [elsewhere, values] = ["id > ? AND id < ? AND system_id <> ?", [...keyRange(name), systemId]];
  const unowned = `SELECT id FROM target_accounts WHERE ${elsewhere} AND owner_id IS NULL`;
  await tx.run(`DELETE FROM account_terms WHERE account_key IN (${unowned})`, values);
  await tx.run(`DELETE FROM target_accounts WHERE ${elsewhere} AND owner_id IS NULL`, values);
  await tx.run(`UPDATE target_accounts SET listed = 0, digest = '' WHERE ${elsewhere}`, values);
  if (((await readTargetRow(tx, name)).list_place ?? systemId) === systemId) return;
  await tx.run("UPDATE targets SET list_place = NULL WHERE name = ?", [name]);
  await tx.run("UPDATE targets SET scan_started = NULL WHERE name = ? AND scan_finished IS NOT NULL", [name]);
}
