import { Fault } from "../api/faults.js";
import type { Origin } from "../audit/log.js";
import { emailKey, sameSpelling } from "../common/email.js";
import type { Transaction } from "../db/database.js";
import { type Caller, writeAs } from "../users/caller.js";
import { changeProfile, createUser, eraseUser } from "../users/lifecycle.js";
import { guessNames } from "../users/names.js";
import { findAllByEmail, updateUser } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { applyStatusTo } from "../users/status/apply.js";
import { isLocked, isScheduleDue } from "../users/status/rule.js";
import type { DirectoryNames, Profile, User } from "../users/user.js";
import { lookUp, requireActivatedUser } from "./lookup.js";
import { isReassigned, nextRecord, storeRecord } from "./record.js";

/** What a directory asks for. Null clears a field, and what is absent stays. */
export interface Changes extends Partial<DirectoryNames> {
  active?: boolean;
  email?: string;
  firstName?: string | null;
  lastName?: string | null;
  title?: string | null;
  /** What is wrong with the request, beyond `active`. */
  problem?: Fault;
}

export interface NewUser extends Changes {
  email: string;
  /** The request had no `emails`. */
  addressIsUserName: boolean;
}

export interface Outcome {
  user: User;
  /** Why a part of the request was not made. */
  leftOut?: string;
  /** Why none of it was made. It is not thrown in the transaction, since what the directory said is still recorded. */
  refusal?: Fault;
}

type Fields = Partial<Profile & DirectoryNames>;

function asDirectory<T>(
  site: Site,
  caller: Caller,
  change: (tx: Transaction, origin: Origin) => Promise<T>,
): Promise<T> {
  return writeAs(site, caller, {}, (tx, origin) => change(tx, { ...origin, source: "scim" }));
}

async function setActive(tx: Transaction, site: Site, origin: Origin, user: User, active?: boolean): Promise<User> {
  const { disabled, disabledByScim } = user.status;
  if (active === false && !disabled) return applyStatusTo(tx, site, origin, user, { action: "scim-disabled" });
  if (active === true && disabledByScim) return applyStatusTo(tx, site, origin, user, { action: "scim-enabled" });
  return user;
}

/** Why these fields conflict with another user's. */
async function clash(tx: Transaction, site: Site, { scimName, email }: Fields, own?: User): Promise<Fault | undefined> {
  const isTaken = async (by: "userName" | "email", value: string): Promise<boolean> =>
    (await lookUp(tx, site.tenant, { by, value })).some(({ id }) => id !== own?.id);
  const renames = scimName && emailKey(scimName) !== emailKey(own?.scimName ?? own?.email ?? "");
  if (renames && (await isTaken("userName", scimName)))
    return new Fault("email-taken", "Another user has this userName.");
  const moves = email && !sameSpelling(email, own?.email ?? "");
  return moves && (await isTaken("email", email))
    ? new Fault("email-taken", "Another user has this address.")
    : undefined;
}

/** Anyone can sign up with any address, so that must not keep the directory from giving it to its owner. */
async function dropSignups(tx: Transaction, site: Site, origin: Origin, email: string | undefined): Promise<void> {
  for (const holder of email === undefined ? [] : await findAllByEmail(tx, email)) {
    if (holder.state !== "registered") await eraseUser(tx, site, origin, holder);
  }
}

