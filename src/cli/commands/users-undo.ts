import { type Command, InvalidArgumentError, Option } from "commander";
import type { Lockkeeper, UndoRange, UndoResponse } from "../../client/index.js";
import { OperatorError } from "../../common/errors.js";
import { plural, quote } from "../../common/text.js";
import { MINUTE } from "../../common/time.js";
import { parseStart, zoneOption } from "../dates.js";
import { CommandError, EXIT } from "../failure.js";
import { examples, jsonOption, reasonOption } from "../options.js";
import { describeStatus, printJson, printTable, tell, warn } from "../output.js";
import { awaitReceipts } from "../receipts.js";
import { withClient } from "../saved-login.js";

interface Flags {
  token?: string;
  since?: string;
  zone?: string;
  reason?: string;
  dryRun?: boolean;
  wait?: boolean;
  json?: boolean;
}

function parseRange(text: string): UndoRange {
  const [, from, to = from] = /^([1-9]\d{0,14})(?:(?:-|–|\.\.)([1-9]\d{0,14}))?$/.exec(text.trim()) ?? [];
  if (!from) throw new InvalidArgumentError("Give the range that the change printed, like 4711-4730.");
  return { from: Number(from), to: Number(to) };
}

/** A token that has been revoked is in no list, so it is looked for in the log. */
async function rangeOfToken(client: Lockkeeper, token: string, since: number): Promise<UndoRange> {
  const ranges = new Map<string, UndoRange>();
  for await (const { Sequence, Via, TokenName } of client.audit.allEvents({ since: new Date(since).toISOString() })) {
    if (Via === undefined || (Via !== token.toLowerCase() && TokenName !== token)) continue;
    ranges.set(Via, { from: ranges.get(Via)?.from ?? Sequence, to: Sequence, via: Via });
  }
  const [range, another] = ranges.values();
  if (another)
    throw new OperatorError(`Several tokens have that name. Give one TokenID: ${[...ranges.keys()].join(", ")}`);
  if (range) return range;
  throw new OperatorError(`No event came by a token ${quote(token)} in that time. See: lockkeeper tokens list`);
}

function printUndo({ Results, Skipped, Note }: UndoResponse, dryRun = false): void {
  const rows = Results.map(({ Email, Before, After }) => [Email, describeStatus(Before), describeStatus(After)]);
  if (rows.length > 0) printTable([["EMAIL", "BEFORE", "AFTER"], ...rows]);
  for (const { UserID, Email = UserID, Reason } of Skipped) warn(`${Email} is skipped. ${Reason}`);
  const counts = `${plural(Results.length, "user")} ${dryRun ? "would get" : "got"} their earlier status back, and ${Skipped.length} ${dryRun ? "would be" : Skipped.length === 1 ? "was" : "were"} skipped.`;
  tell(dryRun ? `Dry run: ${counts} Nothing was changed.` : counts);
  tell(Note);
}

function undo(given: UndoRange | undefined, flags: Flags): Promise<void> {
  const { token, reason, dryRun, wait, json } = flags;
  const isByToken = token !== undefined && flags.since !== undefined;
  if (isByToken === (given !== undefined) || (given && (token ?? flags.since) !== undefined)) {
    throw new CommandError(EXIT.usage, "Give either the range that a bulk change printed, or --token with --since.");
  }
  const since = flags.since === undefined ? 0 : parseStart("--since", flags.since, flags.zone);
  return withClient(async (client) => {
    const result = await client.users.undo(given ?? (await rangeOfToken(client, token ?? "", since)), {
      reason,
      dryRun,
    });
    if (result.Results.length + result.Skipped.length === 0)
      throw new OperatorError("Those events contain no lock, disable or schedule, so there is nothing to undo.");
    if (json) printJson(result);
    else printUndo(result, dryRun);
    if (wait && !dryRun) await awaitReceipts(client, result.Results, { limit: MINUTE });
  });
}

export function addUsersUndo(users: Command): void {
  users
    .command("undo")
    .description("take back locks, disables and schedules; each user gets the status that they had before")
    .argument("[range]", "as a bulk change printed it, like 4711-4730", parseRange)
    .option("--token <token>", "take back all that this token did: its TokenID or its name")
    .option("--since <time>", "with --token: a date and time, or how long ago, like 2h")
    .addOption(zoneOption())
    .addOption(reasonOption())
    .option("--dry-run", "show what would change, and change nothing")
    .addOption(new Option("--wait", "wait up to a minute for the targets' receipts").conflicts("json"))
    .addOption(jsonOption())
    .addHelpText(
      "after",
      examples("users undo 4711-4730 --dry-run", 'users undo --token Alerts --since 2h -m "It ran wild"'),
    )
    .action(undo);
}
