import type { BlockingStatus, TargetType } from "../api/targets.js";
import type { Reader, Statements } from "../db/database.js";

/** What a target's configuration says about who is blocked there. It is stored, so that all nodes judge alike. */
export interface Rules {
  name: string;
  type: TargetType;
  title: string;
  /** A hash of the type and of what names the system. */
  systemId: string;
  /** The system may stop showing an account once it is blocked. */
  hidesAccounts: boolean;
  /** Its IDs are unique in the world, so the same ID at another system is the same account. */
  hasGlobalIds: boolean;
  on: BlockingStatus[];
  restore: boolean;
  fromScim: boolean;
  maxAccounts: number;
  /** The target whose login names are also this one's. */
  matchLogin: string | undefined;
  recheckSeconds: number;
  /** With 0, it is scanned only on request. */
  scanMinutes: number;
  importUsers: boolean;
  hasDrill: boolean;
}

/** The columns of `targets` that say how a target is configured. */
export type ConfigurationRow = {
  name: string;
  /** Its `on`, joined by commas. With `from_scim` it outlasts the target's removal, so that it can catch up. */
  bars: string;
  from_scim: number;
  /** A hash of all that a node must agree with to work for the target. */
  fingerprint: string;
  /** Its `Rules`, as JSON. Null once it is no longer configured. */
  rules: string | null;
  configured_at: number | null;
  /** Its place in the list of targets. */
  position: number;
};

/** The columns of `targets` that say how a target is doing. */
export type HealthRow = {
  probed_at: number | null;
  probe_error: string | null;
  /** Whether `target.down` has been logged, and no `target.up` since. */
  down: number;
  /** Whether `target.stalled` has been logged, and no block has finished since. */
  stalled: number;
  last_contact: number | null;
  /** A list of texts, as JSON. */
  warnings: string;
  /** What the last test of the set-up has found, as a list of texts in JSON. */
  problems: string;
  /** A hash of the system and address of the test account. */
  drill_key: string | null;
  drilled_at: number | null;
  /** Null if the last drill passed. */
  drill_error: string | null;
  /** The `RemoteRef` of the account on which a drill has passed, as JSON. */
  drill_account: string | null;
  /** Whether a login worked during a drill's block, and no drill has passed since. */
  login_worked: number;
  /** Whether `target.leavers.unverified` has been logged. */
  told_of_old_leavers: number;
};

/** The columns of `targets` that say how its scans went. Scans are numbered, since the nodes' clocks may differ. */
export type ScanRow = {
  /** The `systemId` under which its list of accounts was made. Null if it has no list. */
  list_place: string | null;
  scan_started: number | null;
  /** Null while a scan is asked for or runs. */
  scan_finished: number | null;
  scan_accounts: number;
  scan_added: number;
  scan_error: string | null;
  /** How many have failed in a row. */
  scan_failures: number;
  last_begun_scan: number;
  last_ended_scan: number;
  last_good_scan: number;
  /** The scan that some receipt waits for. */
  awaited_scan: number;
  /** 1 if owners have changed, so that the target must be swept. 2 while that is being done. */
  needs_sweep: number;
};

export type TargetRow = ConfigurationRow & HealthRow & ScanRow;

export interface StoredTarget {
  row: TargetRow;
  /** Undefined once it is no longer configured. */
  rules: Rules | undefined;
}

export type ConfiguredTarget = StoredTarget & { rules: Rules };

export function toStoredTarget(row: TargetRow): StoredTarget {
  return { row, rules: row.rules === null ? undefined : JSON.parse(row.rules) };
}

/** Every target that the site has ever had, by name. */
export async function storedTargets(reader: Reader): Promise<StoredTarget[]> {
  return (await reader.all<TargetRow>("SELECT * FROM targets ORDER BY name", [], { planOnce: true })).map(
    toStoredTarget,
  );
}

export function isConfigured(target: StoredTarget): target is ConfiguredTarget {
  return target.rules !== undefined;
}

export async function configuredTargets(reader: Reader): Promise<ConfiguredTarget[]> {
  return (await storedTargets(reader)).filter(isConfigured);
}

export async function readTargetRow(reader: Reader, name: string): Promise<TargetRow> {
  const row = await reader.get<TargetRow>("SELECT * FROM targets WHERE name = ?", [name]);
  if (!row) throw new Error(`The target ${name} is missing from the store.`);
  return row;
}

export async function updateTargetRow(tx: Statements, name: string, changes: Partial<TargetRow>): Promise<void> {
  const assignments = Object.keys(changes).map((column) => `${column} = ?`);
  await tx.run(`UPDATE targets SET ${assignments.join(", ")} WHERE name = ?`, [...Object.values(changes), name]);
}

/** Two nodes that go by different rules would undo each other's work. The one that started last does it. */
export function requireSameRules(row: Pick<TargetRow, "fingerprint"> | undefined, fingerprint: string): void {
  if (row?.fingerprint !== fingerprint)
    throw new Error("Another node has started with another configuration of this target. Restart this one with that.");
}
