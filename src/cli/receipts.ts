import {
  type BulkResult,
  isDone,
  isUnderWay,
  type Lockkeeper,
  type PossibleAccount,
  type Receipt,
  type ReceiptList,
  verdictOfMany,
} from "../client/index.js";
import { blockedAccountsOf } from "../client/verdict.js";
import { errorMessage } from "../common/errors.js";
import { inWords, plural } from "../common/text.js";
import { CommandError, EXIT } from "./failure.js";
import { print, printJson, printTable, progressBar, tell, warn } from "./output.js";

export const RECEIPT_HEADINGS: string[] = ["TARGET", "WANTED", "STATE", "TIME", "DETAIL"];

export function receiptCells({ Target, Wanted, State, Time, Detail = "" }: Receipt): string[] {
  return [Target, Wanted, State, Time, Detail];
}

/** Each with the two commands that answer it. */
export function printPossible(user: string, possible: PossibleAccount[]): void {
  const [first] = possible;
  if (!first) return;
  print("");
  printTable([
    ["TARGET", "POSSIBLE ACCOUNT", "WHY", "ID"],
    ...possible.map(({ Target, Name, Why, ID }) => [Target, Name, Why, ID]),
  ]);
  const move = possible.some(({ UserID }) => UserID) ? " --move" : "";
  tell(`If an account is theirs: lockkeeper users link ${user} ${first.Target} ID${move}`);
  tell(`If it is not: lockkeeper users dismiss ${user} ${first.Target} ID`);
}

/** One user's receipts, and the accounts behind them. */
export function printReceipts(receipts: Receipt[]): void {
  const accounts = receipts.flatMap(({ Target, Accounts, Sessions = "", HoldBlocks }) =>
    Accounts.map(({ Name, Blocked }) => [Target, Name, Blocked ? (HoldBlocks ? "yes, held" : "yes") : "no", Sessions]),
  );
  for (const [headings, rows] of [
    [RECEIPT_HEADINGS, receipts.map(receiptCells)],
    [["TARGET", "ACCOUNT", "BLOCKED", "SESSIONS"], accounts],
  ] as const) {
    if (rows.length === 0) continue;
    print("");
    printTable([[...headings], ...rows]);
  }
}

function adviceOn(open: Receipt[]): string {
  if (open.every(({ State }) => State === "held"))
    return "Once the password is changed there, run: lockkeeper users release USER";
  if (open.every(({ Possible }) => Possible)) return "Say which accounts are theirs; see: lockkeeper users show USER";
  if (open.every(({ State }) => State === "not-found")) {
    const targets = inWords([...new Set(open.map(({ Target }) => Target))]);
    return `No account was found at ${targets}. If there is one under another address, see: lockkeeper users link --help`;
  }
  return "Lockkeeper keeps trying; see: lockkeeper users show USER";
}

function requireAllDone(all: Receipt[]): void {
  const open = all.filter((receipt) => !isDone(receipt));
  if (open.length === 0) return;
  const count = `${open.length} of ${plural(all.length, "receipt")} ${open.length === 1 ? "is" : "are"}`;
  throw new CommandError(EXIT.unconfirmed, `The change is made here, but ${count} not confirmed. ${adviceOn(open)}`);
}

export interface Patience {
  limit: number;
  /** Goes by the verdict, and does not wait for what only a person can put right. */
  check?: boolean;
  json?: boolean;
}

function needsPerson({ Reason }: Receipt): boolean {
  return Reason === "too-many-accounts" || Reason === "target-removed";
}

/** Resolves to each user's receipts once nothing more is under way, or when the time is up. */
export async function settledAccess(
  client: Lockkeeper,
  userIds: string[],
  { limit, check }: Patience,
): Promise<{ byUser: Map<string, ReceiptList>; wasOvertaken: boolean }> {
  const deadline = performance.now() + limit;
  const progress = progressBar();
  let byUser = new Map<string, ReceiptList>();
  let wanted: string | undefined;
  let wasOvertaken = false;
  for await (byUser of client.targets.watchAccess(userIds)) {
    const all = [...byUser.values()].flatMap(({ Receipts }) => Receipts);
    // The first answer is about our change. A timed lock may end, or someone may undo it, before it is confirmed.
    wanted ??= all.map(({ Wanted }) => Wanted).join();
    wasOvertaken ||= wanted !== all.map(({ Wanted }) => Wanted).join();
    const underWay = all.filter(isUnderWay);
    if (all.length > 0) progress("Reaching the targets", 1 - underWay.length / all.length);
    if (performance.now() > deadline || (check && underWay.every(needsPerson))) break;
  }
  return { byUser, wasOvertaken };
}

