import type { Scan } from "../../api/inventory.js";
import { formatDate } from "../../common/time.js";
import type { Reader, Statements, Transaction } from "../../db/database.js";
import type { Site } from "../../users/site.js";
import type { Target } from "../target.js";
import { keysOf } from "./account-rows.js";

/** The columns of `targets` that say how the last scan went. They are stored, so that every node shows the same. */
export type ScanRow = {
  /** The target's place when its list of accounts was made. Null if it has no list. */
  list_place: string | null;
  scan_started: number | null;
  /** Null while a scan is asked for or runs. */
  scan_finished: number | null;
  scan_accounts: number;
  scan_added: number;
  scan_error: string | null;
};

export async function readScan(reader: Reader, name: string): Promise<ScanRow> {
  const columns = "list_place, scan_started, scan_finished, scan_accounts, scan_added, scan_error";
  const row = await reader.get<ScanRow>(`SELECT ${columns} FROM targets WHERE name = ?`, [name]);
  if (!row) throw new Error(`The target ${name} is missing from the store.`);
  return row;
}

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
  if (!isRunning(await readScan(tx, name))) {
    const fresh = "scan_finished = NULL, scan_accounts = 0, scan_added = 0, scan_error = NULL";
    await tx.run(`UPDATE targets SET scan_started = ?, ${fresh} WHERE name = ?`, [now, name]);
  }
  return toScan(await readScan(tx, name));
}

/** A scan that a crash has cut off is begun again with its count, so its one event has all the users that it added. */
export async function finishScan(tx: Transaction, site: Site, name: string, error: string | null): Promise<void> {
  const [{ scan_added: Count }, time] = [await readScan(tx, name), site.clock()];
  await tx.run("UPDATE targets SET scan_finished = ?, scan_error = ? WHERE name = ?", [time, error, name]);
  if (Count > 0)
    site.audit.append(tx, { source: "target", time }, { type: "users.imported", after: { Count, Target: name } });
}

/** At another place the same IDs may be other accounts, so the list from the old one must not be used. */
export async function forgetListFromElsewhere(tx: Statements, { name, place, kind }: Target): Promise<void> {
  const { list_place } = await readScan(tx, name);
  if (list_place === null || list_place === place || kind.hasGlobalIds) return;
  for (const [table, column] of [
    ["target_accounts", "id"],
    ["target_addresses", "account_key"],
  ] as const) {
    const [condition, ...bounds] = keysOf(column, name);
    await tx.run(`DELETE FROM ${table} WHERE ${condition}`, bounds);
  }
  await tx.run("UPDATE targets SET list_place = NULL WHERE name = ?", [name]);
  await tx.run("UPDATE targets SET scan_started = NULL WHERE name = ? AND scan_finished IS NOT NULL", [name]);
}
