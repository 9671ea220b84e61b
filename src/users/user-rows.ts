import type { UserState } from "../api/users.js";
import { emailKey } from "../common/email.js";
import { searchText, sortKey } from "./search/terms.js";
import type { Status } from "./status/rule.js";
import type { User } from "./user.js";

export type StatusColumns = {
  locked: number;
  locked_until: number | null;
  disabled: number;
  disabled_by_scim: number;
  suspended_until: number | null;
  disable_at: number | null;
  /** The rest of the `Schedule`, as JSON. */
  disable_request: string | null;
};

/** The columns that a status change may write. */
export type AccessColumns = StatusColumns & {
  id: string;
  epoch: number;
  password_hash: string | null;
  failed_logins: string;
  code_hash: string | null;
  code_issued_at: number | null;
  trusted_email: string | null;
  codes_stopped: number;
  revoked_hashes: string;
  wrong_codes: number;
  device_epoch: number;
  pardons: number;
  bar_ended_at: number | null;
  never_active: number;
  scim_reassigned: number;
  updated_at: number;
};

export type UserRow = AccessColumns & {
  state: UserState;
  site_admin: number;
  must_change_password: number;
  from_scan: number;
  email: string;
  first_name: string;
  last_name: string;
  user_name: string;
  profile_name: string;
  title: string;
  industry: string;
  scim_name: string | null;
  external_id: string | null;
  display_name: string | null;
  scim_active: number | null;
  scim_last_external_id: string | null;
  scim_sends_address: number;
  scim_new_address: string | null;
  sso_issuer: string | null;
  sso_subject: string | null;
  linked_at: number | null;
  code_requests: string;
  self_set_at: number | null;
  last_login_at: number | null;
  created_at: number;
};

export type IndexedRow = UserRow & {
  email_key: string;
  scim_name_key: string | null;
  sort_key: string;
  search_text: string;
};

export const USER_COLUMNS: string = `id, epoch, state, locked, locked_until, disabled, suspended_until, site_admin,
  must_change_password, email, first_name, last_name, user_name, profile_name, title, industry, password_hash,
  failed_logins, code_requests, code_hash, code_issued_at, self_set_at, trusted_email,
  codes_stopped, revoked_hashes, wrong_codes, device_epoch, pardons, last_login_at, created_at, updated_at,
  disabled_by_scim, scim_name, external_id, display_name, bar_ended_at, sso_issuer, sso_subject, linked_at,
  never_active, scim_active, scim_last_external_id, scim_reassigned, scim_sends_address, scim_new_address, from_scan,
  disable_at, disable_request`;

function toStatus(row: StatusColumns): Status {
  return {
    locked: row.locked !== 0,
    lockedUntil: row.locked_until,
    disabled: row.disabled !== 0,
    disabledByScim: row.disabled_by_scim !== 0,
    suspendedUntil: row.suspended_until,
    schedule: row.disable_at === null ? null : { ...JSON.parse(row.disable_request ?? "{}"), at: row.disable_at },
  };
}

export function toTimes(list: string): number[] {
  return list === "" ? [] : list.split(",").map(Number);
}

export function toUser(row: UserRow): User {
  return {
    id: row.id,
    email: row.email,
    firstName: row.first_name,
    lastName: row.last_name,
    userName: row.user_name,
    profileName: row.profile_name,
    title: row.title,
    industry: row.industry,
    scimName: row.scim_name,
    externalId: row.external_id,
    displayName: row.display_name,
    state: row.state,
    status: toStatus(row),
    epoch: row.epoch,
    siteAdmin: row.site_admin === 1,
    passwordHash: row.password_hash,
    mustChangePassword: row.must_change_password !== 0,
    failedLogins: toTimes(row.failed_logins),
    codeRequests: toTimes(row.code_requests),
    code: row.code_hash === null ? null : { hash: row.code_hash, issuedAt: row.code_issued_at ?? 0 },
    selfSetAt: row.self_set_at,
    trustedEmail: row.trusted_email,
    codesStopped: row.codes_stopped !== 0,
    revokedHashes: row.revoked_hashes === "" ? [] : row.revoked_hashes.split(" "),
    wrongCodes: row.wrong_codes,
    deviceEpoch: row.device_epoch,
    suspensionEpoch: row.pardons,
    letBackInAt: row.bar_ended_at,
    fromScan: row.from_scan !== 0,
    neverActive: row.never_active !== 0,
    directory: {
      active: row.scim_active === null ? null : row.scim_active !== 0,
      lastExternalId: row.scim_last_external_id,
      reassigned: row.scim_reassigned !== 0,
      sendsAddress: row.scim_sends_address !== 0,
      newAddress: row.scim_new_address,
    },
    link:
      row.sso_subject === null
        ? null
        : { issuer: row.sso_issuer ?? "", subject: row.sso_subject, since: row.linked_at ?? 0 },
    lastLoginAt: row.last_login_at,
    createdAt: row.created_at,
    updatedAt: row.updated_at,
  };
}

export function accessColumns(user: User): AccessColumns {
  return {
    id: user.id,
    epoch: user.epoch,
    locked: Number(user.status.locked),
    locked_until: user.status.lockedUntil,
    disabled: Number(user.status.disabled),
    disabled_by_scim: Number(user.status.disabledByScim),
    suspended_until: user.status.suspendedUntil,
    disable_at: user.status.schedule?.at ?? null,
    disable_request: user.status.schedule && JSON.stringify({ ...user.status.schedule, at: undefined }),
    password_hash: user.passwordHash,
    failed_logins: user.failedLogins.join(),
    code_hash: user.code?.hash ?? null,
    code_issued_at: user.code?.issuedAt ?? null,
    trusted_email: user.trustedEmail,
    codes_stopped: Number(user.codesStopped),
    revoked_hashes: user.revokedHashes.join(" "),
    wrong_codes: user.wrongCodes,
    device_epoch: user.deviceEpoch,
    pardons: user.suspensionEpoch,
    bar_ended_at: user.letBackInAt,
    never_active: Number(user.neverActive),
    scim_reassigned: Number(user.directory.reassigned),
    updated_at: user.updatedAt,
  };
}

export function toRow(user: User): IndexedRow {
  return Object.assign(accessColumns(user), {
    state: user.state,
    site_admin: Number(user.siteAdmin),
    must_change_password: Number(user.mustChangePassword),
    from_scan: Number(user.fromScan),
    email: user.email,
    first_name: user.firstName,
    last_name: user.lastName,
    user_name: user.userName,
    profile_name: user.profileName,
    title: user.title,
    industry: user.industry,
    scim_name: user.scimName,
    scim_name_key: user.scimName && emailKey(user.scimName),
    external_id: user.externalId,
    display_name: user.displayName,
    scim_active: user.directory.active === null ? null : Number(user.directory.active),
    scim_last_external_id: user.directory.lastExternalId,
    scim_sends_address: Number(user.directory.sendsAddress),
    scim_new_address: user.directory.newAddress,
    sso_issuer: user.link?.issuer ?? null,
    sso_subject: user.link?.subject ?? null,
    linked_at: user.link?.since ?? null,
    code_requests: user.codeRequests.join(),
    self_set_at: user.selfSetAt,
    last_login_at: user.lastLoginAt,
    created_at: user.createdAt,
    email_key: emailKey(user.email),
    sort_key: sortKey(user),
    search_text: searchText(user),
  });
}
