import type { Command } from "commander";
import { examples, jsonOption, reasonOption } from "../options.js";
import { printJson, tell } from "../output.js";
import { withClient } from "../saved-login.js";
import { findAccountId } from "./users-link.js";

interface Flags {
  reason?: string;
  json?: boolean;
}

function setIgnored(isIgnored: boolean, name: string, account: string, flags: Flags): Promise<void> {
  return withClient(async (client) => {
    const result = await client.targets.setIgnored(name, await findAccountId(client, name, account), isIgnored, flags);
    if (flags.json) printJson(result);
    tell(isIgnored ? `${result.Name} is ignored, until it gains an owner.` : `${result.Name} is no longer ignored.`);
  });
}

export function addIgnoreCommands(targets: Command): void {
  for (const [verb, description] of [
    [
      "ignore",
      "mark an account without an owner as no person's, so that it is no finding and nobody is asked about it",
    ],
    ["unignore", "take that back"],
  ] as const) {
    targets
      .command(verb)
      .description(description)
      .argument("<name>", "the target's name")
      .argument("<account>", "the account's login name, DN, address or ID")
      .addOption(reasonOption())
      .addOption(jsonOption())
      .addHelpText("after", examples(`targets ${verb} directory svc-backup -m "Runs the backups"`))
      .action((name: string, account: string, flags: Flags) => setIgnored(verb === "ignore", name, account, flags));
  }
}
