import { isEmail } from "../common/email.js";
import { OperatorError } from "../common/errors.js";
import { plural, quote } from "../common/text.js";
import type { Site } from "../users/site.js";
import { newUser } from "../users/user.js";
import { asArgument } from "./columns/choices.js";
import { type Cell, type Column, isRead, listed, type Plan, repeatedColumn } from "./columns/plan.js";
import { isStatusRole } from "./columns/shapes.js";
import { hintsAtStatus } from "./columns/suspects.js";
import { UnknownColumns } from "./columns/unknown.js";
import { IS_NOT_CALCULATED, NO_RESULT, type Row, type UserFile } from "./files/user-file.js";
import { isAccountWithoutAddress, readUser } from "./read-user.js";
import { nameOf, RowReader } from "./row-reader.js";
import type { Staging } from "./staging.js";

export interface ImportReporter {
  warn(message: string): void;
  /** A bad row, or a user who is not imported. */
  row(line: number, message: string): void;
  progress(step: string, share: number): void;
  /** Asks a yes-or-no question. Absent where nobody can answer. */
  confirm?(question: string): Promise<boolean>;
}

export interface Checked {
  withoutAddress: number;
  guessedNames: number;
  hashesLeftOut: number;
  /** How many columns are left out although they may hold a status. */
  doubtfulColumns: number;
}

/** The first column that has an address in every row, and no address twice. */
async function columnOfAddresses(file: UserFile, plan: Plan): Promise<Column | undefined> {
  const likely = plan.columns.filter(({ values }) => values.length > 0 && values.every(isEmail));
  const seen = new Map(likely.map((column) => [column, new Set<string>()]));
  for await (const record of file.records()) {
    if (seen.size === 0) break;
    if ("problem" in record) continue;
    const cells = plan.cellsOf(record);
    for (const [column, addresses] of seen) {
      const address = cells.find((cell) => cell.column === column)?.text.trim() ?? "";
      if (!isEmail(address) || addresses.has(address)) seen.delete(column);
      addresses.add(address);
    }
  }
  return [...seen.keys()][0];
}

async function requireAddresses(file: UserFile, plan: Plan): Promise<void> {
  const { name, header } = file;
  const { columns } = plan;
  if (header) {
    const twice = repeatedColumn(
      plan.cellsOf({ line: 0, headings: header.headings, cells: [] }).map(({ column }) => column),
    );
    if (twice)
      throw new OperatorError(`${name}, line ${header.line}: two columns mean ${twice.uses[0]?.role}. Remove one.`);
  }
  if (plan.withRole("Email").length > 0 || (!header && columns.length === 0)) return;
  if (columns.some(({ spelling }) => spelling.endsWith("attributesvalue"))) {
    throw new OperatorError(
      `${name} holds each user's fields as pairs of Name and Value, as Amazon Cognito writes them. This form cannot be imported. Convert it to CSV with the columns Email and Enabled.`,
    );
  }
  const likely = await columnOfAddresses(file, plan);
  const found = columns.length > 0 ? ` It has: ${listed(columns.map(({ heading }) => heading))}.` : "";
  const advice = likely ? ` Name the users' addresses, as in --column ${asArgument(likely.heading, "=Email")}.` : "";
  throw new OperatorError(`${name} needs ${header ? "a header row with" : "the field"} Email.${found}${advice}`);
}

function shapeProblem(file: UserFile, row: Row, cells: Cell[]): string | undefined {
  const twice = !file.header && repeatedColumn(cells.map(({ column }) => column));
  if (twice) return `${nameOf(twice)} is given twice. Remove one.`;
  const formula = cells.find(({ column, text }) => text === NO_RESULT && isRead(column));
  if (formula) return `${nameOf(formula.column)} ${IS_NOT_CALCULATED}`;
  // With a cell too few, a lock could have slipped into another column.
  const holdsStatus = ({ column: { uses, heading } }: Cell): boolean =>
    uses.length === 0
      ? hintsAtStatus(heading)
      : uses.some(({ role }) => isStatusRole(role) || role === "LockExpirationDate");
  if (!cells.slice(row.cells.length).some(holdsStatus)) return undefined;
  return `The row has ${plural(row.cells.length, "cell")}, but the header has ${cells.length}. Add the missing cells, even if empty.`;
}

