import type { Command } from "commander";
import type { RawConfig } from "../../config/config.js";
import { examples, storeConfig, withConfigFlags } from "../options.js";
import { print, warn } from "../output.js";

async function recover(reference: string, flags: RawConfig): Promise<void> {
  const { withSite } = await import("../../site/open.js");
  const { recoverAdmin } = await import("../../users/recovery.js");
  const { user, password, addedLately, formerOwners } = await withSite(storeConfig(flags), "command", (site) =>
    recoverAdmin(site, reference),
  );
  print(`${user.email} is now an enabled Site Admin, and must change this password at login.`);
  print(`One-time password: ${password}`);
  if (user.codesStopped) {
    warn(
      `This account's address was changed lately. Log in with ${user.email}, then change the address or accept it in the review. Until then it gets no reset codes.`,
    );
  }
  if (addedLately && !user.codesStopped) {
    warn(
      `Another account added this one lately. If ${user.email} may be an intruder's address, change it at once: it can get a reset code.`,
    );
  }
  for (const { id, email } of formerOwners)
    warn(`Another user had the address ${reference} before, and now has ${email}. To recover that one, give ${id}.`);
}

export function addAdminRecover(admin: Command): void {
  withConfigFlags(admin.command("recover <email>"))
    .description("make a user an enabled Site Admin with a one-time password; run it on the server")
    .addHelpText("after", "\nA former address or a UserID finds the user too.")
    .addHelpText("after", examples("admin recover admin@localhost"))
    .action(recover);
}
