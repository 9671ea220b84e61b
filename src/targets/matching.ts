import { domainToASCII, domainToUnicode } from "node:url";
import { emailKey } from "../common/email.js";
import { cleanText } from "../common/text.js";
import type { Driver, RemoteAccount } from "./kinds/kind.js";
import type { Target } from "./target.js";

/** More accounts than `maxAccounts` can allow. It keeps a broken target from filling the store. */
const MAX_MATCHES = 200;

/** Why an account is no person's own. The first two are never blocked. */
export type Exemption = "service" | "never" | "drill";

export const EXEMPTIONS: Record<Exemption, string> = {
  service: "It is the service account.",
  never: 'It is listed in "never".',
  drill: "It is the drill's test account.",
};

/** A target may compare letter for letter, or hold the domain's other form. */
function spellingsOf(address: string): string[] {
  const lower = address.toLowerCase();
  const [, local, domain = ""] = /^(.*)@([^@]*(?:xn--|[^ -~])[^@]*)$/s.exec(lower) ?? [];
  const forms = [domainToASCII(domain), domainToUnicode(domain)].filter(Boolean).map((form) => `${local}@${form}`);
  return [...new Set([address, lower, ...forms])];
}

/** An account's name as we store and show it. */
export function accountName({ name }: RemoteAccount): string {
  return cleanText(name, 500);
}

export function hasAddress(account: RemoteAccount, address: string): boolean {
  return account.addresses.some((own) => emailKey(own) === emailKey(address));
}

/** The accounts with any of these addresses. We compare them ourselves, since some targets ignore the filter. */
export async function findByAddresses(driver: Driver, addresses: string[]): Promise<RemoteAccount[]> {
  if (addresses.length === 0) return [];
  const found = await driver.find(addresses.flatMap(spellingsOf));
  const matches = found.filter((account) => addresses.some((address) => hasAddress(account, address)));
  if (matches.length > MAX_MATCHES) throw new Error(`Over ${MAX_MATCHES} accounts have this address.`);
  return matches;
}

export const EXEMPT_ADDRESS = 'The address is listed in "never".';

/** Whether nothing with this address is ever blocked. */
export function isAddressExempt({ never }: Target, address: string): boolean {
  return never.some((entry) => emailKey(entry) === emailKey(address));
}

export function exemptionOf({ never, kind, drill }: Target, account: RemoteAccount): Exemption | undefined {
  if (account.isServiceAccount) return "service";
  const keyOf = kind.nameKey ?? emailKey;
  const names = never.length === 0 ? [] : [account.name, account.loginName ?? account.name].map(keyOf);
  if (never.some((entry) => hasAddress(account, entry) || names.includes(keyOf(entry)))) return "never";
  return drill && hasAddress(account, drill.address) ? "drill" : undefined;
}

export function isNeverBlocked(exemption: Exemption | null | undefined): exemption is "service" | "never" {
  return exemption === "service" || exemption === "never";
}
