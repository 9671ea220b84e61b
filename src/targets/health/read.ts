import type { ReceiptState, TargetHealth } from "../../api/targets.js";
import { formatDate } from "../../common/time.js";
import type { Reader } from "../../db/database.js";
import { toScan } from "../inventory/scan-state.js";
import { isDone, type Progress } from "../receipts/done.js";
import { DRILL_LOGIN_WORKED } from "../receipts/settle.js";
import { type ConfiguredTarget, configuredTargets, type Rules, type TargetRow } from "../rules.js";
import { describeStaleness, isStale } from "./freshness.js";

export function warningsOf({ hasDrill }: Rules, row: TargetRow): string[] {
  const noDrill = hasDrill
    ? "No drill has passed on this test account yet. Run one; after that it is repeated daily."
    : 'There is no test account, so no drill shows that a block works there. Add "drill" to the target.';
  const fromProbe: string[] = JSON.parse(row.warnings);
  return [...(row.login_worked ? [DRILL_LOGIN_WORKED] : []), ...fromProbe, ...(row.drill_account ? [] : [noDrill])];
}

function failureOf(target: ConfiguredTarget, problems: string[], now: number): string | undefined {
  const { probe_error, drill_error } = target.row;
  if (probe_error !== null) return probe_error;
  if (isStale(target, now)) return describeStaleness(target.row);
  if (drill_error !== null) return `The last drill failed. ${drill_error}`;
  return problems.length > 0 ? `The test of the set-up has failed. ${problems.join(" ")}` : undefined;
}

type Tally = Progress & { total: number };

async function healthOf(reader: Reader, target: ConfiguredTarget, now: number): Promise<TargetHealth> {
  const { row, rules } = target;
  const sql = "SELECT state, wanted, count(*) AS total FROM receipts WHERE target = ? GROUP BY state, wanted";
  const tallies = await reader.all<Tally>(sql, [row.name]);
  const count = (fits: (tally: Tally) => boolean): number =>
    tallies.filter(fits).reduce((sum, { total }) => sum + total, 0);
  const inState = (wanted: ReceiptState): number => count(({ state }) => state === wanted);
  const circumstances = { hidesAccounts: rules.hidesAccounts, isStale: isStale(target, now) };
  const newest = "SELECT detail FROM receipts WHERE target = ? AND state = 'failing' ORDER BY news_at DESC LIMIT 1";
  const problems: string[] = JSON.parse(row.problems);
  const failure = failureOf(target, problems, now);
  const drill = { Passed: row.drill_error === null, Detail: row.drill_error ?? undefined };
  return {
    Name: rules.name,
    Type: rules.type,
    Title: rules.title,
    On: rules.on,
    Waiting: inState("waiting"),
    Failing: inState("failing"),
    Unverified: inState("unverified"),
    Held: inState("held"),
    NotDone: count((tally) => tally.wanted === "blocked" && !isDone(tally, circumstances)),
    Health: failure ? "failing" : row.probed_at === null ? "unknown" : "ok",
    LastError: failure ?? (await reader.get<{ detail: string }>(newest, [row.name]))?.detail,
    LastContact: row.last_contact === null ? undefined : formatDate(row.last_contact),
    Warnings: warningsOf(rules, row),
    Problems: problems.length > 0 ? problems : undefined,
    CanDrill: rules.hasDrill,
    LastDrill: row.drilled_at === null ? undefined : { Time: formatDate(row.drilled_at), ...drill },
    ImportsUsers: rules.importUsers,
    LastScan: row.scan_started === null ? undefined : toScan(row),
  };
}

/** In the order in which they are configured. */
export async function targetHealth(reader: Reader, now: number): Promise<TargetHealth[]> {
  const targets = (await configuredTargets(reader)).sort((one, other) => one.row.position - other.row.position);
  return Promise.all(targets.map((target) => healthOf(reader, target, now)));
}
