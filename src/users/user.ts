import { Fault } from "../api/faults.js";
import type { UserState } from "../api/users.js";
import { quote } from "../common/text.js";
import { newUserId } from "./identity.js";
import { ACTIVE, type Status } from "./status/rule.js";

export interface Profile {
  email: string;
  firstName: string;
  lastName: string;
  userName: string;
  profileName: string;
  title: string;
  industry: string;
}

/** What a directory has told of a user by SCIM, kept as it was sent. */
export interface DirectoryNames {
  scimName: string | null;
  externalId: string | null;
  displayName: string | null;
}

/** What the directory has said of a user by SCIM that the account itself does not show. */
export interface DirectoryRecord {
  /** The last `active` that the directory sent, even if an admin's status overrides it. Null if it has never written this user. */
  active: boolean | null;
  /** Kept, so that clearing the `externalId` does not hide that another takes its place. */
  lastExternalId: string | null;
  /** The directory gave the user another `externalId` while they were deactivated. Only an admin can enable them now. */
  reassigned: boolean;
  /** The directory has sent `emails` for this user, so its `userName` is not taken for the address. */
  sendsAddress: boolean;
  /** The directory's new address for this user. It may now give the old one to someone else. Empty if it has deleted the user. */
  newAddress: string | null;
}

const UNKNOWN_TO_DIRECTORY: DirectoryRecord = {
  active: null,
  lastExternalId: null,
  reassigned: false,
  sendsAddress: false,
  newAddress: null,
};

export interface User extends Profile, DirectoryNames {
  id: string;
  state: UserState;
  status: Status;
  /** A session lives only while it carries this number, so raising it ends them all at once, on every node. */
  epoch: number;
  siteAdmin: boolean;
  /** Null once revoked, and for a user who was imported without one. */
  passwordHash: string | null;
  mustChangePassword: boolean;
  /** The times of recent failed logins. */
  failedLogins: number[];
  /** The times of recent requests for a code. */
  codeRequests: number[];
  /** The one live code: for activation while pending, else for a password reset. */
  code: { hash: string; issuedAt: number } | null;
  /** When they last changed their own address, unless another admin has changed it since. */
  selfSetAt: number | null;
  /** The address from before they changed it themselves, if that was shortly before their latest lock or disable. */
  trustedEmail: string | null;
  /** Whether the address gets no codes, since it was new when the password was revoked or the account recovered. */
  codesStopped: boolean;
  revokedHashes: string[];
  /** Second-factor codes that were wrong, in a row. */
  wrongCodes: number;
  /** A known device counts only while it carries this number, so raising it forgets them all. */
  deviceEpoch: number;
  /** Rises when an admin lifts a suspension, and so lifts those of the user's devices too. */
  suspensionEpoch: number;
  /** When an admin's lock or a disable last ended. */
  letBackInAt: number | null;
  /** They were added as inactive and have never been let in, so there is no old session of theirs to distrust. */
  neverActive: boolean;
  /** A scan added them, and nobody has given them a login here. They get no mail, no code and no link to the provider. */
  fromScan: boolean;
  directory: DirectoryRecord;
  /** Who they are at the company's provider. */
  link: { issuer: string; subject: string; since: number } | null;
  lastLoginAt: number | null;
  createdAt: number;
  updatedAt: number;
}

export type UserDraft = Pick<User, "email" | "firstName" | "lastName"> & Partial<User>;

export function newUser(draft: UserDraft, tenant: string, now: number): User {
  const joinedName = draft.firstName + draft.lastName;
  return {
    id: draft.id ?? newUserId(tenant),
    email: draft.email,
    firstName: draft.firstName,
    lastName: draft.lastName,
    userName: draft.userName || joinedName,
    profileName: draft.profileName || joinedName,
    title: draft.title ?? "",
    industry: draft.industry ?? "",
    scimName: draft.scimName ?? null,
    externalId: draft.externalId ?? null,
    displayName: draft.displayName ?? null,
    state: draft.state ?? "registered",
    status: draft.status ?? ACTIVE,
    epoch: 0,
    siteAdmin: false,
    passwordHash: draft.passwordHash ?? null,
    mustChangePassword: draft.mustChangePassword ?? false,
    failedLogins: [],
    codeRequests: [],
    code: null,
    selfSetAt: null,
    trustedEmail: null,
    codesStopped: false,
    revokedHashes: [],
    wrongCodes: 0,
    deviceEpoch: 0,
    suspensionEpoch: 0,
    letBackInAt: null,
    neverActive: false,
    fromScan: draft.fromScan ?? false,
    directory: UNKNOWN_TO_DIRECTORY,
    link: null,
    lastLoginAt: draft.lastLoginAt ?? null,
    createdAt: now,
    updatedAt: now,
  };
}

export function fullName(person: Pick<Profile, "firstName" | "lastName">): string {
  return `${person.firstName} ${person.lastName}`;
}

/**
 * Whether having the address is enough to get in, by a mailed code or by a first login through the provider. It is not
 * where the address may be someone else's by now, or where the user is only known from a scan.
 */
export function addressGivesAccess({ codesStopped, directory, fromScan }: User): boolean {
  return !codesStopped && directory.newAddress === null && !fromScan;
}

export function userNotFound(reference: string): Fault {
  return new Fault("user-not-found", `There is no user ${quote(reference)} on this site.`);
}

export function noSuchUserId(given: string): Fault {
  if (!given.includes("@")) return userNotFound(given);
  return new Fault(
    "user-not-found",
    `${quote(given)} is an address, but a UserID is needed here. Find it with GET /api/search?q=ADDRESS. POST /api/users/status takes addresses.`,
  );
}

export function notRegistered(user: User): Fault {
  return new Fault(
    "not-registered",
    `The user has signed up but is not activated. Activate them with PUT /api/users/${user.id}/registration/state, or delete them.`,
  );
}
