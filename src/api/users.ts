import { type Static, Type } from "typebox";
import { dateTime, Email, Name, NewPassword, oneOf, ProfileText } from "./fields.js";

export const LOCAL_DOMAIN = "Local Domain";
export const SITE_ADMIN = "SiteAdmin";

export const UserState = oneOf(["registered", "pending_validation"]);
export type UserState = Static<typeof UserState>;

export const lockFields = {
  Locked: Type.Boolean({ description: "Under an admin's lock, or suspended after failed logins." }),
  LockExpirationDate: Type.Optional(dateTime("Present while the lock has an end.")),
  Suspended: Type.Optional(Type.Boolean({ description: "Present while a suspension is the sole reason for Locked." })),
};

const userFields = {
  UserID: Type.String(),
  UserName: Type.String(),
  FirstName: Type.String(),
  LastName: Type.String(),
  AuthIdentifier: Type.String(),
  Visibility: Type.String(),
  Email: Type.String(),
  Title: Type.String(),
  Industry: Type.String(),
  Favorites: Type.String(),
  HasPicture: Type.Boolean(),
  State: UserState,
  Domain: Type.String(),
  LastLoginDate: Type.Optional(dateTime("Absent before the first login.")),
  Disabled: Type.Boolean(),
  ProfileName: Type.String(),
  ForcePasswordChangeOnLogin: Type.Boolean(),
  ...lockFields,
};

export const User = Type.Object(userFields, { title: "User" });
export type User = Static<typeof User>;

export const AddedUser = Type.Object(
  { ...userFields, Password: Type.Optional(Type.String({ description: "Present only where it was generated." })) },
  { title: "AddedUser" },
);
export type AddedUser = Static<typeof AddedUser>;

export const AddUserRequest = Type.Object(
  {
    FirstName: Name,
    LastName: Name,
    Email,
    Password: Type.Optional(NewPassword),
    Title: Type.Optional(ProfileText),
    Industry: Type.Optional(ProfileText),
    ForcePasswordChangeOnLogin: Type.Optional(Type.Boolean({ description: "True unless given." })),
  },
  { title: "AddUserRequest" },
);
export type AddUserRequest = Static<typeof AddUserRequest>;

export const UpdateUserRequest = Type.Object(
  {
    FirstName: Type.Optional(Name),
    LastName: Type.Optional(Name),
    ProfileName: Type.Optional(ProfileText),
    Title: Type.Optional(ProfileText),
    Industry: Type.Optional(ProfileText),
    Email: Type.Optional(Email),
  },
  { title: "UpdateUserRequest" },
);
export type UpdateUserRequest = Static<typeof UpdateUserRequest>;

export const ChangePasswordRequest = Type.Object(
  {
    NewPassword,
    OldPassword: Type.Optional(Type.String({ description: "Required for one's own password." })),
    ForcePasswordChangeOnLogin: Type.Optional(Type.Boolean({ description: "For another user's password." })),
  },
  { title: "ChangePasswordRequest" },
);
export type ChangePasswordRequest = Static<typeof ChangePasswordRequest>;

export const RolesQuery = Type.Object({ ResourceID: Type.Optional(Type.String({ description: "The BusinessID." })) });

export const UserRoles = Type.Object({ RoleName: Type.Array(oneOf([SITE_ADMIN])) }, { title: "UserRoles" });
export type UserRoles = Static<typeof UserRoles>;

const Member = Type.Object({ userID: Type.String() });

export const GrantRoleRequest = Type.Object(
  { users: Type.Array(Member, { maxItems: 500 }) },
  { title: "GrantRoleRequest" },
);

export const Role = Type.Object(
  { roleName: Type.String(), resourceID: Type.String(), users: Type.Array(Member) },
  { title: "Role" },
);
export type Role = Static<typeof Role>;

export const SessionList = Type.Object(
  {
    Sessions: Type.Array(
      Type.Object({ Created: dateTime(), LastUsed: dateTime(), Address: Type.String(), UserAgent: Type.String() }),
    ),
  },
  { title: "SessionList" },
);
export type SessionList = Static<typeof SessionList>;
export type SessionInfo = SessionList["Sessions"][number];
