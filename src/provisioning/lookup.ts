import { emailKey } from "../common/email.js";
import { illegalCharacter } from "../common/text.js";
import { countRows, type Reader } from "../db/database.js";
import { parseUserId } from "../users/identity.js";
import { countUsers, findUser, findUsers } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { type User, userNotFound } from "../users/user.js";

export interface Lookup {
  by: "id" | "userName" | "externalId" | "email";
  value: string;
}

/** Each can be answered from an index. Without a userName of its own, a user has their address for one. */
export const CONDITIONS: Record<Lookup["by"], string> = {
  id: "id = ?",
  userName: "(scim_name_key = ? OR (email_key = ? AND scim_name IS NULL))",
  externalId: "external_id = ?",
  email: "email_key = ?",
};

const PENDING = "users WHERE state = 'pending_validation'";

/** Every registered user who fits, whoever made them. */
export async function lookUp(reader: Reader, tenant: string, { by, value }: Lookup): Promise<User[]> {
  if (illegalCharacter(value)) return [];
  const key = emailKey(value);
  const values = { id: [parseUserId(value, tenant) ?? ""], userName: [key, key], externalId: [value], email: [key] };
  return (await findUsers(reader, CONDITIONS[by], values[by])).filter(({ state }) => state === "registered");
}

/** By UserID, an order that no change disturbs. */
export async function searchDirectoryUsers(
  { db, tenant }: Site,
  [first, ...others]: Lookup[],
  skip: number,
  count: number,
): Promise<{ total: number; users: User[] }> {
  if (!first) {
    // Spelt so that those who are skipped are passed in the index alone.
    const page = `SELECT id FROM users WHERE id NOT IN (SELECT id FROM ${PENDING}) ORDER BY id LIMIT ? OFFSET ?`;
    const users = await findUsers(db.background, `id IN (${page}) ORDER BY id`, [count, skip]);
    return { total: (await countUsers(db)) - (await countRows(db, PENDING)), users };
  }
  let found = await lookUp(db, tenant, first);
  for (const lookup of others) {
    const ids = new Set((await lookUp(db, tenant, lookup)).map(({ id }) => id));
    found = found.filter(({ id }) => ids.has(id));
  }
  found.sort((one, other) => (one.id < other.id ? -1 : 1));
  return { total: found.length, users: found.slice(skip, skip + count) };
}

export async function requireActivatedUser(reader: Reader, id: string): Promise<User> {
  const user = await findUser(reader, id);
  if (user?.state !== "registered") throw userNotFound(id);
  return user;
}
