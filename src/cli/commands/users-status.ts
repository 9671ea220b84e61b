import { type Command, Option } from "commander";
import {
  type BulkOptions,
  type BulkResult,
  type FormerAddressOwner,
  isFault,
  type Lockkeeper,
  type StatusName,
  type UndoRange,
  weakening,
} from "../../client/index.js";
import { plural, quote } from "../../common/text.js";
import { MINUTE } from "../../common/time.js";
import { describeInstant, parseInstant, zoneOption } from "../dates.js";
import { warnBeforeEnabling } from "../directory-warnings.js";
import { parseDuration, parseWait, type Wait } from "../duration.js";
import { CommandError, EXIT } from "../failure.js";
import { repeatable, withFileFlags } from "../file-flags.js";
import { gatherUsers, type ListFlags } from "../gather-users.js";
import { checkOption, examples, jsonOption, reasonOption } from "../options.js";
import { describeStatus, printJson, printTable, tell, warn } from "../output.js";
import { withPrompt } from "../prompt.js";
import { awaitReceipts, tellWhatRemains, warnOfOldPasswords, warnOfReopenedAccounts } from "../receipts.js";
import { withClient } from "../saved-login.js";
import { warnOfFindings } from "./users-review.js";

interface Flags extends ListFlags {
  reason?: string;
  dryRun?: boolean;
  json?: boolean;
  for?: number;
  at?: string;
  zone?: string;
  revokePassword?: boolean;
  holdBlocks?: boolean;
  keepLonger?: boolean;
  skipUnknown?: boolean;
  wait?: Wait;
  check?: Wait;
}

const COMMANDS: { name: string; status: StatusName; description: string }[] = [
  { name: "lock", status: "locked", description: "lock users, and end their sessions" },
  { name: "unlock", status: "unlocked", description: "lift locks and suspensions; the disabled stay disabled" },
  { name: "disable", status: "disabled", description: "disable users, and end their sessions" },
  { name: "enable", status: "enabled", description: "enable users; this lifts locks too" },
];

/** One user is changed through the single route, so that the log does not call it a bulk change. */
async function changeOne(
  client: Lockkeeper,
  user: string,
  status: StatusName,
  options: BulkOptions,
): Promise<BulkResult[]> {
  let planned: BulkResult[];
  try {
    planned = await client.users.setStatusOfMany([user], status, { ...options, dryRun: true });
  } catch (error) {
    // Only a real request raises the alert that a token is at its limit.
    if (isFault(error, "rate-limited")) return client.users.setStatusOfMany([user], status, options);
    throw error;
  }
  for (const result of planned) {
    const { Locked, Disabled, LockExpirationDate, Suspended, DisableDate } = await client.users.setStatus(
      result.UserID,
      status,
      options,
    );
    result.After = { Locked, Disabled, LockExpirationDate, Suspended, DisableDate };
  }
  return planned;
}

function warnOfWeakening(results: BulkResult[]): number {
  const weakened = results.filter(({ Before, After }) => weakening(Before, After));
  for (const { Email, Before, After } of weakened) {
    warn(`This ${weakening(Before, After)} the lock of ${Email}, who was ${describeStatus(Before)}.`);
  }
  return weakened.length;
}

/** Resolves to whether present locks are to be kept where they are longer. Either way, the users are locked. */
async function askToKeepLonger(client: Lockkeeper, users: string[], options: BulkOptions): Promise<boolean> {
  const planned = await client.users.setStatusOfMany(users, "locked", { ...options, dryRun: true });
  const count = warnOfWeakening(planned);
  if (count === 0) return false;
  const answer = await withPrompt((ask) => ask(`Shorten ${plural(count, "lock")}? [y/N] `, "shown"));
  return !/^y(es)?$/i.test(answer.trim());
}

function printChanges(status: StatusName | "scheduled", results: BulkResult[], dryRun = false): void {
  const rows = results.map(({ Email, Before, After }) => [Email, describeStatus(Before), describeStatus(After)]);
  printTable([["EMAIL", "BEFORE", "AFTER"], ...rows]);
  const count = plural(results.length, "user");
  tell(dryRun ? `Dry run: ${count} would be ${status}. Nothing was changed.` : `${count} ${status}.`);
}

