import type { Command } from "commander";
import { hasAdminLock, type Lockkeeper, type User, type UserAccount } from "../../client/index.js";
import { OperatorError } from "../../common/errors.js";
import { foldCase, quote } from "../../common/text.js";
import { MINUTE } from "../../common/time.js";
import { findUserId, take } from "../lookup.js";
import { examples, jsonOption } from "../options.js";
import { printJson, printTable, tell } from "../output.js";
import { awaitReceipts } from "../receipts.js";
import { withClient } from "../saved-login.js";
import { warnUnlessScanned } from "./targets-scan.js";

interface Flags {
  wait?: boolean;
  move?: boolean;
  json?: boolean;
}

/** An exact match can be far down a search for a short name. */
const MAX_SEARCHED = 5000;

export function printAccounts(accounts: UserAccount[]): void {
  const rows = accounts.map(({ Target, Name, Blocked, LinkID, MatchedBy, Missing }) => [
    Target,
    Name,
    Missing ? "not found" : Blocked ? "yes" : "no",
    LinkID ? "link" : MatchedBy,
  ]);
  if (rows.length > 0) printTable([["TARGET", "ACCOUNT", "BLOCKED", "MATCHED BY"], ...rows]);
}

/** The ID of the one account with this name, login name or address. Any other text is taken to be an ID. */
export async function findAccountId(client: Lockkeeper, target: string, reference: string): Promise<string> {
  const found = await take(client.targets.allAccounts(target, { q: reference }), MAX_SEARCHED);
  const exact = found.filter(({ Name, LoginName = Name, Addresses }) =>
    [Name, LoginName, ...Addresses].map(foldCase).includes(foldCase(reference)),
  );
  if (exact.length > 1) {
    const choices = exact.slice(0, 5).map(({ Name, ID }) => `${Name} (${ID})`);
    throw new OperatorError(`${quote(reference)} fits several accounts. Give one's ID: ${choices.join("; ")}`);
  }
  if (exact.length === 0) await warnUnlessScanned(client, target);
  return exact[0]?.ID ?? reference;
}

/** An account that only a lock has seen is in no list of the target, so the user's own lists come first. */
async function findAccountOf(client: Lockkeeper, user: User, target: string, reference: string): Promise<string> {
  const { Accounts, Possible, Dismissed } = await client.targets.accountListOf(user.UserID);
  const isNamed = ({ Target, ID, Name }: (typeof Dismissed)[number]): boolean =>
    Target === target && (ID === reference || foldCase(Name) === foldCase(reference));
  const [id, another] = new Set([...Accounts, ...Possible, ...Dismissed].filter(isNamed).map(({ ID }) => ID));
  if (another === undefined) return id ?? findAccountId(client, target, reference);
  throw new OperatorError(`${quote(reference)} fits several accounts. Give one's ID: ${id}; ${another}`);
}

async function report(client: Lockkeeper, user: User, accounts: UserAccount[], flags: Flags): Promise<void> {
  if (flags.wait)
    await awaitReceipts(client, [{ UserID: user.UserID, Email: user.Email }], { limit: MINUTE, json: flags.json });
  else if (flags.json) printJson(accounts);
  else printAccounts(accounts);
}

function link(reference: string, target: string, account: string, flags: Flags): Promise<void> {
  return withClient(async (client) => {
    const user = await client.users.get(await findUserId(client, reference));
    const accounts = await client.targets.link(
      user.UserID,
      target,
      await findAccountOf(client, user, target, account),
      flags,
    );
    const isShutOut = user.Disabled || hasAdminLock(user);
    tell(`The account is linked to ${user.Email}.${isShutOut ? " Their lock or disable now applies to it too." : ""}`);
    await report(client, user, accounts, flags);
  });
}

function unlink(reference: string, target: string, account: string, flags: Flags): Promise<void> {
  return withClient(async (client) => {
    const user = await client.users.get(await findUserId(client, reference));
    const links = (await client.targets.accountsOf(user.UserID)).filter((one) => one.Target === target && one.LinkID);
    const named = links.find(({ LinkID, ID, Name }) => [LinkID, ID, Name].includes(account));
    const id = named?.ID ?? (await findAccountId(client, target, account));
    const linkId = links.find(({ ID }) => ID === id)?.LinkID;
    if (linkId === undefined) {
      const known = links.map(({ Name }) => Name).join("; ") || "none";
      throw new OperatorError(`${quote(account)} is not linked to ${user.Email}. Their links at ${target}: ${known}.`);
    }
    const accounts = await client.targets.unlink(user.UserID, linkId);
    const isStillTheirs = accounts.some(({ Target, ID }) => Target === target && ID === id);
    tell(
      isStillTheirs
        ? "The link has ended. The account has their address, so it is still theirs."
        : "The link has ended. If their lock or disable has blocked the account, it is being restored.",
    );
    await report(client, user, accounts, flags);
  });
}

function dismiss(reference: string, target: string, account: string, flags: Flags): Promise<void> {
  return withClient(async (client) => {
    const user = await client.users.get(await findUserId(client, reference));
    const { Accounts } = await client.targets.dismiss(
      user.UserID,
      target,
      await findAccountOf(client, user, target, account),
    );
    tell(
      `The account does not count as that of ${user.Email}. If their lock or disable has blocked it, it is being restored.`,
    );
    await report(client, user, Accounts, flags);
  });
}

export function addLinkCommands(users: Command): void {
  for (const [name, description, action] of [
    ["link", "make an account at a target this user's, so that their lock blocks it too", link],
    ["unlink", "end a link to an account at a target", unlink],
    ["dismiss", "say that an account at a target is not this user's, until you link it", dismiss],
  ] as const) {
    const command = users
      .command(name)
      .description(description)
      .argument("<user>", "an address or a UserID")
      .argument("<target>", "the target's name")
      .argument("<account>", "the account's login name, DN, address or ID")
      .option("--wait", "wait up to a minute for the targets' receipts")
      .addOption(jsonOption())
      .addHelpText("after", examples(`users ${name} pip@example.com directory adm-pip`))
      .action(action);
    if (name === "link") command.option("--move", "take the account even if it is linked to another user");
  }
}
