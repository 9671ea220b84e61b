import { Fault } from "../../api/faults.js";
import { quote } from "../../common/text.js";
import { type Caller, writeAs } from "../../users/caller.js";
import { requireUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { storedTargets } from "../rules.js";
import { rowsOfUsers } from "./rows.js";

/** Ends the holds on a user's blocks at these targets, or at all. It works before and after the unlock. */
export function releaseHolds(site: Site, caller: Caller, userId: string, names: string[] | undefined): Promise<void> {
  return writeAs(site, caller, {}, async (tx, origin) => {
    const user = await requireUser(tx, userId);
    const known = (await storedTargets(tx)).map(({ row }) => row.name);
    const unknown = names?.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Fault("not-found", `There is no target ${quote(unknown)}.`);
    const targets = (await rowsOfUsers(tx, [userId]))
      .filter(({ target, hold_blocks }) => hold_blocks === 1 && (names ?? known).includes(target))
      .map(({ target }) => target);
    tx.defer(site.userChanges, { what: "released", user, time: origin.time, targets });
    for (const Target of targets) site.audit.append(tx, origin, { type: "target.released", userId, after: { Target } });
  });
}
