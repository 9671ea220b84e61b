import type { Origin } from "../audit/log.js";
import { readEvents } from "../audit/read.js";
import { OperatorError } from "../common/errors.js";
import { quote } from "../common/text.js";
import { DAY } from "../common/time.js";
import type { Reader } from "../db/database.js";
import { formerOwnersOf, usersWithNewAddress } from "./addresses.js";
import { parseUserId } from "./identity.js";
import { unlink } from "./link.js";
import { generatePassword, hashPassword } from "./passwords/hash.js";
import { replacePassword } from "./passwords/store.js";
import { findAdmins, findByEmail, findUser, updateUser } from "./queries.js";
import { activate } from "./registration.js";
import { setSiteAdmin } from "./roles.js";
import { removeSecondFactor } from "./second-factor.js";
import type { Site } from "./site.js";
import { applyStatusTo } from "./status/apply.js";
import type { User } from "./user.js";

export interface Recovery {
  user: User;
  /** It must be changed at login. */
  password: string;
  /** Another account added this one in the last 30 days, and so chose its address. */
  addedLately: boolean;
  /** Other users who had the given address lately. An intruder may have given it to an account of their own. */
  formerOwners: { id: string; email: string }[];
}

async function findByReference(
  reader: Reader,
  site: Site,
  reference: string,
  formerIds: string[],
): Promise<[User, isFormer: boolean]> {
  const id = parseUserId(reference, site.tenant);
  const present = await (id === undefined ? findByEmail(reader, reference) : findUser(reader, id));
  if (present) return [present, false];
  if (formerIds.length > 1) {
    throw new OperatorError(
      `Several users had the address ${quote(reference)}. Give one UserID: ${formerIds.join(", ")}.`,
    );
  }
  const former = await findUser(reader, formerIds.join());
  if (former) return [former, true];
  const admins = (await findAdmins(reader)).slice(0, 5).map((admin) => admin.email);
  throw new OperatorError(`No user has the address ${quote(reference)}. Site Admins include: ${admins.join(", ")}.`);
}

/** Makes a user an enabled Site Admin, and ends every way in but a new password. Takes a former address or a UserID too. */
export async function recoverAdmin(site: Site, reference: string): Promise<Recovery> {
  const password = generatePassword();
  const passwordHash = await hashPassword(password);
  return site.db.write(async (tx) => {
    const origin: Origin = { source: "cli", time: site.clock() };
    const owners = await formerOwnersOf(tx, [reference], origin.time);
    const formerIds = owners.map(({ id }) => id);
    let [user, isFormer] = await findByReference(tx, site, reference, formerIds);
    const comments = "Recovered with lockkeeper admin recover";
    if (user.state !== "registered") user = await activate(tx, site, origin, user, comments);
    for (const action of ["schedule-cancelled", "enabled"] as const)
      user = await applyStatusTo(tx, site, origin, user, { action, comments });
    user = await removeSecondFactor(tx, site, origin, user);
    user = await unlink(tx, site, origin, user);
    user = await setSiteAdmin(tx, site, origin, user, true);
    user = await replacePassword(tx, site, origin, user, { passwordHash, mustChangePassword: true });
    if (isFormer || (await usersWithNewAddress(tx, [user], origin.time)).size > 0)
      user = await updateUser(tx, user, { codesStopped: true });
    const added = { userId: user.id, type: "user.created", since: origin.time - 30 * DAY } as const;
    const addedLately = (await readEvents(tx, added)).some(({ ActorID }) => ActorID !== undefined);
    return { user, password, addedLately, formerOwners: owners.filter(({ id }) => id !== user.id) };
  });
}
