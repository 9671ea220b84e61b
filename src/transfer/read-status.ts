import type { UserState } from "../api/users.js";
import { quote } from "../common/text.js";
import { ACTIVE, type Status } from "../users/status/rule.js";
import type { Cell, Use } from "./columns/plan.js";
import { isStatusRole, type StatusRole } from "./columns/shapes.js";
import { namesDenial } from "./columns/suspects.js";
import { readFlag, readTimes, type StatusName, statusNamed } from "./columns/values.js";
import type { RowReader } from "./row-reader.js";

/** What one cell says. A lock may have an end. */
type Verdict = StatusName | { lockedUntil: number };

interface Reading {
  /** For the summary. */
  explanation: string;
  /** Completes "It must be …". */
  expected: string;
  read(text: string, now: number, heading: string): Verdict | undefined;
}

function flag(ifTrue: StatusName, ifFalse: StatusName): Reading {
  return {
    explanation: ifTrue === "active" ? `false means ${ifFalse}` : `true or a date means ${ifTrue}`,
    expected: "true or false, yes or no, or 1 or 0",
    read(text, _now, heading) {
      const times = ifTrue === "active" || readFlag(text) !== undefined ? undefined : readTimes(text);
      const value = times ? times.length > 0 : readFlag(text);
      if (value !== undefined) return value ? ifTrue : ifFalse;
      // A word keeps its meaning whichever way round the column is read, but "Lock: enabled" has none for sure.
      return /^(active|inactive|enabled|disabled)$/i.test(text) && namesDenial(heading) ? undefined : statusNamed(text);
    },
  };
}

const WORDS: Reading = {
  explanation: "by its words",
  expected: "active, locked, disabled or pending",
  read: statusNamed,
};
const DATE = "a date whose day and month cannot be swapped, like 2030-01-31";
const [ACCOUNT_DISABLED, LOCKED_OUT] = [2, 16];

export const READINGS: Record<StatusRole, Reading> = {
  Status: WORDS,
  State: { ...WORDS, expected: "registered or pending_validation" },
  Locked: flag("locked", "active"),
  Disabled: flag("disabled", "active"),
  Enabled: flag("active", "disabled"),
  LockedUntil: {
    explanation: "locked until that time",
    expected: DATE,
    read(text, now) {
      // That could be the lock's end, or its being set.
      const times = /^never$/i.test(text) ? undefined : readTimes(text);
      if (times?.every((time) => time <= now)) return "active";
      return times?.length === 1 ? { lockedUntil: Math.max(...times) } : undefined;
    },
  },
  DisabledFrom: {
    explanation: "disabled if the date has come; a later one is not kept",
    expected: DATE,
    read(text, now) {
      const times = readTimes(text);
      if (times?.every((time) => time > now)) return "active";
      return times?.every((time) => time <= now) ? "disabled" : undefined;
    },
  },
  AccountControl: {
    explanation: "the bit 2 means disabled, and 16 locked",
    expected: "a whole number",
    read(text) {
      if (!/^(\d{1,10}|0x[\da-f]{1,8})$/i.test(text)) return undefined;
      return Number(text) & ACCOUNT_DISABLED ? "disabled" : Number(text) & LOCKED_OUT ? "locked" : "active";
    },
  },
};

function verdictOf(row: RowReader, cell: Cell, role: StatusRole, { values }: Use, now: number): Verdict | undefined {
  const { read, expected } = READINGS[role];
  if (!values) return row.parse(cell, (text) => read(text, now, cell.column.heading), expected);
  const text = cell.text.trim().toLowerCase();
  return read(String(values.includes(text) || (text !== "" && values.includes("*"))), now, "");
}

/** Where our own columns say two things, one of them is a mistake. */
function refuseContradiction(row: RowReader): void {
  const own = (spelling: string): string =>
    row.cells.find(({ column }) => column.spelling === spelling && !column.uses[0]?.chosen)?.text.trim() ?? "";
  const named = own("status").toLowerCase();
  if (named === "") return;
  for (const column of ["Locked", "Disabled"]) {
    const given = readFlag(own(column.toLowerCase()));
    if ((named === column.toLowerCase() && given === false) || (named === "active" && given)) {
      row.refuse(`Status is ${named}, but ${column} says otherwise.`);
    }
  }
}

/** Any one column can lock or disable the user. `mustSay` is a column that must not be empty, like `Enabled`. */
export function readStatus(
  row: RowReader,
  mustSay: string | undefined,
  now: number,
): { status: Status; state: UserState } {
  const verdicts: (Verdict | undefined)[] = [];
  let said = false;
  for (const cell of row.cells) {
    for (const use of cell.column.uses) {
      if (!isStatusRole(use.role)) continue;
      verdicts.push(verdictOf(row, cell, use.role, use, now));
      said ||= cell.text !== "" && (use.role === "Enabled" || use.role === "AccountControl");
    }
  }
  refuseContradiction(row);
  const until = row.date("LockExpirationDate");
  if (!verdicts.includes("locked") && until !== undefined && until > now) {
    row.refuse("LockExpirationDate is in the future, but Locked is not true.");
  }
  const ends = verdicts.map((verdict) =>
    typeof verdict === "object" ? verdict.lockedUntil : verdict === "locked" ? (until ?? Infinity) : 0,
  );
  const end = Math.max(0, ...ends);
  const lock = end > now ? { locked: true, lockedUntil: end < Infinity ? Math.ceil(end) : null } : {};
  const status = { ...ACTIVE, ...lock, disabled: verdicts.includes("disabled") };
  if (mustSay && !said && !status.locked && !status.disabled) {
    row.refuse(`${quote(mustSay)} is empty, so it is not known whether this user is shut out.`);
  }
  return { status, state: verdicts.includes("pending") ? "pending_validation" : "registered" };
}