/** Fails unless every verdict is green. */
export function requireShutOut(lists: ReceiptList[]): void {
  const count = lists.filter(({ Verdict }) => Verdict.State !== "shut-out").length;
  if (count === 0) return;
  const who =
    lists.length === 1 ? "This user is" : `${count} of ${plural(lists.length, "user")} ${count === 1 ? "is" : "are"}`;
  throw new CommandError(EXIT.unconfirmed, `${who} not proven to be shut out everywhere.`);
}

/** Prints the receipts of a change that has been made. It fails unless all are confirmed or skipped, or with `check` green. */
export async function awaitReceipts(
  client: Lockkeeper,
  changed: Pick<BulkResult, "UserID" | "Email">[],
  patience: Patience,
): Promise<void> {
  const userIds = changed.map(({ UserID }) => UserID);
  const { byUser, wasOvertaken } = await settledAccess(client, userIds, patience);
  const all = [...byUser.values()].flatMap(({ Receipts }) => Receipts);
  const results = changed.map((result) => ({ ...result, ...byUser.get(result.UserID) }));
  if (patience.json) {
    printJson(results);
  } else if (all.length > 0) {
    const rows = results.flatMap(({ Email, Receipts = [] }) =>
      Receipts.map((receipt) => [Email, ...receiptCells(receipt)]),
    );
    print("");
    printTable([["EMAIL", ...RECEIPT_HEADINGS], ...rows]);
    for (const { Email, Receipts = [] } of results)
      printPossible(
        Email,
        Receipts.flatMap(({ Possible = [] }) => Possible),
      );
  }
  if (all.length === 0) tell("This changes nothing at any target.");
  if (byUser.size > 0) tell(verdictOfMany([...byUser.values()].map(({ Verdict }) => Verdict)).Text);
  if (wasOvertaken)
    throw new CommandError(EXIT.unconfirmed, "The status changed again before this change was confirmed.");
  if (patience.check) requireShutOut([...byUser.values()]);
  else requireAllDone(all);
}

/** So many users' accounts are named. */
const MAX_NAMED = 20;

/** An account comes back as it was, which for someone who left long ago may not be what is wanted. */
export async function warnOfReopenedAccounts(client: Lockkeeper, planned: BulkResult[]): Promise<void> {
  const disabled = planned.filter(({ Before }) => Before.Disabled);
  for (const { UserID, Email } of disabled.slice(0, MAX_NAMED)) {
    const names = blockedAccountsOf(await client.targets.receiptsOf(UserID));
    if (names.length > 0)
      warn(
        `These accounts of ${Email} open again with their old passwords, if Lockkeeper has blocked them: ${names.join("; ")}.`,
      );
  }
  if (disabled.length > MAX_NAMED && (await client.targets.list()).length > 0)
    warn(
      `The accounts of ${plural(disabled.length - MAX_NAMED, "more user")} open again with their old passwords too.`,
    );
}

/** For a change that is not waited for. It is made already, so a failure here only warns. */
export async function tellWhatRemains(client: Lockkeeper, [first, ...others]: BulkResult[]): Promise<void> {
  if (!first) return;
  try {
    const { Receipts, Verdict } = await client.targets.accessOf(first.UserID);
    if (Receipts.length === 0 && Verdict.Targets.length === 0) return;
    tell(
      others.length > 0
        ? "Lockkeeper is now updating the other systems. To see their receipts, add --wait."
        : Verdict.Text,
    );
  } catch (error) {
    warn(`The receipts could not be read: ${errorMessage(error)}`);
  }
}

/** Revoking a password reaches only Lockkeeper's own. */
export async function warnOfOldPasswords(client: Lockkeeper, [first]: BulkResult[]): Promise<void> {
  if (!first) return;
  // A token with the scope lock may read receipts, and not the list of targets.
  const access = await client.targets.accessOf(first.UserID).catch(() => undefined);
  const names = new Set([...(access?.Receipts.map(({ Target }) => Target) ?? []), ...(access?.Verdict.Targets ?? [])]);
  for (const { Target, HoldBlocks } of access?.Receipts ?? []) if (HoldBlocks) names.delete(Target);
  if (names.size === 0) return;
  warn(
    `Only the password in Lockkeeper is revoked. The old one stays at ${inWords([...names])}, and works whenever the account there is not blocked. Change it there. With --hold-blocks, a block stays after the unlock until you release it.`,
  );
}