function toFields({ scimName, externalId, displayName, email, firstName, lastName, title }: Changes): Fields {
  const names = { scimName, externalId, displayName, email };
  const guessed = names.displayName ? guessNames(names.displayName, "") : undefined;
  const fields = {
    ...names,
    firstName: firstName === null ? guessed?.firstName : firstName,
    lastName: lastName === null ? guessed?.lastName : lastName,
    title: title === null ? "" : title,
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Whether a user is one whom an admin or an import added, and whom a directory may now take over by their address. */
function mayBeAdopted({ siteAdmin, scimName, externalId, directory }: User): boolean {
  return !siteAdmin && scimName === null && externalId === null && directory.active === null;
}

async function addUser(tx: Transaction, site: Site, origin: Origin, changes: NewUser): Promise<User> {
  const { email } = changes;
  await dropSignups(tx, site, origin, email);
  const created = await createUser(tx, site, origin, {
    ...guessNames(undefined, email),
    ...toFields(changes),
    email,
  });
  // Adding an inactive user takes nobody's access, so it does not count against the token's limit.
  const user = await setActive(tx, site, { ...origin, hourlyLimit: undefined }, created, changes.active);
  const directory = { ...user.directory, active: changes.active ?? true, sendsAddress: !changes.addressIsUserName };
  return updateUser(tx, user, { directory, neverActive: changes.active === false });
}

/** Adds a user. Where the `userName` is new and a user whom no directory manages has the address, it adopts that one. */
export function provision(site: Site, caller: Caller, changes: NewUser): Promise<Outcome> {
  const { email } = changes;
  return asDirectory(site, caller, async (tx, origin) => {
    const nameClash = await clash(tx, site, { scimName: changes.scimName ?? email });
    if (nameClash) throw nameClash;
    const [holder, twin] = await lookUp(tx, site.tenant, { by: "email", value: email });
    if (!holder) return { user: await addUser(tx, site, origin, changes) };
    if (twin || !mayBeAdopted(holder)) throw new Fault("email-taken", "Another user has this address.");
    // Their spelling of the address stays, so that this is no change of address.
    return update(tx, site, origin, holder, { ...changes, email: holder.email });
  });
}

function isShutOutByAdmin({ status }: User, now: number): boolean {
  return isLocked(status, now) || isScheduleDue(status, now) || (status.disabled && !status.disabledByScim);
}

/** A deactivation never fails over another field: it is made, and the rest is left out. */
async function applyChanges(
  tx: Transaction,
  site: Site,
  origin: Origin,
  before: User,
  changes: Changes,
): Promise<Outcome> {
  const { email = before.email, ...fields }: Fields = toFields(changes);
  // Whoever holds the token must not get an admin's reset codes, or move an admin's lock to another account at a target.
  const kept = before.siteAdmin || isShutOutByAdmin(before, origin.time);
  const wanted = kept ? fields : { ...fields, email };
  const fault = changes.problem ?? (await clash(tx, site, wanted, before));
  if (fault && changes.active !== false) return { user: before, refusal: fault };
  // The directory now answers for a user whom only a scan had added.
  const adopted = await updateUser(tx, before, { fromScan: false });
  const user = await setActive(tx, site, origin, adopted, changes.active);
  if (fault) return { user, leftOut: fault.message };
  if (!kept && email !== before.email) await dropSignups(tx, site, origin, email);
  const leftOut =
    "The address of a Site Admin, or of a user whom an admin has locked or disabled, does not change by SCIM.";
  return {
    user: await changeProfile(tx, site, origin, user, wanted),
    leftOut: kept && !sameSpelling(email, before.email) ? leftOut : undefined,
  };
}

function refuseReassigned(user: User): Outcome {
  const message =
    "This user was deactivated under another externalId, so the account may be another person's. A Site Admin must enable or delete it.";
  return { user, refusal: new Fault("wrong-state", message) };
}

async function update(tx: Transaction, site: Site, origin: Origin, before: User, changes: Changes): Promise<Outcome> {
  if (changes.problem && changes.active !== false) throw changes.problem;
  const isRefused = changes.active === true && isReassigned(before, changes);
  const outcome = isRefused ? refuseReassigned(before) : await applyChanges(tx, site, origin, before, changes);
  // A request that was refused activates nobody. One about another person says nothing else of this user.
  const said = isRefused
    ? { externalId: changes.externalId }
    : outcome.refusal
      ? { ...changes, active: undefined }
      : changes;
  const record = nextRecord(before, outcome.user, said);
  return { ...outcome, user: await storeRecord(tx, site, origin, before, outcome.user, record) };
}

export function reprovision(site: Site, caller: Caller, userId: string, changes: Changes): Promise<Outcome> {
  return asDirectory(site, caller, async (tx, origin) =>
    update(tx, site, origin, await requireActivatedUser(tx, userId), changes),
  );
}

export function deprovision(site: Site, caller: Caller, userId: string): Promise<Outcome> {
  return asDirectory(site, caller, async (tx, origin) => {
    const before = await requireActivatedUser(tx, userId);
    const user = await setActive(tx, site, origin, before, false);
    // A scheduled disable reaches targets that the directory's does not, so it must still come.
    if (!isShutOutByAdmin(user, origin.time) && !user.status.schedule) {
      await eraseUser(tx, site, origin, user);
      return { user };
    }
    // If they were deleted, the directory could add them again without the admin's lock.
    const record = { ...user.directory, active: false, newAddress: "" };
    const refusal = new Fault(
      "wrong-state",
      "An admin has locked or disabled this user, or has scheduled that. The user is disabled but not deleted.",
    );
    return { user: await storeRecord(tx, site, origin, before, user, record), leftOut: refusal.message, refusal };
  });
}