async function change(status: StatusName, named: string[], flags: Flags): Promise<void> {
  const { reason, revokePassword, holdBlocks, keepLonger, dryRun, json } = flags;
  const waits = [flags.check, flags.wait].filter((wait) => wait !== undefined);
  const given = [...waits.flatMap((wait) => (typeof wait === "object" ? wait.user : [])), ...named];
  const wait = waits.length > 0 && {
    limit: waits.find((one) => typeof one === "number") ?? MINUTE,
    check: Boolean(flags.check),
    json,
  };
  if (given.length === 0 && flags.file === undefined) {
    throw new CommandError(EXIT.usage, "Name a user by address or UserID, or give --file LIST.");
  }
  let unknown: string[] = [];
  const onUnknown = (given: string[]): void => {
    unknown = given;
  };
  let formerOwners: FormerAddressOwner[] = [];
  const onFormerOwners = (owners: FormerAddressOwner[]): void => {
    formerOwners = owners;
  };
  let accountOwners: FormerAddressOwner[] = [];
  const until = flags.for === undefined ? undefined : new Date(Date.now() + flags.for);
  const at = flags.at === undefined ? undefined : new Date(parseInstant("--at", flags.at, flags.zone));
  if (at) tell(`The disable takes effect on ${describeInstant(Number(at), flags.zone)}.`);
  let logged: UndoRange | undefined;
  const options = {
    at,
    onLogged(range: UndoRange): void {
      logged = range;
    },
    reason,
    revokePassword,
    holdBlocks,
    keepLonger,
    until,
    onUnknown: flags.skipUnknown ? onUnknown : undefined,
    onFormerOwners,
    onAccountOwners(owners: FormerAddressOwner[]): void {
      accountOwners = owners;
    },
  };
  await withClient(async (client) => {
    const users = await gatherUsers(client, given, flags);
    const canAsk = process.stdin.isTTY && process.stderr.isTTY && !dryRun;
    const asks = canAsk && until !== undefined && !keepLonger;
    if (status === "enabled") {
      const planned = await client.users.setStatusOfMany(users, status, { ...options, dryRun: true });
      await warnOfReopenedAccounts(client, planned);
      await warnBeforeEnabling(planned, canAsk);
    }
    if (asks) options.keepLonger = await askToKeepLonger(client, users, options);
    const only = users.length === 1 && !dryRun ? users[0] : undefined;
    const results = await (only === undefined
      ? client.users.setStatusOfMany(users, status, { ...options, dryRun })
      : changeOne(client, only, status, options));
    for (const user of unknown) warn(`There is no user ${quote(user)}, who is passed over.`);
    for (const { User, Email } of accountOwners)
      warn(`${quote(User)} is the address of an account of the user ${Email}. To change that user, give this address.`);
    for (const { User, UserID, Email } of formerOwners) {
      if (results.some((result) => result.UserID === UserID)) continue;
      warn(`${quote(User)}: the user ${UserID} had this address, and now has ${Email}. That user is not changed.`);
    }
    if (status !== "unlocked" && !asks) warnOfWeakening(results);
    if (status === "unlocked" || status === "enabled") await warnOfFindings(client, results);
    if (!flags.json) printChanges(at ? "scheduled" : status, results, dryRun);
    if (logged && (status === "locked" || status === "disabled"))
      tell(`To take this back: lockkeeper users undo ${logged.from}-${logged.to}`);
    if (at) return flags.json ? printJson(results) : undefined;
    if (revokePassword && !dryRun) await warnOfOldPasswords(client, results);
    if (!wait && !dryRun && !flags.json) await tellWhatRemains(client, results);
    if (wait && !dryRun) await awaitReceipts(client, results, wait);
    else if (flags.json) printJson(results);
  });
}

export function addStatusCommands(users: Command): void {
  for (const { name, status, description } of COMMANDS) {
    const command = users
      .command(name)
      .description(description)
      .argument("[users...]", "addresses or UserIDs; all are changed, or none")
      .option("--file <list>", "addresses as text, or in a CSV, JSON or .xlsx file; - is standard input")
      .option("--column <heading>", "the list's column of users, where that is not clear", repeatable)
      .addOption(reasonOption())
      .option("--dry-run", "show what would change, and change nothing")
      .option("--skip-unknown", "leave out users who do not exist")
      .option("--wait [time]", "wait for the targets' receipts, up to 1m unless given", parseWait);
    const shutsOut = status === "locked" || status === "disabled";
    const lines = [
      `users ${name} pip@example.com -m "Ticket 4711" --${shutsOut ? "check" : "wait"}`,
      `users ${name} --file users.csv --dry-run`,
    ];
    if (status === "locked") {
      command.option("--for <time>", "let the lock end by itself after this time, like 30m, 2h or 7d", parseDuration);
      command.option("--keep-longer", "never shorten a lock that is there already");
      lines.push('users lock pip@example.com --for 2h --revoke-password --hold-blocks -m "Phished"');
    }
    if (status === "disabled") {
      const at = new Option("--at <time>", 'do it then and not now: ISO 8601, or a local time like "2027-03-26 17:00"');
      command.addOption(at.conflicts(["wait", "check"])).addOption(zoneOption());
      lines.push('users disable pip@example.com --at "2027-03-26 17:00" -m "Last day"');
    }
    if (shutsOut) {
      command.addOption(checkOption().conflicts("dryRun"));
      command.option("--revoke-password", "revoke the password in Lockkeeper; use this if it may be stolen");
      command.option("--hold-blocks", "keep the blocks at targets after the unlock, until: users release");
    }
    withFileFlags(command)
      .addOption(jsonOption())
      .addHelpText("after", examples(...lines))
      .action((named: string[], flags: Flags) => change(status, named, flags));
  }
}
