import { isFault, type Lockkeeper, type SearchItem } from "../client/index.js";
import { emailKey } from "../common/email.js";
import { OperatorError } from "../common/errors.js";
import { quote } from "../common/text.js";

const MAX_NAMED = 5;
const MAX_COMPARED = 50;

/** A search for an address also finds those who had it before, and those whose account at a target has it. */
async function searchByAddress(client: Lockkeeper, address: string): Promise<{ exact?: string; others: SearchItem[] }> {
  const others: SearchItem[] = [];
  for await (const item of client.users.searchAll({ text: address })) {
    if (emailKey(item.Email) === emailKey(address)) return { exact: item.guid.value, others };
    others.push(item);
  }
  return { others };
}

function noSuchUser(reference: string, others: SearchItem[]): OperatorError {
  const named = others.slice(0, MAX_NAMED).map(({ Email, guid }) => `${Email} (${guid.value})`);
  const advice =
    named.length > 0
      ? `These users had that address, have an account with it, or have a similar one: ${named.join(", ")}.`
      : "Search with: lockkeeper users list WORD";
  return new OperatorError(`There is no user ${quote(reference)}. ${advice}`);
}

/** The UserID for an address. Anything without an @ is taken to be one already. */
export async function findUserId(client: Lockkeeper, reference: string): Promise<string> {
  if (!reference.includes("@")) return reference;
  const { exact, others } = await searchByAddress(client, reference);
  if (exact === undefined) throw noSuchUser(reference, others);
  return exact;
}

/**
 * Like `findUserId`, but it also takes the main address of one user's account, and then gives a note that says so. It is
 * only for reading, since whoever controls an account may have chosen its address.
 */
export async function findPerson(client: Lockkeeper, reference: string): Promise<{ id: string; note?: string }> {
  if (!reference.includes("@")) return { id: reference };
  const { exact, others } = await searchByAddress(client, reference);
  if (exact !== undefined) return { id: exact };
  const owners: { id: string; note: string }[] = [];
  for (const { guid, Email } of others.slice(0, MAX_COMPARED)) {
    const accounts = await client.targets.accountsOf(guid.value);
    const account = accounts.find(({ Addresses: [main = ""] }) => emailKey(main) === emailKey(reference));
    const note = `No user has the address ${reference}. It is that of the account of ${Email} at ${account?.Target}.`;
    if (account) owners.push({ id: guid.value, note });
  }
  const [owner, another] = owners;
  if (!owner || another) throw noSuchUser(reference, others);
  return owner;
}

export async function take<T>(items: AsyncIterable<T>, limit = Number.POSITIVE_INFINITY): Promise<T[]> {
  const taken: T[] = [];
  for await (const item of items) if (taken.push(item) >= limit) break;
  return taken;
}

/** Events hold IDs only. One whose user is deleted stays as it is. */
export async function addressesOf(
  client: Lockkeeper,
  ids: (string | undefined)[],
): Promise<Map<string | undefined, string>> {
  const addresses = new Map<string | undefined, string>();
  for (const id of new Set(ids.filter((one) => one !== undefined))) {
    const user = await client.users.get(id).catch((error: unknown) => {
      if (!isFault(error, "user-not-found")) throw error;
    });
    addresses.set(id, user?.Email ?? id);
  }
  return addresses;
}
