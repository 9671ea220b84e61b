import { hash } from "node:crypto";
import { appendFileSync, writeFileSync } from "node:fs";

export const TENANT = "bench";
const SYLLABLES =
  "an be ca do el fi ga ha is jo ka li ma ne ol pe ra sa ti ul va wi ya zo mar ste chri son ber ton mi lu".split(" ");

/** A made-up user: always the same for an index, with an ID and names as scattered as real ones. */
export function person(index) {
  const bytes = hash("md5", String(index), "buffer");
  const name = (from, to) =>
    Array.from(bytes.subarray(from, to), (byte) => SYLLABLES[byte % 32])
      .join("")
      .replace(/./, (first) => first.toUpperCase());
  const [first, last] = [name(8, 10), name(10, 13)];
  const id = `${bytes.toString("hex").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")}.${TENANT}`;
  return { id, first, last, email: `${first}.${last}${index}@example.com`.toLowerCase() };
}

export function writeUsersFile(file, count, passwordHash) {
  writeFileSync(file, "UserID,Email,FirstName,LastName,PasswordHash\n");
  for (let start = 0; start < count; start += 10_000) {
    const people = Array.from({ length: Math.min(10_000, count - start) }, (_, offset) => person(start + offset));
    appendFileSync(
      file,
      people.map(({ id, email, first, last }) => `${id},${email},${first},${last},"${passwordHash}"\n`).join(""),
    );
  }
}
