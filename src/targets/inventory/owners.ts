import { emailKey } from "../../common/email.js";
import { addressTerm, wordTerm } from "../../common/likeness.js";
import type { Reader } from "../../db/database.js";
import type { FormerOwner } from "../../users/addresses.js";
import { findUsers } from "../../users/queries.js";
import { type AccountRow, accountsWithAddress, addressKeysOf } from "./account-rows.js";

// Finds people by what their accounts show now, which after a wedding is not what their user has.

/** So many accounts are looked at for one search. An exact match sorts first. */
const MAX_FOUND = 500;

/** The owned accounts in which a login name, a first or last name, or an address starts with this word of a search. */
export async function ownedAccountsByWord(
  reader: Reader,
  word: string,
): Promise<Pick<AccountRow, "owner_id" | "search_text">[]> {
  const term = word.includes("@") ? addressTerm(word) : wordTerm(word);
  return reader.all(
    `SELECT a.owner_id, a.search_text FROM account_terms t JOIN target_accounts a ON a.id = t.account_key
     WHERE t.term >= ? AND t.term < ? AND a.owner_id IS NOT NULL AND a.state <> 'gone' ORDER BY t.term LIMIT ${MAX_FOUND}`,
    [term, `${term}\u{10ffff}`],
  );
}

/** The users who own an account with one of these as its main address. */
export async function ownersByMainAddress(reader: Reader, addresses: readonly string[]): Promise<FormerOwner[]> {
  const accounts = (await accountsWithAddress(reader, addresses)).filter(({ state }) => state !== "gone");
  const users = await findUsers(reader, `id ${reader.dialect.anyOf} ORDER BY id`, [
    accounts.flatMap(({ owner_id }) => owner_id ?? []),
  ]);
  const isMain = new Set(accounts.map((account) => `${account.owner_id} ${addressKeysOf(account)[0]}`));
  return addresses.flatMap((address) =>
    users.filter(({ id }) => isMain.has(`${id} ${emailKey(address)}`)).map(({ id, email }) => ({ address, id, email })),
  );
}
