import { domainToASCII, domainToUnicode } from "node:url";
import { emailKey } from "../common/email.js";
import { cleanText } from "../common/text.js";
import type { Driver, RemoteAccount } from "./kinds/kind.js";
import type { Target } from "./target.js";

/** More accounts than `maxAccounts` can allow. It keeps a broken target from filling the store. */
const MAX_MATCHES = 200;

export type NeverList = Pick<Target, "never"> & { kind: Pick<Target["kind"], "nameKey"> };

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

/** The accounts with this address. We compare it ourselves, since some targets ignore the filter. */
export async function findByAddress(driver: Driver, address: string): Promise<RemoteAccount[]> {
  const matches = (await driver.find(spellingsOf(address))).filter((account) => hasAddress(account, address));
  if (matches.length > MAX_MATCHES) throw new Error(`Over ${MAX_MATCHES} accounts have this address.`);
  return matches;
}

/** Why nothing with this address is ever blocked. */
export function reasonToExemptAddress({ never }: NeverList, address: string): string | undefined {
  return never.some((entry) => emailKey(entry) === emailKey(address)) ? 'The address is listed in "never".' : undefined;
}

/** Why this account is never blocked. */
export function reasonToExempt({ never, kind }: NeverList, account: RemoteAccount): string | undefined {
  if (account.isServiceAccount) return "It is the service account.";
  const keyOf = kind.nameKey ?? emailKey;
  const names = [account.name, account.loginName ?? account.name].map(keyOf);
  const isListed = never.some((entry) => hasAddress(account, entry) || names.includes(keyOf(entry)));
  return isListed ? 'It is listed in "never".' : undefined;
}
