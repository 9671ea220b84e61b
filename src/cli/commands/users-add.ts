import type { Command } from "commander";
import { findUserId } from "../lookup.js";
import { examples, jsonOption, reasonOption } from "../options.js";
import { describeStatus, print, printJson } from "../output.js";
import { withClient } from "../saved-login.js";

interface AddFlags {
  firstName: string;
  lastName: string;
  title?: string;
  industry?: string;
  json?: boolean;
}

function add(Email: string, flags: AddFlags): Promise<void> {
  return withClient(async (client) => {
    const profile = {
      FirstName: flags.firstName,
      LastName: flags.lastName,
      Title: flags.title,
      Industry: flags.industry,
    };
    const user = await client.users.add({ Email, ...profile });
    if (flags.json) return printJson(user);
    print(`Added ${user.Email} as ${user.UserID}.`);
    print(`One-time password: ${user.Password}`);
  });
}

function activate(reference: string, flags: { reason?: string; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const user = await client.users.activate(await findUserId(client, reference), flags.reason);
    if (flags.json) printJson(user);
    else print(`${user.Email} is registered, and ${describeStatus(user)}.`);
  });
}

export function addUsersAdd(users: Command): void {
  users
    .command("add <email>")
    .description("add a user, with a one-time password")
    .requiredOption("--first-name <name>", "required")
    .requiredOption("--last-name <name>", "required")
    .option("--title <text>", "a job title")
    .option("--industry <text>", "a line of business")
    .addOption(jsonOption())
    .addHelpText("after", examples("users add pip@example.com --first-name Philip --last-name Pirrip"))
    .action(add);
}

export function addUsersActivate(users: Command): void {
  users
    .command("activate")
    .description("activate a user who has signed up")
    .argument("<user>", "an address or a UserID")
    .addOption(reasonOption())
    .addOption(jsonOption())
    .addHelpText("after", examples('users activate pip@example.com -m "Confirmed by phone"'))
    .action(activate);
}
