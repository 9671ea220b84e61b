import { InvalidArgumentError } from "commander";
import { DAY, HOUR, MINUTE, SECOND } from "../common/time.js";

const UNITS: Record<string, number> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

export function parseDuration(text: string): number {
  const parts = /^(\d{1,5}[smhdw])+$/.test(text) ? [...text.matchAll(/(\d+)(\D)/g)] : [];
  const duration = parts.reduce((sum, [, amount, unit = ""]) => sum + Number(amount) * (UNITS[unit] ?? 0), 0);
  if (duration === 0) throw new InvalidArgumentError("Give a time like 90s, 30m, 2h, 1h30m, 7d or 2w.");
  return duration;
}

/** A flag with an optional time. In `--wait pip@example.com` the parser takes the user for that time. */
export type Wait = true | number | { user: string };

export function parseWait(text: string): Wait {
  return /@|[a-z].*\.|\..*[a-z]{2}/i.test(text) ? { user: text } : parseDuration(text);
}
