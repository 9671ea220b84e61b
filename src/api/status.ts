import { CLOSED, Comments, dateTime } from "./fields.js";
import { LIMITS } from "./limits.js";
import { flag, integer, list, object, oneOf, optional, type Static, text } from "./schema.js";
import { DirectoryWarnings, DisableDate, lockFields, UserState } from "./users.js";

export const UserStatus = oneOf([
  "com.soa.user.status.locked",
  "com.soa.user.status.unlocked",
  "com.soa.user.status.disabled",
  "com.soa.user.status.enabled",
]);
export type UserStatus = Static<typeof UserStatus>;

const statusRequestFields = {
  UserStatus,
  Comments,
  LockExpirationDate: optional(dateTime("With locked: when the lock ends by itself. In the future, with a zone.")),
  DisableDate: optional(dateTime("With disabled: when it is to take effect. In the future, with a zone.")),
  RevokePassword: optional(flag({ description: "With locked or disabled: the password stops working in Lockkeeper." })),
  HoldBlocks: optional(
    flag({
      description:
        "With locked or disabled: the blocks at targets stay when the user is let back in, until an admin releases them.",
    }),
  ),
  KeepLongerLock: optional(flag({ description: "With locked: keeps a present lock's end if that is later, or none." })),
};

export const ChangeUserStatusRequest = object(statusRequestFields, { title: "ChangeUserStatusRequest" });
export type ChangeUserStatusRequest = Static<typeof ChangeUserStatusRequest>;

export const BulkStatusRequest = object(
  {
    ...statusRequestFields,
    Users: list(text(), { minItems: 1, maxItems: LIMITS.bulk, description: "UserIDs or addresses." }),
    SkipUnknown: optional(flag({ description: "Leaves out users who do not exist, and lists them in Unknown." })),
    DryRun: optional(flag({ description: "Answers as the change would, and changes nothing." })),
  },
  { ...CLOSED, title: "BulkStatusRequest" },
);
export type BulkStatusRequest = Static<typeof BulkStatusRequest>;

export const StatusSnapshot = object({ ...lockFields, Disabled: flag(), DisableDate }, { title: "StatusSnapshot" });
export type StatusSnapshot = Static<typeof StatusSnapshot>;

const FormerAddressOwner = object({
  User: text({ description: "The address as it was given." }),
  UserID: text(),
  Email: text({ description: "Their present address." }),
});
export type FormerAddressOwner = Static<typeof FormerAddressOwner>;

export const BulkStatusResponse = object(
  {
    Results: list(
      object({
        UserID: text(),
        Email: text(),
        Before: StatusSnapshot,
        After: StatusSnapshot,
        Directory: optional(DirectoryWarnings),
      }),
    ),
    Unknown: optional(list(text(), { description: "With SkipUnknown: those who do not exist, as they were given." })),
    FormerOwners: optional(
      list(FormerAddressOwner, {
        description: "Present if other users had a given address in the last 90 days. They were not changed for it.",
      }),
    ),
    AccountOwners: optional(
      list(FormerAddressOwner, {
        description:
          "With SkipUnknown: the users whose account at a target has an unknown address. They were not changed.",
      }),
    ),
    From: optional(integer({ description: "The first Sequence that this change logged. An undo takes it." })),
    To: optional(integer({ description: "The last one." })),
  },
  { title: "BulkStatusResponse" },
);
export type BulkStatusResponse = Static<typeof BulkStatusResponse>;
export type BulkResult = BulkStatusResponse["Results"][number];

const Sequence = integer({ minimum: 1, maximum: Number.MAX_SAFE_INTEGER });

export const UndoRequest = object(
  {
    From: Sequence,
    To: Sequence,
    Via: optional(text({ minLength: 1, maxLength: 64, description: "Only the changes by this SessionID or TokenID." })),
    WholeBulk: optional(flag({ description: "Widens the range to the whole bulk change that From is part of." })),
    DryRun: optional(flag({ description: "Answers as the undo would, and changes nothing." })),
    Comments,
  },
  { ...CLOSED, title: "UndoRequest" },
);
export type UndoRequest = Static<typeof UndoRequest>;

export const UndoResponse = object(
  {
    Results: list(object({ UserID: text(), Email: text(), Before: StatusSnapshot, After: StatusSnapshot })),
    Skipped: list(
      object({ UserID: text(), Email: optional(text({ description: "Absent for a deleted user." })), Reason: text() }),
    ),
    From: integer({ description: "The range that was used." }),
    To: integer(),
    Note: text({ description: "What an undo does not bring back." }),
  },
  { title: "UndoResponse" },
);
export type UndoResponse = Static<typeof UndoResponse>;

export const ChangeSignupStateRequest = object(
  { SignupState: UserState, Comments },
  { title: "ChangeSignupStateRequest" },
);
