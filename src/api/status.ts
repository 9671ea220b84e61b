import { type Static, Type } from "typebox";
import { CLOSED, Comments, dateTime, oneOf } from "./fields.js";
import { LIMITS } from "./limits.js";
import { lockFields, UserState } from "./users.js";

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
  LockExpirationDate: Type.Optional(dateTime("With locked: when the lock ends by itself. In the future, with a zone.")),
  RevokePassword: Type.Optional(Type.Boolean({ description: "With locked or disabled: voids the password." })),
};

export const ChangeUserStatusRequest = Type.Object(statusRequestFields, { title: "ChangeUserStatusRequest" });
export type ChangeUserStatusRequest = Static<typeof ChangeUserStatusRequest>;

export const BulkStatusRequest = Type.Object(
  {
    ...statusRequestFields,
    Users: Type.Array(Type.String(), { minItems: 1, maxItems: LIMITS.bulk, description: "UserIDs or addresses." }),
    DryRun: Type.Optional(Type.Boolean({ description: "Answers as the change would, and changes nothing." })),
  },
  { ...CLOSED, title: "BulkStatusRequest" },
);
export type BulkStatusRequest = Static<typeof BulkStatusRequest>;

export const StatusSnapshot = Type.Object({ ...lockFields, Disabled: Type.Boolean() }, { title: "StatusSnapshot" });
export type StatusSnapshot = Static<typeof StatusSnapshot>;

export const BulkStatusResponse = Type.Object(
  {
    Results: Type.Array(
      Type.Object({ UserID: Type.String(), Email: Type.String(), Before: StatusSnapshot, After: StatusSnapshot }),
    ),
  },
  { title: "BulkStatusResponse" },
);
export type BulkStatusResponse = Static<typeof BulkStatusResponse>;
export type BulkResult = BulkStatusResponse["Results"][number];

export const ChangeSignupStateRequest = Type.Object(
  { SignupState: UserState, Comments },
  { title: "ChangeSignupStateRequest" },
);
