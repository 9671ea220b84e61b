import { randomUUID } from "node:crypto";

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
