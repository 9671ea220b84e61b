import type { Command } from "commander";
import { type Scan, type TargetCheck, type TargetHealth, troubleOf } from "../../client/index.js";
import { OperatorError } from "../../common/errors.js";
import { plural } from "../../common/text.js";
import { examples, jsonOption } from "../options.js";
import { print, printJson, printTable, tell, warn } from "../output.js";
import { withClient } from "../saved-login.js";
import { addIgnoreCommands } from "./targets-ignore.js";
import { addScanCommands } from "./targets-scan.js";

function describeScan({ Finished, Accounts, Error: failure }: Scan): string {
  if (!Finished) return "under way";
  return failure ? `failed, ${Finished}. ${failure}` : `${plural(Accounts, "account")}, ${Finished}`;
}

function printHealth({
  Name,
  Health,
  LastContact,
  LastDrill,
  LastScan,
  Unverified,
  Held,
  Warnings,
}: TargetHealth): void {
  const facts = [
    ["Health", Health],
    ["Last contact", LastContact ?? "never"],
    ["Last drill", LastDrill ? `${LastDrill.Passed ? "passed" : "failed"}, ${LastDrill.Time}` : "none"],
    ["Last scan", LastScan ? describeScan(LastScan) : "none"],
    ...(Unverified > 0 ? [["Unverified", plural(Unverified, "block")]] : []),
    ...(Held > 0 ? [["Held", plural(Held, "block")]] : []),
    ...Warnings.map((warning) => ["Warning", warning]),
  ];
  print("");
  print(`${Name}:`);
  printTable(facts.map((cells) => ["", ...cells]));
}

function printTargets(targets: TargetHealth[]): void {
  const rows = targets.map((one) => [
    one.Name,
    one.Type,
    one.On.join(", "),
    one.Waiting,
    one.Failing,
    one.LastError ?? "",
  ]);
  printTable([["NAME", "TYPE", "ON", "WAITING", "FAILING", "LAST ERROR"], ...rows.map((cells) => cells.map(String))]);
  for (const target of targets) printHealth(target);
}

function list(flags: { check?: boolean; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const targets = await client.targets.list();
    if (flags.json) printJson(targets);
    else if (targets.length === 0)
      tell(
        "The server has no targets. List them in a file, and start it with LOCKKEEPER_TARGETS_FILE. See docs/guides/first-set-up.md.",
      );
    else printTargets(targets);
    const troubles = targets.flatMap((target) => troubleOf(target) ?? []);
    if (flags.check && troubles.length > 0) throw new OperatorError(troubles.join(" "));
    for (const trouble of troubles) warn(trouble);
  });
}

function drill(name: string, flags: { json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const result = await client.targets.drill(name);
    const rows = result.Steps.map(({ Step, Passed, Detail = "" }) => [Step, Passed ? "passed" : "failed", Detail]);
    if (flags.json) printJson(result);
    else printTable([["STEP", "RESULT", "DETAIL"], ...rows]);
    if (!result.Passed) throw new OperatorError(`The drill at ${name} failed.`);
    tell(`The drill at ${name} passed. It is now repeated daily.`);
  });
}

function reportSetUp(name: string, result: TargetCheck, json?: boolean): void {
  const { Reached, Detail, Problems = [], Warnings = [] } = result;
  if (json) printJson(result);
  if (!Reached) throw new OperatorError(`${name} does not work. ${Detail}`);
  if (!json) {
    print(`The connection to ${name}, the login and a search work.`);
    for (const problem of Problems) print(`Fix this: ${problem}`);
  }
  for (const warning of Warnings) if (!Problems.includes(warning)) warn(warning);
  if (Problems.length > 0) throw new OperatorError(`The set-up of ${name} has ${plural(Problems.length, "fault")}.`);
  tell(`No fault was found. To prove that a block stops a login, run: lockkeeper targets drill ${name}`);
}

function check(name: string, email: string | undefined, flags: { json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const result = await client.targets.check(name, email);
    if (email === undefined) return reportSetUp(name, result, flags.json);
    const { Reached, Found, Blocked, Detail, Warnings = [] } = result;
    const rows = Object.entries({ Reached, Found, Blocked }).map(([fact, holds]) => [fact, holds ? "yes" : "no"]);
    if (flags.json) printJson(result);
    else printTable(rows);
    for (const warning of Warnings) if (warning !== Detail) warn(warning);
    if (!Found) throw new OperatorError(Detail);
    if (Detail) tell(Detail);
  });
}

function sync(name: string, { dryRun, json }: { dryRun?: boolean; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const Count = await client.targets.sync(name, { dryRun });
    if (json) return printJson({ Count });
    const users = plural(Count, "locked or disabled user");
    print(
      dryRun
        ? `Dry run: ${users} would be blocked at ${name}.`
        : `Blocking ${users} at ${name}. See: lockkeeper targets list`,
    );
  });
}

export function addTargetCommands(targets: Command): void {
  targets
    .command("list")
    .description("show each target's health, warnings and last drill")
    .option("--check", "fail if a target is failing, or has blocks that are failing or unverified")
    .addOption(jsonOption())
    .addHelpText("after", examples("targets list", "targets list --check"))
    .action(list);
  targets
    .command("drill <name>")
    .description("block and restore the target's test account, to see that a block really stops a login")
    .addOption(jsonOption())
    .addHelpText("after", examples("targets drill directory"))
    .action(drill);
  targets
    .command("check <name> [email]")
    .description("test a target's set-up, or see whether a lock would find an address; changes nothing")
    .addOption(jsonOption())
    .addHelpText("after", examples("targets check directory", "targets check directory pip@example.com"))
    .action(check);
  targets
    .command("sync <name>")
    .description("block all locked and disabled users there now, also those from before the target was added")
    .option("--dry-run", "only count them")
    .addOption(jsonOption())
    .addHelpText("after", examples("targets sync directory --dry-run"))
    .action(sync);
  addScanCommands(targets);
  addIgnoreCommands(targets);
}
