import { LIMITS } from "../api/limits.js";
import { isEmail } from "../common/email.js";
import { parseUserId } from "../users/identity.js";
import { guessNames } from "../users/names.js";
import type { UserDraft } from "../users/user.js";
import { isOtherKindOfHash, readHash } from "./columns/hashes.js";
import { type Cell, cellFor } from "./columns/plan.js";
import { readFlag } from "./columns/values.js";
import { readStatus } from "./read-status.js";
import type { RowReader } from "./row-reader.js";

export interface ReadUser {
  draft: UserDraft;
  guessedName: boolean;
  hashLeftOut: boolean;
}

/** A login name counts only where it is an address. */
export function addressCell(cells: Cell[]): Cell | undefined {
  const candidates = cells.filter(({ column, text }) => text.includes("@") || !column.uses.some((use) => use.standsIn));
  return cellFor(candidates, "Email");
}

/** A directory has accounts for machines and services, which have no address. */
export function isAccountWithoutAddress(cells: Cell[]): boolean {
  return (
    !addressCell(cells) && (["ForeignID", "Enabled", "AccountControl"] as const).some((role) => cellFor(cells, role))
  );
}

function readNames(row: RowReader, email: string): { firstName: string; lastName: string; guessed: boolean } {
  const firstName = row.text("FirstName", LIMITS.name);
  const given = row.text("LastName", LIMITS.name);
  const lastName = given === "NULL" && !firstName ? undefined : given;
  if (firstName && lastName) return { firstName, lastName, guessed: false };
  const guess = guessNames(row.text("DisplayName", 1000) ?? firstName, email);
  return { firstName: firstName ?? guess.firstName, lastName: lastName ?? guess.lastName, guessed: true };
}

/** Under our own heading, what is no hash at all is a mistake. Others keep all sorts of things under theirs. */
function readPasswordHash(row: RowReader): { passwordHash?: string; hashLeftOut: boolean } {
  const cell = cellFor(row.cells, "PasswordHash");
  if (!cell) return { hashLeftOut: false };
  const passwordHash = readHash(cell.text.trim());
  if (!passwordHash && cell.column.spelling === "passwordhash" && !isOtherKindOfHash(cell.text.trim())) {
    row.parse(cell, readHash, "a bcrypt hash of cost 4 to 16, an argon2 hash of up to 256 MiB, or a PBKDF2 hash");
  }
  return { passwordHash, hashLeftOut: !passwordHash };
}

/** The user that a row describes, unless `row` has problems afterwards. */
export function readUser(row: RowReader, mustSay: string | undefined, tenant: string, now: number): ReadUser {
  const id = row.parsed(
    "UserID",
    (text) => parseUserId(text.includes(".") ? text : `${text}.${tenant}`, tenant),
    `up to 64 letters, digits, - and _, then this site's tenant: like user10026.${tenant}`,
  );
  const address = addressCell(row.cells) ?? row.refuse("Email is missing.");
  const email = row.parse(address, (text) => (isEmail(text) ? text : undefined), "an e-mail address") ?? "";
  const { firstName, lastName, guessed } = readNames(row, email);
  const { status, state } = readStatus(row, mustSay, now);
  const { passwordHash, hashLeftOut } = readPasswordHash(row);
  const draft: UserDraft = {
    id,
    email,
    firstName,
    lastName,
    userName: row.text("UserName", LIMITS.email),
    profileName: row.text("ProfileName"),
    title: row.text("Title"),
    industry: row.text("Industry"),
    status,
    state,
    mustChangePassword: row.parsed("ForcePasswordChangeOnLogin", readFlag, "true or false, yes or no, or 1 or 0"),
    lastLoginAt: row.date("LastLoginDate"),
    passwordHash,
  };
  return { draft, guessedName: guessed, hashLeftOut };
}
