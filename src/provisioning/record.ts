import type { NewEvent, Origin } from "../audit/log.js";
import { emailKey } from "../common/email.js";
import type { Transaction } from "../db/database.js";
import { updateUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import type { DirectoryRecord, User } from "../users/user.js";

/** The parts of a directory's request that say who a user is, and whether they still belong. */
export interface Statement {
  active?: boolean;
  email?: string;
  scimName?: string | null;
  externalId?: string | null;
}

/** A deactivated user with another `externalId` is another person, who was given a leaver's `userName`. */
export function isReassigned({ directory, status, externalId }: User, said: Statement): boolean {
  const known = externalId ?? directory.lastExternalId;
  const replaces = Boolean(said.externalId) && known !== null && said.externalId !== known;
  return directory.reassigned || (replaces && (status.disabled || said.active === false));
}

/** For a directory that sends no `emails`, a `userName` that was the address stands for the address. */
function addressThatIsMeant({ directory, scimName, email }: User, said: Statement): string | undefined {
  if (said.email !== undefined || directory.sendsAddress) return said.email;
  const standsForAddress = directory.newAddress !== null || emailKey(scimName ?? email) === emailKey(email);
  return standsForAddress ? said.scimName?.trim() : undefined;
}

/** What is known of the directory's view after a request, whether or not that request was carried out. */
export function nextRecord(before: User, after: User, said: Statement): DirectoryRecord {
  const meant = addressThatIsMeant(before, said);
  const differs = meant !== undefined && emailKey(meant) !== emailKey(after.email);
  return {
    active: said.active ?? before.directory.active ?? true,
    lastExternalId: before.externalId ?? before.directory.lastExternalId,
    reassigned: isReassigned(before, said),
    sendsAddress: before.directory.sendsAddress || said.email !== undefined,
    newAddress: differs ? meant : meant === undefined ? after.directory.newAddress : null,
  };
}

/** Stores the record. What it says that no other event of this request shows gets an event of its own. */
export function storeRecord(
  tx: Transaction,
  site: Site,
  origin: Origin,
  before: User,
  after: User,
  directory: DirectoryRecord,
): Promise<User> {
  const append = (type: NewEvent["type"], state?: NewEvent["after"]): void =>
    site.audit.append(tx, origin, { type, userId: after.id, after: state });
  const old = before.directory;
  if (directory.active !== (old.active ?? true) && before.status.disabled === after.status.disabled)
    append(directory.active ? "user.directory.activated" : "user.directory.deactivated");
  if (directory.reassigned && !old.reassigned) append("user.directory.conflict", { Fields: "ExternalId" });
  if (directory.newAddress !== null && old.newAddress === null) append("user.directory.conflict", { Fields: "Email" });
  return updateUser(tx, after, { directory });
}
