import { formatDate, SECOND } from "../../common/time.js";
import type { Rules, StoredTarget, TargetRow } from "../rules.js";

/** How long a good probe counts as evidence. Two probes can be missed, and a node can take over. */
export function evidenceLasts({ recheckSeconds }: Rules): number {
  return (3 * recheckSeconds + 20) * SECOND;
}

/**
 * Whether the last good probe is too old for any verdict to rest on. It is worked out from the clock at each reading,
 * so that it holds when nothing works and nothing can be stored. A time in the future proves nothing either.
 */
export function isStale({ row, rules }: StoredTarget, now: number): boolean {
  return rules !== undefined && Math.abs(now - (row.last_contact ?? row.configured_at ?? 0)) > evidenceLasts(rules);
}

export function describeStaleness({ last_contact, probe_error }: TargetRow): string {
  const since = last_contact === null ? "yet" : `since ${formatDate(last_contact)}`;
  const advice =
    "No node is probing it. Check that one runs with the latest configuration of this target, and that it can write to the store.";
  return `The target has not answered ${since}. ${probe_error ?? advice}`;
}
