import { formatSeconds, isFault, type Lockkeeper, type ReportRow, type User } from "../../client/index.js";
import { OperatorError } from "../../common/errors.js";
import { formatInZone } from "../../common/local-time.js";
import { plural } from "../../common/text.js";
import { formatDate } from "../../common/time.js";
import type { DateOrder } from "../../common/written-date.js";
import { headerLine, safeLine } from "../../reports/csv.js";
import { judgeLeaver, type LeaverResult } from "../../reports/leaver.js";
import { type Leaver, readLeavers } from "../../transfer/leavers.js";
import { type FileFlags, openFile } from "../file-flags.js";
import { listOptions } from "../gather-users.js";
import { findPerson } from "../lookup.js";
import { print, printJson, printTable, progressBar, tell } from "../output.js";
import { writeOut } from "../write-file.js";
import type { ReportOptions } from "./period.js";

interface ListFlags extends FileFlags {
  file: string;
  dateColumn: string;
  dateOrder?: DateOrder;
}

const COLUMNS = ["Line", "User", "UserID", "Name", "LeftAt", "Result", "ShutOutAt", "Detail"] as const;
type Checked = Record<(typeof COLUMNS)[number], string | number | undefined> & { Result: LeaverResult["result"] };

const WORST_FIRST: LeaverResult["result"][] = ["active", "not-done", "late", "unknown", "not-yet-due", "in-time"];

async function findUser(client: Lockkeeper, reference: string | undefined): Promise<{ user?: User; note?: string }> {
  try {
    if (reference === undefined) return {};
    const { id, note } = await findPerson(client, reference);
    return { user: await client.users.get(id), note };
  } catch (error) {
    if (error instanceof OperatorError || isFault(error, "user-not-found", "invalid-request", "not-found")) return {};
    throw error;
  }
}

async function check(
  client: Lockkeeper,
  { line, user: reference, leftAt }: Leaver,
  withinSeconds: number,
): Promise<Checked> {
  const { user, note } = await findUser(client, reference);
  if (note) tell(note);
  const rows: ReportRow[] = [];
  if (user) for await (const some of client.reports.removals({ user: user.UserID })) rows.push(...some);
  const { result, detail, shutOutAt } = judgeLeaver({ leftAt, status: user, rows }, withinSeconds, Date.now());
  return {
    Line: line,
    User: reference ?? "",
    UserID: user?.UserID,
    Name: user && `${user.FirstName} ${user.LastName}`,
    LeftAt: formatDate(leftAt),
    Result: result,
    ShutOutAt: shutOutAt === undefined ? undefined : formatDate(shutOutAt),
    Detail: reference === undefined ? "The row has no address." : [detail, note].filter(Boolean).join(" "),
  };
}

function printExceptions(all: Checked[], zone: string): void {
  const rows = all
    .filter(({ Result }) => Result !== "in-time")
    .map(({ Line, User, LeftAt, Result, Detail }) =>
      [Line, User, formatInZone(Date.parse(String(LeftAt)), zone), Result, Detail].map(String),
    );
  if (rows.length === 0) return;
  print("");
  printTable([["LINE", "LEAVER", "ACCESS WAS TO END", "RESULT", "DETAIL"], ...rows]);
  print("");
}

/** Checks each leaver in HR's list. Resolves to why the list does not pass, if it does not. */
export async function reportLeavers(
  client: Lockkeeper,
  flags: ListFlags,
  options: ReportOptions,
): Promise<string | undefined> {
  const { withinSeconds, zone, output, json } = options;
  const { file, choices } = await openFile(flags.file, flags);
  const reading = {
    ...(await listOptions(client)),
    choices,
    dateColumn: flags.dateColumn,
    order: flags.dateOrder,
    zone,
  };
  const leavers = await readLeavers(file, reading);
  if (leavers.length === 0) throw new OperatorError(`${file.name} names no leaver.`);
  tell(`A date without a time of day means the end of that day in ${zone}.`);
  const [all, progress]: [Checked[], ReturnType<typeof progressBar>] = [[], progressBar()];
  for (const leaver of leavers) {
    progress("Checking", all.length / leavers.length);
    all.push(await check(client, leaver, withinSeconds));
  }
  all.sort((one, other) => WORST_FIRST.indexOf(one.Result) - WORST_FIRST.indexOf(other.Result));
  const due = all.filter(({ Result }) => Result !== "not-yet-due");
  const failed = due.filter(({ Result }) => Result !== "in-time").length;
  const { Head } = await client.reports.page({ since: new Date() }, { count: 1 });
  const say = output === undefined && !json ? print : tell;
  say(
    `${(due.length - failed).toLocaleString("en")} of ${plural(due.length, "leaver")} lost their access everywhere within ${formatSeconds(withinSeconds)}.`,
  );
  if (json) printJson({ Head, Leavers: all });
  else if (output === undefined) printExceptions(all, zone);
  else
    await writeOut([headerLine(COLUMNS), ...all.map((one) => safeLine(COLUMNS.map((column) => one[column])))], output);
  say(`The audit log's head: ${Head}`);
  return failed > 0
    ? `${plural(failed, "leaver")} ${failed === 1 ? "is" : "are"} unknown, active, late, or not blocked everywhere.`
    : undefined;
}
