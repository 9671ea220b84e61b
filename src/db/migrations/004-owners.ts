import { emailKey } from "../../common/email.js";
import { addressTerm, nameKey, termsOfListed } from "../../common/likeness.js";
import { foldCase } from "../../common/text.js";
import type { Row, Statements } from "../database.js";
import { convertReceipts } from "./004-blocks.js";
import { addUnlistedAccount, blockKeyOf, inPages } from "./004-helpers.js";
import { columnTypes } from "./column-types.js";

function addColumns(tx: Statements): Promise<void> {
  const { number, key, strict, clustered } = columnTypes(tx.dialect);
  return tx.script(`
    ALTER TABLE targets ADD COLUMN rules TEXT;
    ALTER TABLE targets ADD COLUMN configured_at ${number};
    ALTER TABLE targets ADD COLUMN position INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN stalled INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN problems TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE targets ADD COLUMN told_of_old_leavers INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN scan_failures INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN last_begun_scan INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN last_ended_scan INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN last_good_scan INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN awaited_scan INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE targets ADD COLUMN needs_sweep INTEGER NOT NULL DEFAULT 0;
    UPDATE targets SET scan_failures = 1 WHERE scan_error IS NOT NULL;

    ALTER TABLE target_accounts ADD COLUMN system_id TEXT NOT NULL DEFAULT '';
    ALTER TABLE target_accounts ADD COLUMN block_key ${key} NOT NULL DEFAULT '';
    ALTER TABLE target_accounts ADD COLUMN listed INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE target_accounts ADD COLUMN state TEXT NOT NULL DEFAULT 'open';
    ALTER TABLE target_accounts ADD COLUMN name_key TEXT NOT NULL DEFAULT '';
    ALTER TABLE target_accounts ADD COLUMN no_password INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE target_accounts ADD COLUMN first_login ${key} NOT NULL DEFAULT '';
    ALTER TABLE target_accounts ADD COLUMN owner_id ${key};
    ALTER TABLE target_accounts ADD COLUMN matched_by TEXT;
    ALTER TABLE target_accounts ADD COLUMN matched_address TEXT;
    ALTER TABLE target_accounts ADD COLUMN owned_since ${number};
    ALTER TABLE target_accounts ADD COLUMN link_id ${key};
    ALTER TABLE target_accounts ADD COLUMN former_addresses TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE target_accounts ADD COLUMN ignored INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE target_accounts RENAME COLUMN spared TO exempt;
    UPDATE target_accounts SET digest = '', state = CASE WHEN blocked = 1 THEN 'blocked' ELSE 'open' END,
      exempt = CASE WHEN exempt LIKE '%service%' THEN 'service' WHEN exempt LIKE '%never%' THEN 'never'
        WHEN exempt LIKE '%drill%' THEN 'drill' END;
    ALTER TABLE target_accounts DROP COLUMN blocked;
    DROP INDEX target_accounts_by_name;
    DROP INDEX target_accounts_by_login;
    ALTER TABLE target_accounts DROP COLUMN login_key;
    CREATE INDEX target_accounts_by_name ON target_accounts (target, name) WHERE listed = 1;
    CREATE INDEX target_accounts_by_owner ON target_accounts (owner_id, id);
    CREATE INDEX target_accounts_by_first_login ON target_accounts (first_login) WHERE owner_id IS NOT NULL;

    CREATE TABLE account_terms (
      account_key ${key} NOT NULL,
      term ${key} NOT NULL,
      PRIMARY KEY (account_key, term)
    ) ${clustered};
    CREATE INDEX account_terms_by_term ON account_terms (term);

    CREATE TABLE account_dismissals (
      user_id ${key} NOT NULL,
      account_key ${key} NOT NULL,
      name TEXT NOT NULL,
      PRIMARY KEY (user_id, account_key)
    ) ${clustered};

    CREATE TABLE blocks (
      id ${key} PRIMARY KEY,
      account_id ${key} NOT NULL,
      version ${number} NOT NULL,
      state TEXT NOT NULL,
      restoring_by TEXT,
      changed_at ${number} NOT NULL
    ) ${strict};
    CREATE INDEX blocks_by_account ON blocks (account_id);

    CREATE TABLE block_reasons (
      id ${key} PRIMARY KEY,
      holder ${key} NOT NULL,
      block_key ${key} NOT NULL,
      account_key ${key} NOT NULL,
      account_id ${key} NOT NULL,
      ending TEXT
    ) ${strict};
    CREATE INDEX block_reasons_by_holder ON block_reasons (holder);
    CREATE INDEX block_reasons_by_account ON block_reasons (account_id);
    DROP INDEX receipts_by_state;
    CREATE INDEX receipts_by_state ON receipts (target, state, wanted, news_at);

    ALTER TABLE receipts ADD COLUMN wanted_for TEXT NOT NULL DEFAULT '';
    ALTER TABLE receipts ADD COLUMN searched INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE receipts ADD COLUMN awaited_scan INTEGER;
    ALTER TABLE receipts ADD COLUMN reason TEXT;
    ALTER TABLE receipts ADD COLUMN possible TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE receipts ADD COLUMN proof TEXT;
    ALTER TABLE receipts ADD COLUMN proof_at ${number};
    ALTER TABLE receipts ADD COLUMN alert TEXT;
    CREATE INDEX receipts_by_user ON receipts (user_id);
  `);
}

type ListedRow = Record<
  "id" | "target" | "account_id" | "login_name" | "first_name" | "last_name" | "addresses" | "search_text",
  string
