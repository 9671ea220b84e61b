import { randomUUID } from "node:crypto";
import { LIMITS } from "../api/limits.js";
import { foldCase, illegalCharacter } from "../common/text.js";

export function newUserId(tenant: string): string {
  return `${randomUUID()}.${tenant}`;
}

export function businessId(tenant: string): string {
  return `tenantbusiness.${tenant}`;
}

export function isBusinessId(text: string, tenant: string): boolean {
  return text.trim().toLowerCase() === businessId(tenant).toLowerCase();
}

/** A UserID as it is stored, whatever its letter case. Undefined for a malformed one, or another tenant's. */
export function parseUserId(text: string, tenant: string): string | undefined {
  const [, local, givenTenant] = /^([\w-]{1,64})\.([a-z0-9-]+)$/.exec(text.trim().toLowerCase()) ?? [];
  return givenTenant === tenant.toLowerCase() ? `${local}.${tenant}` : undefined;
}

/** What makes two addresses the same. */
export function emailKey(email: string): string {
  return foldCase(email.trim());
}

// Leaves out what would let an address be read as several, or as a name and an address. The domain needs no dot.
const ADDRESS = /^[^\s\p{Cc}\p{Cf}@<>()[\]\\,;:"]+@[\p{L}\p{N}\p{M}_-]+(\.[\p{L}\p{N}\p{M}_-]+)*$/u;

export function isEmail(text: string): boolean {
  // Folding can lengthen a text many times over, and PostgreSQL limits the size of an index entry.
  const fits = [...text].length <= LIMITS.email && Buffer.byteLength(emailKey(text)) <= LIMITS.email * 4;
  return fits && ADDRESS.test(text) && !illegalCharacter(text);
}
