import type { Command } from "commander";
import { describeDirectoryWarnings } from "../../client/directory.js";
import { isFault, type Lockkeeper, type ReceiptList, type User, type UserAccount } from "../../client/index.js";
import { MINUTE } from "../../common/time.js";
import type { Wait } from "../duration.js";
import { CommandError, EXIT } from "../failure.js";
import { addressesOf, findPerson, findUserId, take } from "../lookup.js";
import { checkOption, examples, jsonOption, limitOption } from "../options.js";
import { describeStatus, print, printJson, printTable, tell } from "../output.js";
import { printPossible, printReceipts, requireShutOut, settledAccess } from "../receipts.js";
import { withClient } from "../saved-login.js";
import { printAccounts } from "./users-link.js";

async function readAccess(
  client: Lockkeeper,
  userId: string,
  check: Wait | undefined,
): Promise<ReceiptList | undefined> {
  const limit = typeof check === "number" ? check : MINUTE;
  if (check) return (await settledAccess(client, [userId], { limit, check: true })).byUser.get(userId);
  // Anyone may look at their own user, but only a Site Admin at receipts.
  return client.targets.accessOf(userId).catch((error: unknown) => {
    if (isFault(error, "not-permitted", "not-found")) return undefined;
    throw error;
  });
}

async function printUser(client: Lockkeeper, user: User, access: ReceiptList | undefined, json = false): Promise<void> {
  const concernsTargets = access && access.Receipts.length + access.Verdict.Targets.length > 0;
  if (json) return printJson(concernsTargets ? { ...user, ...access } : user);
  const factor = await client.secondFactor.get(user.UserID);
  const rows = [
    ["Access", access?.Verdict.Text ?? ""],
    ["UserID", user.UserID],
    ["Email", user.Email],
    ["Name", `${user.FirstName} ${user.LastName}`],
    ["Title", user.Title],
    ["Industry", user.Industry],
    ["Status", describeStatus(user)],
    ...describeDirectoryWarnings(user.Directory).map((warning) => ["Directory", warning]),
    ["Second factor", factor.Stopped ? "stopped after too many wrong codes; to lift that: users unlock" : ""],
    ["Site Admin", (await client.admins.includes(user.UserID)) ? "yes" : "no"],
    ["Last login", user.LastLoginDate ?? "never"],
    ["Sessions", String((await client.users.sessions(user.UserID)).length)],
  ];
  printTable(rows.filter(([, value]) => value !== ""));
  if (!access) return;
  const { Accounts, Possible, Dismissed } = await client.targets.accountListOf(user.UserID);
  const inReceipt = ({ Target, ID }: UserAccount): boolean =>
    Boolean(access.Receipts.find((one) => one.Target === Target)?.Accounts.some((one) => one.ID === ID));
  printReceipts(access.Receipts);
  if (!Accounts.every(inReceipt)) {
    print("");
    printAccounts(Accounts);
  }
  printPossible(user.Email, Possible);
  if (Dismissed.length === 0) return;
  print("");
  printTable([["TARGET", "DISMISSED ACCOUNT", "ID"], ...Dismissed.map(({ Target, Name, ID }) => [Target, Name, ID])]);
}

function show(given: string | undefined, { json, check }: { json?: boolean; check?: Wait }): Promise<void> {
  const reference = given ?? (typeof check === "object" ? check.user : undefined);
  if (reference === undefined) throw new CommandError(EXIT.usage, "Name a user by address or UserID.");
  return withClient(async (client) => {
    const { id, note } = await findPerson(client, reference);
    if (note) tell(note);
    const user = await client.users.get(id);
    const access = await readAccess(client, user.UserID, check);
    await printUser(client, user, access, json);
    if (check && access) requireShutOut([access]);
  });
}

function history(reference: string, flags: { limit?: number; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const events = await take(client.audit.allHistory(await findUserId(client, reference)), flags.limit);
    if (flags.json) return printJson(events);
    if (events.length === 0) return tell("The user has no events yet.");
    const addresses = await addressesOf(
      client,
      events.map(({ ActorID }) => ActorID),
    );
    const rows = events.map(({ Time, Type, ActorID, Source, After, Comments = "", TokenName }) => {
      const status = After && "Locked" in After ? describeStatus(After) : String(After?.Target ?? After?.Fields ?? "");
      const actor = addresses.get(ActorID) ?? `(${Source})`;
      return [Time, Type, TokenName === undefined ? actor : `${actor}, by the token "${TokenName}"`, status, Comments];
    });
    printTable([["TIME", "EVENT", "BY", "STATUS", "REASON"], ...rows]);
  });
}

export function addUsersShow(users: Command): void {
  users
    .command("show")
    .description("show one user, with their receipts and accounts")
    .usage("[options] <user>")
    .argument("[user]", "an address or a UserID, or the main address of one of their accounts")
    .addOption(checkOption())
    .addOption(jsonOption())
    .addHelpText("after", examples("users show pip@example.com", "users show pip@example.com --check"))
    .action(show);
}

export function addUsersHistory(users: Command): void {
  users
    .command("history")
    .description("show who did what to a user, newest first")
    .argument("<user>", "an address or a UserID; for a deleted user, the UserID")
    .addOption(limitOption("events"))
    .addOption(jsonOption())
    .addHelpText("after", examples("users history pip@example.com --limit 10"))
    .action(history);
}
