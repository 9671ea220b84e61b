import { type Command, Option } from "commander";
import { ACCOUNT_FINDINGS } from "../../api/inventory.js";
import type { AccountFinding, Lockkeeper } from "../../client/index.js";
import { OperatorError } from "../../common/errors.js";
import { plural } from "../../common/text.js";
import { take } from "../lookup.js";
import { examples, jsonOption, limitOption } from "../options.js";
import { print, printJson, printTable, progressLine, tell, warn } from "../output.js";
import { withClient } from "../saved-login.js";

const MEANINGS: Record<AccountFinding, string> = {
  "no-owner": "open, and no user owns them, so no lock reaches them",
  "still-open": "open, though their owner is locked or disabled",
  "blocked-there": "blocked by someone else, while their owner is active",
};

const FIXES: Record<AccountFinding, string> = {
  "no-owner":
    "To make an account someone's: lockkeeper users link USER TARGET ACCOUNT. If it is no person's: lockkeeper targets ignore TARGET ACCOUNT",
  "still-open": "To send the locks again: lockkeeper targets sync TARGET",
  "blocked-there": "If the owner has left: lockkeeper users disable USER",
};

async function tellFindings(client: Lockkeeper, name: string): Promise<void> {
  for (const finding of ACCOUNT_FINDINGS) {
    const { Total } = await client.targets.accounts(name, { finding, count: 0 });
    if (Total > 0) {
      tell(`${plural(Total, "account")}: ${MEANINGS[finding]}.`);
      tell(`  See: lockkeeper targets accounts ${name} --finding ${finding}`);
    }
  }
}

function scan(name: string, flags: { json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const progress = progressLine();
    const result = await client.targets.scan(name, ({ Accounts, Added }) =>
      progress(`Scanning ${name}: ${plural(Accounts, "account")} read, ${plural(Added, "user")} added`),
    );
    if (flags.json) printJson(result);
    if (result.Error !== undefined) throw new OperatorError(`The scan of ${name} failed. ${result.Error}`);
    tell(`The scan of ${name} has finished.`);
    if (flags.json) return;
    print(`Found ${plural(result.Accounts, "account")}, and added ${plural(result.Added, "user")}.`);
    await tellFindings(client, name);
  });
}

/** An empty or old list must not look like a clean result. */
export async function warnUnlessScanned(client: Lockkeeper, name: string): Promise<void> {
  const target = (await client.targets.list()).find(({ Name }) => Name === name);
  if (!target) return;
  const { LastScan } = target;
  if (!LastScan) warn(`${name} has not been scanned. Run: lockkeeper targets scan ${name}`);
  else if (!LastScan.Finished) warn(`A scan of ${name} is under way, so the list may still change.`);
  else if (LastScan.Error) warn(`The last scan of ${name} failed, so the list may be old. ${LastScan.Error}`);
}

function accounts(
  name: string,
  words: string[],
  { finding, limit, json }: { finding?: AccountFinding; limit?: number; json?: boolean },
): Promise<void> {
  return withClient(async (client) => {
    const found = await take(client.targets.allAccounts(name, { finding, q: words.join(" ") || undefined }), limit);
    await warnUnlessScanned(client, name);
    if (json) return printJson(found);
    if (found.length === 0) return tell("No account matches.");
    const rows = found.map(
      ({ Name, Addresses, Blocked, Email, LinkID, Ignored, Finding = Ignored ? "(ignored)" : "", Detail = "" }) => [
        Name,
        Addresses[0] ?? "",
        Blocked ? "yes" : "no",
        Email === undefined ? "" : `${Email}${LinkID ? " (linked)" : ""}`,
        Finding,
        Detail,
      ],
    );
    printTable([["ACCOUNT", "ADDRESS", "BLOCKED", "OWNER", "FINDING", "DETAIL"], ...rows]);
    if (finding) tell(FIXES[finding].replaceAll("TARGET", name));
  });
}

export function addScanCommands(targets: Command): void {
  targets
    .command("scan <name>")
    .description("list all of a target's accounts, and wait for the result; with importUsers this adds users")
    .addOption(jsonOption())
    .addHelpText("after", examples("targets scan directory"))
    .action(scan);
  targets
    .command("accounts <name> [words...]")
    .description("show the accounts that the last scan found; the words are a part of a name or an address")
    .addOption(new Option("--finding <finding>", "only accounts with this finding").choices(ACCOUNT_FINDINGS))
    .addOption(limitOption("accounts"))
    .addOption(jsonOption())
    .addHelpText(
      "after",
      `\nFindings:\n${ACCOUNT_FINDINGS.map((one) => `  ${one.padEnd(15)}${MEANINGS[one]}`).join("\n")}`,
    )
    .addHelpText(
      "after",
      examples("targets accounts directory --finding no-owner", "targets accounts directory pirrip"),
    )
    .action(accounts);
}
