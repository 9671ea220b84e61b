import { pbkdf2, randomBytes, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import * as argon2 from "@node-rs/argon2";
import { type Asker, inTurn } from "./queue.js";

/** OWASP's parameters for argon2id, which is the library's default algorithm. */
const COST = { memoryCost: 19456, timeCost: 2, parallelism: 1 } as const;
const CURRENT_PREFIX = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$`;

/** Costs as much to check as a real hash, and matches nothing. */
const DECOY = `${CURRENT_PREFIX}${"A".repeat(22)}$${"A".repeat(43)}`;

const BCRYPT_READS_BYTES = 72;

/** Keyboards differ in whether they type é as one character or two. */
export function canonicalPassword(password: string): string {
  return password.normalize("NFC");
}

export function hashPassword(password: string, asker?: Asker): Promise<string> {
  return inTurn(() => argon2.hash(canonicalPassword(password), COST), asker);
}

const PBKDF2 = /^\$pbkdf2-(sha1|sha256|sha512)\$i=([1-9]\d{0,6})\$([A-Za-z0-9+/]{1,172})\$([A-Za-z0-9+/]{22,86})$/;
const MOST_PBKDF2_ROUNDS = 3_000_000;

async function matches(hash: string, password: string): Promise<boolean> {
  const [, digest, rounds, salt = "", key = ""] = PBKDF2.exec(hash) ?? [];
  if (digest) {
    const expected = Buffer.from(key, "base64");
    const derived = await promisify(pbkdf2)(
      password,
      Buffer.from(salt, "base64"),
      Number(rounds),
      expected.length,
      digest,
    );
    return timingSafeEqual(derived, expected);
  }
  if (hash.startsWith("$2")) return (await import("@node-rs/bcrypt")).verify(password, hash);
  return argon2.verify(hash, password);
}

/** `outdated` means that the password is right, and that its imported hash should be replaced. */
export type Verdict = "wrong" | "right" | "outdated";

/** Computes as many hashes even where there is none to compare with, so that the time taken tells nothing. */
export function verifyPassword(hash: string | null, password: string, asker?: Asker): Promise<Verdict> {
  const canonical = canonicalPassword(password);
  return inTurn(async () => {
    // An older or imported hash was made from the password as it was typed then.
    for (const form of new Set([canonical, password, password.normalize("NFD")])) {
      if (!(await matches(hash ?? DECOY, form)) || hash === null || password === "") continue;
      // bcrypt has not seen the rest of a longer password, so a new hash could keep a typing error in it.
      if (hash.startsWith("$2") && Buffer.byteLength(form) >= BCRYPT_READS_BYTES) return "right";
      return hash.startsWith(CURRENT_PREFIX) && form === canonical ? "right" : "outdated";
    }
    return "wrong";
  }, asker);
}

const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-6])\$[./A-Za-z0-9]{53}$/;

/** Whether a hash from elsewhere can be checked, at a cost that does not let one login stall all others. */
export function isUsableHash(hash: string): boolean {
  if (BCRYPT.test(hash) || Number(PBKDF2.exec(hash)?.[2]) <= MOST_PBKDF2_ROUNDS) return true;
  try {
    const { memoryCost, timeCost } = argon2.parseOptions(hash);
    return memoryCost <= 256 * 1024 && memoryCost * timeCost <= 1024 * 1024;
  } catch {
    return false;
  }
}

export function generatePassword(): string {
  return randomBytes(12).toString("hex");
}
