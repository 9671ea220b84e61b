import { type Command, InvalidArgumentError } from "commander";
import { followsAnotherChange } from "../../client/findings.js";
import { type BulkResult, type Finding, hasAdminLock, type Lockkeeper, type Review } from "../../client/index.js";
import { errorMessage } from "../../common/errors.js";
import { plural } from "../../common/text.js";
import { parseDuration } from "../duration.js";
import { addressesOf, findUserId } from "../lookup.js";
import { examples, jsonOption } from "../options.js";
import { printJson, printTable, tell, warn } from "../output.js";
import { withClient } from "../saved-login.js";

function addressRemedy(finding: Finding, all: Finding[], present: string | undefined): string {
  const { PreviousEmail } = finding;
  if (followsAnotherChange(finding, all)) return "fix the first change, below";
  if (PreviousEmail === present) return "it is back already; users lock --revoke-password, then accept this";
  return `change it back${PreviousEmail ? ` to ${PreviousEmail}` : ""}, in the console`;
}

function linkRemedy({ Type, UserID, After = {} }: Finding["Event"]): string {
  if (Type === "user.account.linked") return `users unlink ${UserID} ${After.Target} ${After.LinkID}`;
  if (Type === "target.account.ignored") return `find it with targets accounts ${After.Target}, then: targets unignore`;
  return `link the account at ${After.Target} again, with users link`;
}

function letInRemedy({ Type, Before }: Finding["Event"]): string {
  if (Type.startsWith("user.disable."))
    return `users disable, with --at ${Before?.DisableDate} if that is still to come`;
  return Before?.Disabled ? "users disable" : `users lock${Type === "target.released" ? " --hold-blocks" : ""}`;
}

function remedy(finding: Finding, all: Finding[], address: string | undefined): string {
  const { Kind, Event, Targets } = finding;
  if (Targets) return `the user is deleted; block their account at ${Targets.join(", ")} by hand, then accept this`;
  const remedies: Record<Finding["Kind"], string> = {
    "address-changed": addressRemedy(finding, all, address),
    "password-set": "users lock --revoke-password",
    "provider-linked": "end the provider link, in the console",
    "account-link-changed": linkRemedy(Event),
    "user-created": "users disable --revoke-password; delete a pending signup in the console",
    "admin-granted": "revoke the role, in the console",
    "user-let-in": letInRemedy(Event),
    "token-created": `tokens revoke ${Event.After?.TokenID} --user ${Event.UserID}`,
    "second-factor-changed":
      Event.Type === "user.secondfactor.added" ? "remove it, in the console" : "have them add one again",
    "settings-changed": `change back ${Object.keys(Event.After ?? {}).join(", ")}, then accept this`,
  };
  return remedies[Kind];
}

function label({ Kind, Event, Indirect, ToThem, CodesStopped }: Finding, actor: string | undefined): string {
  const byAnother = (Indirect || ToThem) && Event.ActorID !== Event.UserID && actor;
  const notes = [
    Indirect && "indirect",
    ToThem && "to them",
    byAnother && `by ${Event.Source === "scim" ? `the SCIM token of ${actor}` : actor}`,
    CodesStopped && ToThem && "gets no codes",
  ].filter(Boolean);
  return notes.length > 0 ? `${Kind} (${notes.join(", ")})` : Kind;
}

async function printReview(client: Lockkeeper, { Findings, More, CallerIsSuspect }: Review): Promise<void> {
  if (Findings.length === 0)
    return tell("No change by or to this account in the period of the review could let an intruder back in.");
  const addresses = await addressesOf(
    client,
    Findings.flatMap(({ Event }) => [Event.UserID, Event.ActorID]),
  );
  const rows = Findings.map((one) => {
    const { Sequence, Time, UserID, ActorID, Via = "", TokenName } = one.Event;
    const address = addresses.get(UserID);
    return [
      String(Sequence),
      Time,
      label(one, addresses.get(ActorID)),
      address ?? "",
      TokenName === undefined ? Via : `${Via} (${TokenName})`,
      remedy(one, Findings, address),
    ];
  });
  printTable([["SEQUENCE", "TIME", "FINDING", "USER", "SESSION OR TOKEN", "IF IT WAS AN INTRUDER"], ...rows]);
  tell("To take a finding that you have checked off the list: lockkeeper users accept USER SEQUENCE");
  if (More) warn("There are more. Fix or accept these, and review again.");
  if (CallerIsSuspect) {
    warn(
      "This account could have taken over yours, so your fixes do not clear its findings. Ask another Site Admin, or run lockkeeper admin recover for your account on the server.",
    );
  }
}

function review(reference: string, flags: { since?: number; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const since = flags.since === undefined ? undefined : new Date(Math.max(0, Date.now() - flags.since));
    const result = await client.users.review(await findUserId(client, reference), since);
    return flags.json ? printJson(result) : printReview(client, result);
  });
}

function accept(reference: string, sequences: number[], flags: { json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const left = await client.users.acceptFindings(await findUserId(client, reference), sequences);
    if (flags.json) return printJson(left);
    tell(`Accepted. The review now has ${left.More ? "over " : ""}${plural(left.Findings.length, "finding")}.`);
  });
}

function addSequence(text: string, earlier: number[] = []): number[] {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError("Give a number from the review's first column.");
  return [...earlier, Number(text)];
}

async function passwordIsRevoked(client: Lockkeeper, userId: string): Promise<boolean> {
  // A user whom a scan added has no password here, and needs none.
  if ((await client.users.get(userId)).FromScan) return false;
  for await (const { Type } of client.audit.allHistory(userId)) {
    if (Type.startsWith("user.password.")) return Type === "user.password.revoked";
  }
  return false;
}

/** For users whose lock or disable a change lifts. The change is made already, so a failure here only warns. */
export async function warnOfFindings(client: Lockkeeper, results: BulkResult[]): Promise<void> {
  try {
    for (const { UserID, Email, Before } of results) {
      if (!Before.Disabled && !hasAdminLock(Before)) continue;
      const { Findings } = await client.users.review(UserID);
      if (Findings.length > 0)
        warn(
          `${Email} has ${plural(Findings.length, "finding")} that could let an intruder back in. See: lockkeeper users review ${UserID}`,
        );
      if (await passwordIsRevoked(client, UserID))
        warn(
          `The password of ${Email} was revoked. They need a reset by mail, or one that you set in the console. Users of your login provider get no such mail.`,
        );
      if (Findings.some(({ CodesStopped, Event }) => CodesStopped && Event.UserID === UserID))
        warn(`${Email} gets no reset code until you change that address, or accept it in the review.`);
    }
  } catch (error) {
    warn(`The review could not be read: ${errorMessage(error)}`);
  }
}

export function addReviewCommands(users: Command): void {
  users
    .command("review")
    .description("show the changes by or to a user that could let an intruder back in")
    .argument("<user>", "an address or a UserID")
    .option("--since <time>", "how far back, like 12h or 90d (default: 30d)", parseDuration)
    .addOption(jsonOption())
    .addHelpText("after", examples("users review pip@example.com --since 7d"))
    .action(review);
  users
    .command("accept")
    .description("take findings that you have checked off a user's review; needs a login from the last 10 minutes")
    .argument("<user>", "an address or a UserID")
    .argument("<sequences...>", "the numbers in the review's first column", addSequence)
    .addOption(jsonOption())
    .addHelpText("after", examples("users accept pip@example.com 4711 4712"))
    .action(accept);
}
