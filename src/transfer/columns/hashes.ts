import { isUsableHash } from "../../users/passwords/hash.js";

const unpadded = (base64: string): string => base64.replace(/=+$/, "");

function pbkdf2(digest: string | undefined, rounds: unknown, salt: string, hash: string): string {
  return `$pbkdf2-${digest}$i=${rounds}$${unpadded(salt)}$${unpadded(hash)}`;
}

function fromDjango(text: string): string {
  const [, digest, rounds, salt = "", hash = ""] = /^pbkdf2_(\w+)\$(\d+)\$([^$]+)\$(.+)$/.exec(text) ?? [];
  if (digest) return pbkdf2(digest, rounds, Buffer.from(salt).toString("base64"), hash);
  return text.replace(/^argon2(?=\$)|^bcrypt\$/, "");
}

/** Version 2 has fixed parameters. Version 3 starts with the digest, the rounds and the salt's length. */
function fromAspNet(text: string): string {
  const bytes = Buffer.from(text, "base64");
  const part = (from: number, to?: number): string => bytes.toString("base64", from, to);
  if (bytes[0] === 0 && bytes.length === 49) return pbkdf2("sha1", 1000, part(1, 17), part(17));
  const saltEnd = 13 + bytes.readUInt32BE(9);
  const digest = bytes[0] === 1 ? ["sha1", "sha256", "sha512"][bytes.readUInt32BE(1)] : undefined;
  return pbkdf2(digest, bytes.readUInt32BE(5), part(13, saltEnd), part(saltEnd));
}

function fromKeycloak(text: string): string {
  const password = JSON.parse(text).find(({ type }: { type: string }) => type === "password");
  const { value, salt } = JSON.parse(password.secretData);
  const { algorithm, hashIterations, additionalParameters: more } = JSON.parse(password.credentialData);
  if (algorithm !== "argon2")
    return pbkdf2(algorithm === "pbkdf2" ? "sha1" : algorithm.replace("pbkdf2-", ""), hashIterations, salt, value);
  const cost = `m=${more.memory},t=${hashIterations},p=${more.parallelism}`;
  return `$argon2${more.type}$v=${String(more.version) === "1.0" ? 16 : 19}$${cost}$${unpadded(salt)}$${unpadded(value)}`;
}

/** A hash in the form that is stored, if it is of a kind that a login can check. */
export function readHash(text: string): string | undefined {
  try {
    const hash = text.startsWith("[") ? fromKeycloak(text) : text.includes("$") ? fromDjango(text) : fromAspNet(text);
    return isUsableHash(hash) ? hash : undefined;
  } catch {
    return undefined;
  }
}

/** Not a password, nor one of our kinds that is cut short or too costly. */
export function isOtherKindOfHash(text: string): boolean {
  return /^AQAAAA|^(?!\$(2|argon2))\S{24,}$/.test(text);
}
