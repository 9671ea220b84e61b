import { pastedUsers } from "../client/pasted.js";
import { OperatorError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { parseUserId } from "../users/identity.js";
import type { ColumnChoice } from "./columns/choices.js";
import { meaningsOf, spelling } from "./columns/headings.js";
import { type Cell, type Column, listed, planColumns, repeatedColumn } from "./columns/plan.js";
import { isComment, isUser } from "./files/table.js";
import { IS_NOT_CALCULATED, NO_RESULT, type UserFile } from "./files/user-file.js";
import { findAddresses, holdsUsers, type People, requireClearHeader, requireClearSheet } from "./list-source.js";
import { addressCell } from "./read-user.js";

export interface ListOptions {
  tenant: string;
  choices?: ColumnChoice[];
  /** Whether a row that names nobody is passed over. */
  skipUnknown?: boolean;
  people?: People;
  warn(message: string): void;
  /** Is told from which sheet and columns the users were taken. */
  tell?(message: string): void;
}

/** Only these are known to be no person. Any other row without an address may be someone who must be locked. */
function isMachineAccount(cells: Cell[]): boolean {
  return cells.some(
    ({ column, text }) =>
      ["samaccountname", "username"].includes(column.spelling) &&
      /^(krbtgt(_\d+)?|administrator|guest|defaultaccount|service-account-.+|.+\$)$/i.test(text),
  );
}

function tellSource({ name, sheet }: UserFile, headings: string[], { tell }: ListOptions): void {
  const columns = `${headings.length === 1 ? "column" : "columns"} ${listed(headings)}`;
  tell?.(`The users are taken from the ${columns} of ${sheet ? `the sheet ${quote(sheet.name)} in ` : ""}${name}.`);
}

/** Plain or pasted text, and not columns: unless every line has as many cells, one after another is just more users. */
async function looseLines(file: UserFile, options: ListOptions): Promise<string[] | undefined> {
  const { choices = [], skipUnknown, warn } = options;
  const { line = 0, headings = [] } = file.header ?? {};
  if (!file.lines || choices.length > 0 || (line > 0 && headings.length > 1)) return undefined;
  const all = await file.lines();
  const [title = ""] = headings;
  const above = all.slice(0, line).filter((text) => text.trim() !== "" && !isComment(text));
  const known = meaningsOf(title).length > 0;
  // What has a dot and no space may be an address with a slip in it.
  const titled = known || !above.some((text) => /@|^\S+\.\S+$/.test(text.trim()));
  if (titled && !skipUnknown) await requireClearHeader(file, true, options.people);
  if (titled && !known) for (const text of above) warn(`${quote(text)} is taken for a heading.`);
  if (titled && line > 0) tellSource(file, headings, options);
  const lines = all.slice(titled ? line : 0).filter((text) => text.trim() !== "" && !isComment(text));
  if (line > 0 || lines.some((text) => /<|\s# /.test(text))) return lines;
  const widths = lines.map((text) => text.split(/[,;\t|]/).length);
  const isTable = headings.length > 1 && widths.every((width) => width === widths[0]);
  const onlyUsers = lines.every((text) => pastedUsers(text).every(isUser) && !text.includes("\t"));
  const runsOn =
    lines.length === 1 || lines.slice(0, -1).every((text) => /[,;]\s*$/.test(text) && pastedUsers(text).length > 1);
  const oneALine = lines.every((text) => pastedUsers(text).length === 1);
  return isTable && !(onlyUsers && (runsOn || oneALine)) ? undefined : lines;
}

/** Reads users by UserID or address: one a line, pasted from a mail program, or from a column of any file. */
export async function readUserList(file: UserFile, options: ListOptions): Promise<string[]> {
  const lines = await looseLines(file, options);
  if (lines) return pastedUsers(lines.join("\n"));
  const references: string[] = [];
  for await (const { line, users, cells } of listedRows(file, options)) {
    for (const user of users) references.push(user);
    if (users.length > 0) continue;
    const where = `${file.name}, line ${line}`;
    if (!options.skipUnknown && !isMachineAccount(cells))
      throw new OperatorError(
        `${where}: There is neither a UserID nor an Email. To pass over such rows, add --skip-unknown.`,
      );
    options.warn(`${where} has no address, and is passed over.`);
  }
  return references;
}

/** The rows of a table, each with the users that it names. Stops where the column of users would be a guess. */
export async function* listedRows(
  file: UserFile,
  options: ListOptions,
): AsyncGenerator<{ line: number; users: string[]; cells: Cell[] }> {
  const { tenant, choices = [], warn } = options;
  requireClearSheet(file);
  const plan = await planColumns(file, choices);
  const isId = ({ heading, uses }: Column): boolean =>
    choices.length > 0 ? uses.some(({ role, chosen }) => chosen && role === "UserID") : spelling(heading) === "userid";
  const [first] = plan.withRole("Email").filter((column) => choices.length > 0 || column.spelling !== "user");
  const hasIds = plan.columns.some(
    (column) => isId(column) && column.values.some((value) => parseUserId(value, tenant)),
  );
  const needsColumn = !first && !hasIds && plan.columns.length > 0;
  const unnamed = needsColumn ? await findAddresses(file, plan, options.people) : undefined;
  if (file.header?.line && plan.columns.every(({ uses }) => uses.length === 0)) {
    const filled = plan.columns.filter(({ values }) => values.length > 0);
    if (!options.skipUnknown) await requireClearHeader(file, filled.length === 1, options.people);
    warn(`Line ${file.header.line} is taken for the header: ${listed(file.header.headings)}.`);
  }
  const passed = plan.columns.filter((column) => column.uses.length === 0 && holdsUsers(column));
  if (first && choices.length === 0 && passed.length > 0) {
    warn(`The addresses under ${listed(passed.map(({ heading }) => heading))} are not used.`);
  }
  const userCell = (cells: Cell[]): Cell | undefined =>
    cells.find(({ column, text }) => isId(column) && parseUserId(text, tenant)) ??
    cells.find(({ column }) => column === unnamed) ??
    addressCell(cells);
  const used = new Set<string>();
  for await (const record of file.records({ warn })) {
    const where = `${file.name}, line ${record.line}`;
    if ("problem" in record) throw new OperatorError(`${where}: ${record.problem}`);
    if (file.hiddenLines?.has(record.line)) {
      throw new OperatorError(
        `${where} is hidden, perhaps by a filter. Show every row, or copy those that you mean to a new workbook.`,
      );
    }
    const cells = plan.cellsOf(record);
    const twice = repeatedColumn(cells.map(({ column }) => column).filter(({ uses }) => uses[0]?.role === "Email"));
    if (twice) throw new OperatorError(`${where}: ${quote(twice.heading)} is given twice. Remove one.`);
    const cell = userCell(cells);
    if (cell?.text === NO_RESULT) throw new OperatorError(`${where}: ${cell.column.heading} ${IS_NOT_CALCULATED}`);
    const users = pastedUsers(cell?.text ?? "");
    if (cell && users.length > 0) used.add(cell.column.heading);
    yield { line: record.line, users, cells };
  }
  if (used.size > 0) tellSource(file, [...used], options);
}
