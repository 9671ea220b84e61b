import type { StatusSnapshot } from "../../api/status.js";
import type { DirectoryRecord, User } from "../user.js";
import { endsAccess, isLockedOrDisabled, nextStatus, type StatusRequest, snapshot } from "./rule.js";

export interface StatusChange {
  /** The user afterwards. */
  user: User;
  /** The directory's record afterwards. An enable clears a part of it. */
  directoryBefore: DirectoryRecord;
  before: StatusSnapshot;
  after: StatusSnapshot;
}

/** Each revoked password that is kept costs one hash whenever a new password is set. */
const MOST_REVOKED = 20;

/** What a request would do to an account. Writes nothing. */
export function planChange(user: User, request: StatusRequest, now: number): StatusChange {
  const ends = endsAccess(request);
  const status = nextStatus(user.status, request);
  const runsOut = request.action === "lock-ran-out";
  // A lock that runs out is judged as it was in its last moment.
  const moment = runsOut ? (user.status.lockedUntil ?? now) : now;
  const wasShutOut = isLockedOrDisabled(user.status, runsOut ? moment - 1 : now);
  const isLetBackIn = wasShutOut && !isLockedOrDisabled(status, now);
  const letsIn = request.action === "unlocked" || request.action === "enabled";
  const revoked = request.revokePassword ? user.passwordHash : null;
  return {
    user: {
      ...user,
      status,
      epoch: ends ? user.epoch + 1 : user.epoch,
      code: ends ? null : user.code,
      passwordHash: request.revokePassword ? null : user.passwordHash,
      failedLogins: ends || runsOut ? user.failedLogins : [],
      revokedHashes: revoked === null ? user.revokedHashes : [revoked, ...user.revokedHashes].slice(0, MOST_REVOKED),
      deviceEpoch: ends ? user.deviceEpoch + 1 : user.deviceEpoch,
      wrongCodes: letsIn ? 0 : user.wrongCodes,
      suspensionEpoch: letsIn ? user.suspensionEpoch + 1 : user.suspensionEpoch,
      letBackInAt: isLetBackIn && !user.neverActive ? moment : user.letBackInAt,
      neverActive: user.neverActive && !isLetBackIn && !ends,
      directory: status.disabled ? user.directory : { ...user.directory, reassigned: false },
      updatedAt: now,
    },
    directoryBefore: user.directory,
    before: snapshot(user.status, runsOut ? moment - 1 : now),
    after: snapshot(status, now),
  };
}