function adviceFor({ heading, uses }: Column): string[] {
  const has = (...roles: string[]): boolean => uses.some(({ role }) => roles.includes(role));
  if (has("Email", "LockExpirationDate", "LockedUntil", "DisabledFrom", "AccountControl")) return [];
  const ignore = `--ignore ${asArgument(heading)}`;
  if (!uses.some(({ role }) => isStatusRole(role))) return [`To leave ${quote(heading)} out, add ${ignore}.`];
  const named = `--column ${asArgument(heading, "=Enabled:VALUE,VALUE")}`;
  return [
    `If ${quote(heading)} has words of its own, add ${named} with those that mean let in. If it is no status, add ${ignore}.`,
  ];
}

/** Reads a whole file into the staging area, and throws unless every row is good. */
export async function checkFile(
  site: Site,
  file: UserFile,
  plan: Plan,
  staging: Staging,
  reporter: ImportReporter,
): Promise<Checked> {
  await requireAddresses(file, plan);
  const now = site.clock();
  const mustSay = [...plan.withRole("Enabled"), ...plan.withRole("AccountControl")][0]?.heading;
  const checked: Checked = { withoutAddress: 0, guessedNames: 0, hashesLeftOut: 0, doubtfulColumns: 0 };
  const troubled = new Set<Column>();
  const leftOut = new UnknownColumns(now);
  let problems = 0;
  const refuse = (line: number, problem: string): void => {
    problems++;
    reporter.row(line, problem);
  };

  const take = (record: Row): void => {
    const { line } = record;
    const row = new RowReader(plan.cellsOf(record));
    const problem = shapeProblem(file, record, row.cells);
    if (problem) {
      refuse(line, problem);
    } else if (isAccountWithoutAddress(row.cells)) {
      checked.withoutAddress++;
      reporter.row(line, "This account has no address, and is left out.");
    } else {
      const { draft, guessedName, hashLeftOut } = readUser(row, mustSay, site.tenant, now);
      for (const problem of row.problems) refuse(line, problem);
      for (const column of row.troubled) troubled.add(column);
      if (row.problems.length > 0) return;
      const user = newUser(draft, site.tenant, now);
      const isActive = !user.status.locked && !user.status.disabled;
      if (isActive) for (const problem of leftOut.see(row.cells)) refuse(line, problem);
      staging.add(line, user);
      checked.guessedNames += Number(guessedName);
      checked.hashesLeftOut += Number(hashLeftOut);
    }
  };

  for await (const record of file.records({
    warn: reporter.warn,
    progress: (share) => reporter.progress("Checking", share),
  })) {
    if ("problem" in record) refuse(record.line, record.problem);
    else take(record);
  }
  const unknown = plan.columns.filter(
    ({ uses, heading, values }) =>
      uses.length === 0 && !leftOut.stopping.has(heading) && (values.length > 0 || !heading.startsWith("column ")),
  );
  if (unknown.length > 0)
    reporter.warn(`These columns are unknown, and are left out: ${listed(unknown.map(({ heading }) => heading))}.`);
  const doubts = leftOut.doubts();
  for (const doubt of doubts) reporter.warn(doubt);
  checked.doubtfulColumns = doubts.length;
  for (const { line, firstLine } of staging.repeats("email_key")) {
    refuse(line, `Email repeats that of line ${firstLine}, perhaps in another letter case or with xn-- in its domain.`);
  }
  for (const { line, firstLine } of staging.repeats("id")) refuse(line, `UserID repeats that of line ${firstLine}.`);
  if (problems === 0) return checked;
  const advice = [...troubled].flatMap(adviceFor);
  throw new OperatorError(
    [`Nothing was imported: ${file.name} has ${plural(problems, "problem")}.`, ...advice].join(" "),
  );
}
