import { inChunks } from "../../common/chunks.js";
import type { Transaction } from "../../db/database.js";
import { refreshStatistics } from "../../db/statistics.js";
import type { Site } from "../../users/site.js";
import { receiptId, URGENCY } from "../receipts/rows.js";
import type { Target } from "../target.js";
import { type AccountRow, deleteAccounts, replaceAccounts } from "./account-rows.js";
import type { Differences } from "./compare.js";
import type { LinkRow } from "./link-rows.js";
import { endLink } from "./links.js";
import { accountsByKey } from "./owners.js";

export const MANY_ROWS = 1000;

/** Runs one small transaction, so that locks get their turn between them. Throws once the scan must stop. */
export type Write = <Result>(change: (tx: Transaction) => Promise<Result>) => Promise<Result>;

/** A link keeps its account's name and place in the directory, for the time when no list has the account. */
async function updateLinks(tx: Transaction, { place, kind }: Target, rows: AccountRow[]): Promise<void> {
  const byKey = new Map(rows.map((row) => [row.id, row]));
  const links = await tx.all<LinkRow>(`SELECT * FROM account_links WHERE id ${tx.dialect.anyOf}`, [[...byKey.keys()]]);
  const updated = links.flatMap((link) => {
    const row = byKey.get(link.id);
    // At another place, only an account with the same ID and the same name is the same account.
    const isSame = row && (link.place === place || kind.hasGlobalIds || link.name === row.name);
    return isSame ? [{ id: link.id, place, name: row.name, location: row.location }] : [];
  });
  await tx.updateRows("account_links", updated);
}

/** A receipt must not stay green for hours when a scan has seen an open account of that user. */
async function recheckOwners(tx: Transaction, target: string, open: string[]): Promise<void> {
  const done = "wanted = 'blocked' AND state IN ('confirmed', 'not-found') AND due_at IS NOT NULL";
  if (open.length === 0 || !(await tx.get(`SELECT 1 FROM receipts WHERE target = ? AND ${done} LIMIT 1`, [target])))
    return;
  const owned = await accountsByKey(tx, open);
  const ids = owned.flatMap(({ owner_id }) => (owner_id === null ? [] : receiptId(target, owner_id)));
  const now = `revision = revision + 1, due_at = 0, urgency = ${URGENCY.blockInBulk}`;
  await tx.run(`UPDATE receipts SET ${now} WHERE id ${tx.dialect.anyOf} AND ${done}`, [ids]);
}

/** Links that were made at another place, and whose accounts the first scan here has not found again. */
async function endLinksFromElsewhere(site: Site, { name, place }: Target, write: Write): Promise<void> {
  const sql = "SELECT * FROM account_links WHERE target = ? AND place <> ? LIMIT 100";
  for (let more = true; more; ) {
    more = await write(async (tx) => {
      const links = await tx.all<LinkRow>(sql, [name, place]);
      for (const link of links) await endLink(tx, site, { source: "target", time: site.clock() }, link);
      return links.length > 0;
    });
  }
}

/** Brings the stored list of a target's accounts up to date. */
export async function storeList(site: Site, target: Target, differences: Differences, write: Write): Promise<void> {
  await inChunks(differences.changed, async (chunk) => {
    const rows = chunk.map((json): AccountRow => JSON.parse(json));
    await write(async (tx) => {
      await replaceAccounts(tx, rows);
      await updateLinks(tx, target, rows);
      await recheckOwners(
        tx,
        target.name,
        rows.flatMap(({ id, blocked }) => (blocked ? [] : id)),
      );
    });
  });
  await inChunks(differences.partlyBlocked, (keys) => write((tx) => recheckOwners(tx, target.name, keys)));
  if (differences.changed.length >= MANY_ROWS)
    await refreshStatistics(site.db, "target_accounts (id, target, blocked), target_addresses");
  await inChunks(differences.gone, (keys) => write((tx) => deleteAccounts(tx, keys)));
  if (!target.kind.hasGlobalIds) await endLinksFromElsewhere(site, target, write);
  await write((tx) => tx.run("UPDATE targets SET list_place = ? WHERE name = ?", [target.place, target.name]));
}