> & {
  location: string | null;
};

/** Format 3 did not note whether names were only guessed from the login name or the address. The next scan tells. */
function nameKeyOf({ first_name, last_name, login_name, addresses }: ListedRow): string {
  const [address = ""]: string[] = JSON.parse(addresses);
  const fromAddress = address.replace(/[+@].*/, "").replace(/[._]/g, " ");
  const isGuessed =
    [first_name, last_name].includes(login_name) || last_name === "-" || `${first_name} ${last_name}` === fromAddress;
  return isGuessed ? "" : nameKey(first_name, last_name);
}

async function convertLists(tx: Statements): Promise<void> {
  // A first scan that was cut off has left a part of a list, from a system that is not known.
  await tx.run("DELETE FROM target_accounts WHERE target IN (SELECT name FROM targets WHERE list_place IS NULL)");
  const targets = await tx.all<{ name: string; list_place: string }>("SELECT name, list_place FROM targets");
  await inPages<ListedRow>(tx, "target_accounts", async (rows) => {
    const [updated, terms]: [Row[], Row[]] = [[], []];
    for (const row of rows) {
      const { id, account_id, location, login_name } = row;
      const [system_id, name_key] = [targets.find(({ name }) => name === row.target)?.list_place ?? "", nameKeyOf(row)];
      const block_key = blockKeyOf(system_id, account_id, location);
      updated.push({ id, system_id, block_key, name_key, first_login: foldCase(login_name) });
      const addresses: string[] = JSON.parse(row.addresses);
      const all = [...addresses.map(addressTerm), ...termsOfListed({ ...row, name_key })];
      terms.push(...[...new Set(all)].map((term) => ({ account_key: id, term })));
    }
    await tx.updateRows("target_accounts", updated);
    await tx.insertRows("account_terms", terms);
  });
}

type LinkRow = Record<"id" | "link_id" | "target" | "account_id" | "user_id" | "place" | "name", string> & {
  location: string | null;
};

/** A link is an admin's if the audit log has it. A scan made the others, for a user with the account's address. */
async function convertLinks(tx: Statements): Promise<void> {
  const events = await tx.all<{ state_after: string }>(
    "SELECT state_after FROM audit_events WHERE type = 'user.account.linked'",
  );
  const byAdmin = new Set(events.map(({ state_after }) => JSON.parse(state_after).LinkID));
  await inPages<LinkRow>(tx, "account_links", async (links) => {
    const sql = `SELECT l.id, u.email, a.addresses FROM account_links l LEFT JOIN users u ON u.id = l.user_id
      LEFT JOIN target_accounts a ON a.id = l.id WHERE l.id ${tx.dialect.anyOf}`;
    const found = await tx.all<{ id: string; email: string | null; addresses: string | null }>(sql, [
      links.map(({ id }) => id),
    ]);
    const byKey = new Map(found.map((one) => [one.id, one]));
    const updated: Row[] = [];
    for (const { id, link_id, user_id, target, account_id, ...link } of links) {
      const { email = null, addresses = null } = byKey.get(id) ?? {};
      if (addresses === null) await addUnlistedAccount(tx, target, { ...link, id: account_id }, false);
      const key = emailKey(email ?? "");
      const hasGivenUp =
        !byAdmin.has(link_id) && addresses !== null && !JSON.parse(addresses).map(emailKey).includes(key);
      const matched_by = byAdmin.has(link_id) ? "link" : "scan";
      updated.push({
        id,
        owner_id: user_id,
        link_id,
        matched_by,
        former_addresses: JSON.stringify(hasGivenUp ? [key] : []),
      });
    }
    await tx.updateRows("target_accounts", updated);
  });
}

/**
 * Gives an active user the listed account that alone has their address. The other cases need the target's configuration,
 * and are settled by the sweep after the first start.
 */
async function claimByAddress(tx: Statements): Promise<void> {
  await tx.script(`
    UPDATE target_accounts SET owner_id = found.user_id, matched_by = 'address', matched_address = found.address_key
    FROM (
      SELECT min(a.id) AS id, u.id AS user_id, u.email_key AS address_key FROM target_addresses t
      JOIN users u ON u.email_key = t.address_key JOIN target_accounts a ON a.id = t.account_key
      WHERE u.state = 'registered' AND u.twin = 0 AND u.disabled = 0 AND u.self_set_at IS NULL
        AND NOT EXISTS (SELECT 1 FROM target_accounts own WHERE own.owner_id = u.id AND own.target = a.target)
      GROUP BY a.target, u.id, u.email_key HAVING count(*) = 1 AND min(t.position) = 0
    ) AS found
    WHERE target_accounts.id = found.id AND target_accounts.owner_id IS NULL
  `);
}

/** Accounts keep their owners, and a block belongs to an account instead of a receipt. */
export async function ownersAndBlocks(tx: Statements): Promise<void> {
  await addColumns(tx);
  await convertLists(tx);
  await convertLinks(tx);
  await convertReceipts(tx);
  await claimByAddress(tx);
  await tx.script(`
    DROP TABLE target_addresses;
    DROP TABLE account_links;
    DROP TABLE receipt_accounts;
    ALTER TABLE targets DROP COLUMN drill_leftovers;
    ALTER TABLE receipts DROP COLUMN followed;
    ALTER TABLE receipts DROP COLUMN address_in_doubt;
    ALTER TABLE receipts DROP COLUMN alerted;
  `);
}
