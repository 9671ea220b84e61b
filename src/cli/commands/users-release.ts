import type { Command } from "commander";
import { inWords } from "../../common/text.js";
import { MINUTE } from "../../common/time.js";
import { repeatable } from "../file-flags.js";
import { findUserId } from "../lookup.js";
import { examples, jsonOption } from "../options.js";
import { printJson, tell } from "../output.js";
import { awaitReceipts } from "../receipts.js";
import { withClient } from "../saved-login.js";

function release(reference: string, flags: { target?: string[]; wait?: boolean; json?: boolean }): Promise<void> {
  return withClient(async (client) => {
    const user = await client.users.get(await findUserId(client, reference));
    const held = (await client.targets.receiptsOf(user.UserID))
      .filter(({ Target, HoldBlocks }) => HoldBlocks && (flags.target?.includes(Target) ?? true))
      .map(({ Target }) => Target);
    const after = await client.targets.release(user.UserID, flags.target);
    const effect = after.Verdict.State === "active" ? "is being undone" : "will end when they are let back in";
    tell(
      held.length > 0
        ? `The block of ${user.Email} at ${inWords(held)} ${effect}.`
        : `No block of ${user.Email} is held there.`,
    );
    if (flags.wait)
      await awaitReceipts(client, [{ UserID: user.UserID, Email: user.Email }], { limit: MINUTE, json: flags.json });
    else if (flags.json) printJson(after);
  });
}

export function addUsersRelease(users: Command): void {
  users
    .command("release")
    .description("end the blocks that --hold-blocks keeps, once the password is changed at those targets")
    .argument("<user>", "an address or a UserID")
    .option("--target <name>", "only at this target; may be repeated (default: all)", repeatable)
    .option("--wait", "wait up to a minute for the targets' receipts")
    .addOption(jsonOption())
    .addHelpText("after", examples("users release pip@example.com --target directory --wait"))
    .action(release);
}
