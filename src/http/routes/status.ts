import { invalid } from "../../api/faults.js";
import { NoParameters } from "../../api/fields.js";
import {
  BulkStatusRequest,
  BulkStatusResponse,
  ChangeSignupStateRequest,
  ChangeUserStatusRequest,
  UndoRequest,
  UndoResponse,
  type UserStatus,
} from "../../api/status.js";
import { User } from "../../api/users.js";
import { parseDate } from "../../common/time.js";
import { ownersByMainAddress } from "../../targets/inventory/owners.js";
import { changeSignupState } from "../../users/registration.js";
import { type AdminRequest, changeStatus, changeStatusInBulk } from "../../users/status/change.js";
import { type AdminAction, endsAccess } from "../../users/status/rule.js";
import { undoChanges } from "../../users/undo/undo.js";
import { presentUser, toDirectoryWarnings } from "../present.js";
import { answers, type Route, route } from "../route.js";

const ACTIONS: Record<UserStatus, AdminAction> = {
  "com.soa.user.status.locked": "locked",
  "com.soa.user.status.unlocked": "unlocked",
  "com.soa.user.status.disabled": "disabled",
  "com.soa.user.status.enabled": "enabled",
};

function toRequest(body: ChangeUserStatusRequest, now: number): AdminRequest {
  const until = body.LockExpirationDate === undefined ? undefined : parseDate(body.LockExpirationDate);
  const request = {
    action: ACTIONS[body.UserStatus],
    until,
    revokePassword: body.RevokePassword,
    holdBlocks: body.HoldBlocks,
    keepStricter: body.KeepLongerLock,
    comments: body.Comments,
  };
  if (until !== undefined && request.action !== "locked") {
    throw invalid("LockExpirationDate goes only with com.soa.user.status.locked.");
  }
  if (request.keepStricter && request.action !== "locked") {
    throw invalid("KeepLongerLock goes only with com.soa.user.status.locked.");
  }
  if (until !== undefined && until <= now) throw invalid("LockExpirationDate must be in the future.");
  for (const field of ["RevokePassword", "HoldBlocks"] as const) {
    if (body[field] === undefined || endsAccess(request)) continue;
    throw invalid(`${field} goes only with com.soa.user.status.locked or com.soa.user.status.disabled.`);
  }
  return body.DisableDate === undefined ? request : toSchedule(request, body.DisableDate, now);
}

function toSchedule(
  { action, comments, revokePassword, holdBlocks }: AdminRequest,
  date: string,
  now: number,
): AdminRequest {
  const at = parseDate(date) ?? 0;
  if (action !== "disabled") throw invalid("DisableDate goes only with com.soa.user.status.disabled.");
  if (at <= now) throw invalid("DisableDate must be in the future. To disable now, leave it out.");
  return { action: "scheduled", comments, schedule: { at, comments, revokePassword, holdBlocks } };
}

const NOT_UNDONE = "Sessions, API tokens and revoked passwords do not come back.";

export const statusRoutes: Route[] = [
  route({
    id: "changeUserStatus",
    summary: "Lock, unlock, disable or enable a user",
    description:
      "Locking and disabling end all the user's sessions. Once the answer is sent, the change and its audit event are on disk and hold on every node. Unlocking keeps Disabled; enabling clears both. Neither cancels a DisableDate.",
    method: "PUT",
    path: "/api/users/{UserID}/status",
    access: "admin",
    forLockScope: true,
    body: ChangeUserStatusRequest,
    reads: ["json", "xml"],
    answer: answers.user(User),
    faults: ["not-registered", "own-account", "last-admin", "rate-limited"],
    handle: async ({ site, caller, userId, body }) =>
      presentUser(await changeStatus(site, caller, userId, toRequest(body, site.clock())), site.clock()),
  }),
  route({
    id: "changeStatusInBulk",
    summary: "Change the status of many users, all or nothing",
    method: "POST",
    path: "/api/users/status",
    access: "admin",
    forLockScope: true,
    query: NoParameters,
    body: BulkStatusRequest,
    answer: answers.json(BulkStatusResponse),
    faults: ["last-admin", "bulk-refused", "rate-limited"],
    async handle({ site, caller, body }) {
      const request = toRequest(body, site.clock());
      const options = { dryRun: body.DryRun, skipUnknown: body.SkipUnknown, findAccountOwners: ownersByMainAddress };
      const { changes, unknown, formerOwners, accountOwners, logged } = await changeStatusInBulk(
        site,
        caller,
        body.Users,
        request,
        options,
      );
      return {
        Results: changes.map(({ user, directoryBefore, before, after }) => ({
          UserID: user.id,
          Email: user.email,
          Before: before,
          After: after,
          Directory: toDirectoryWarnings(directoryBefore),
        })),
        Unknown: body.SkipUnknown ? unknown : undefined,
        FormerOwners: formerOwners.length > 0 ? formerOwners : undefined,
        AccountOwners: accountOwners.length > 0 ? accountOwners : undefined,
        From: logged.from,
        To: logged.to,
      };
    },
  }),
  route({
    id: "undoStatusChanges",
    summary: "Take back the locks, disables and schedules in a range of the audit log",
    description: `Each user gets the status from before the first of them. A user with any later status request is skipped. ${NOT_UNDONE}`,
    method: "POST",
    path: "/api/users/status/undo",
    access: "admin",
    query: NoParameters,
    body: UndoRequest,
    answer: answers.json(UndoResponse),
    faults: ["last-admin"],
    async handle({ site, caller, body }) {
      if (body.From > body.To) throw invalid("From must not be greater than To.");
      const given = { from: body.From, to: body.To, via: body.Via?.trim().toLowerCase() };
      const options = { comments: body.Comments, dryRun: body.DryRun, wholeBulk: body.WholeBulk };
      const { selection, changes, skipped } = await undoChanges(site, caller, given, options);
      return {
        Results: changes.map(({ user, before, after }) => ({
          UserID: user.id,
          Email: user.email,
          Before: before,
          After: after,
        })),
        Skipped: skipped.map(({ userId, email, reason }) => ({ UserID: userId, Email: email, Reason: reason })),
        From: selection.from,
        To: selection.to,
        Note: NOT_UNDONE,
      };
    },
  }),
  route({
    id: "cancelSchedule",
    summary: "Cancel a user's scheduled disable",
    method: "DELETE",
    path: "/api/users/{UserID}/schedule",
    access: "admin",
    query: NoParameters,
    answer: answers.user(User),
    faults: ["not-registered", "own-account"],
    handle: async ({ site, caller, userId }) =>
      presentUser(await changeStatus(site, caller, userId, { action: "schedule-cancelled" }), site.clock()),
  }),
  route({
    id: "changeSignupState",
    summary: "Activate a user who has signed up",
    method: "PUT",
    path: "/api/users/{UserID}/registration/state",
    access: "admin",
    body: ChangeSignupStateRequest,
    reads: ["json", "xml"],
    answer: answers.user(User),
    faults: ["wrong-state"],
    handle: async ({ site, caller, userId, body }) =>
      presentUser(await changeSignupState(site, caller, userId, body.SignupState, body.Comments), site.clock()),
  }),
];
