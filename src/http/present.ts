import type { SearchItem } from "../api/search.js";
import { type AddedUser, type DirectoryWarnings, LOCAL_DOMAIN } from "../api/users.js";
import { formatDate } from "../common/time.js";
import { snapshot } from "../users/status/rule.js";
import { type DirectoryRecord, fullName, type User } from "../users/user.js";

export function toDirectoryWarnings({
  active,
  reassigned,
  newAddress,
}: DirectoryRecord): DirectoryWarnings | undefined {
  if (active !== false && !reassigned && newAddress === null) return undefined;
  return {
    Deactivated: active === false || undefined,
    Reassigned: reassigned || undefined,
    AddressGivenUp: newAddress !== null || undefined,
    NewAddress: newAddress || undefined,
  };
}

/** The keys are in the order of Akana's reference page. Those that are undefined are not sent. */
export function presentUser(user: User, now: number, generatedPassword?: string): AddedUser {
  const { Locked, Disabled, LockExpirationDate, Suspended, DisableDate } = snapshot(user.status, now);
  return {
    UserID: user.id,
    UserName: user.userName,
    FirstName: user.firstName,
    LastName: user.lastName,
    AuthIdentifier: user.link?.subject ?? "",
    Password: generatedPassword,
    Visibility: "0",
    Email: user.email,
    Title: user.title,
    Industry: user.industry,
    Favorites: "",
    HasPicture: false,
    State: user.state,
    Domain: user.link ? "OIDC" : LOCAL_DOMAIN,
    LastLoginDate: user.lastLoginAt === null ? undefined : formatDate(user.lastLoginAt),
    Disabled,
    ProfileName: user.profileName,
    ForcePasswordChangeOnLogin: user.mustChangePassword,
    Locked,
    LockExpirationDate,
    Suspended,
    DisableDate,
    Directory: toDirectoryWarnings(user.directory),
    FromScan: user.fromScan || undefined,
  };
}

export function toSearchItem(user: User, now: number): SearchItem {
  const { UserName, Email, Domain, State, LastLoginDate } = presentUser(user, now);
  const heading = { title: user.profileName, description: fullName(user), guid: { value: user.id } };
  return { ...heading, UserName, Email, Domain, State, ...snapshot(user.status, now), LastLoginDate };
}
