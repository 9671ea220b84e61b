import { emailKey } from "../../common/email.js";
import type { Statements } from "../database.js";
import { addUnlistedAccount, blockKeyOf, inPages } from "./004-helpers.js";

/** An account as a receipt of format 3 remembered it. */
interface Remembered {
  id: string;
  location?: string;
  name: string;
  place: string;
  address: string;
  firstSeenAt: number;
  tie?: "linked" | "disowned";
  phase: string;
  blocked?: boolean;
  changes: Record<string, { was: string; set: string }>;
  neverSeenOpen?: boolean;
  restoreSentAt?: number;
  doubtUntil?: number;
  hasDrifted?: boolean;
  sessions?: string;
  ending?: { reason?: string; reportedFor?: number };
}

type OldReceipt = Record<"id" | "target" | "user_id" | "wanted" | "accounts", string> &
  Record<"wanted_at" | "news_at", number> &
  Record<"due_at" | "deleted_at", number | null>;

/** How the texts began with which format 3 told of a block that it had left. */
const ENDINGS = {
  "The target never said": "never-seen-open",
  "The target no longer shows": "hidden",
  "The blocked account can no longer": "lost",
  'This target has "restore"': "no-restore",
};

function isInCare({ phase }: Remembered): boolean {
  return phase !== "untouched" && phase !== "ended";
}

function toBlock(account: Remembered): object {
  const { phase, blocked, changes, neverSeenOpen, restoreSentAt, doubtUntil, hasDrifted, sessions } = account;
  const [timing, isOurs] = [{ restoreSentAt, mayLandUntil: doubtUntil }, Object.keys(changes).length > 0];
  const block = (phase: string): object => ({ ...timing, phase, changes, neverSeenOpen, hasDrifted });
  if (phase === "restore-sent" || phase === "block-sent") return block(phase === "block-sent" ? "sent" : phase);
  if (phase === "removed-by-us") return block("hidden");
  if (phase.startsWith("blocked-by") && blocked !== false) return { ...block("read-back"), sessions };
  return isOurs ? block("undone") : { ...timing, phase: "none" };
}

/** Where several receipts remember one account, the block is that of those who made it. */
async function addBlock(tx: Statements, id: string, account: Remembered, changed_at: number): Promise<void> {
  const stored = await tx.get<{ state: string }>("SELECT state FROM blocks WHERE id = ?", [id]);
  const earlier = stored && JSON.parse(stored.state).changes;
  if (stored && Object.keys(account.changes).length === 0) return;
  const state = JSON.stringify(toBlock({ ...account, changes: { ...account.changes, ...earlier } }));
  await tx.upsertRows("blocks", [{ id, account_id: account.id, version: 1, state, changed_at }]);
}

type StoredAccount = { owner_id: string | null; addresses: string; block_key: string; system_id: string };

async function findOrAdd(tx: Statements, target: string, account: Remembered): Promise<StoredAccount | undefined> {
  const find = (): Promise<StoredAccount | undefined> =>
    tx.get("SELECT owner_id, addresses, block_key, system_id FROM target_accounts WHERE id = ?", [
      `${target} ${account.id}`,
    ]);
  const address = account.tie ? undefined : account.address;
  if (!(await find())) await addUnlistedAccount(tx, target, { ...account, address }, account.blocked === true);
  const stored = await find();
  // At another system, the same ID may be a stranger's.
  return account.location || stored?.system_id === account.place ? stored : undefined;
}

async function addReason(
  tx: Statements,
  holder: string,
  target: string,
  account: Remembered,
  ending: string | null,
): Promise<string> {
  const stored = ending === null ? await findOrAdd(tx, target, account) : undefined;
  const block_key = stored?.block_key ?? blockKeyOf(account.place, account.id, account.location);
  const row = { holder, block_key, account_key: `${target} ${account.id}`, account_id: account.id, ending };
  await tx.upsertRows("block_reasons", [{ id: `${holder} ${block_key}`, ...row }]);
  return block_key;
}

/** An account that was restored is still theirs only if it was found by the address that they have now. */
async function isTheirs(tx: Statements, receipt: OldReceipt, account: Remembered): Promise<boolean> {
  // A link that still exists has made it theirs already. A deletion has ended the links, but not the blocks.
  if (account.tie) return account.tie === "linked" && receipt.deleted_at !== null;
  if (account.phase !== "ended") return isInCare(account);
  const user = await tx.get<{ email_key: string }>("SELECT email_key FROM users WHERE id = ?", [receipt.user_id]);
  return receipt.wanted === "restored" && user?.email_key === account.address && isToBeShown(receipt, account);
}

async function claim(tx: Statements, { target, user_id }: OldReceipt, account: Remembered): Promise<void> {
  const stored = await findOrAdd(tx, target, account);
  if (stored?.owner_id !== null) return;
  const hasGivenUp = !account.tie && !JSON.parse(stored.addresses).map(emailKey).includes(account.address);
  await tx.updateRows("target_accounts", [
    {
      id: `${target} ${account.id}`,
      ...{
        owner_id: user_id,
        matched_by: "address",
        matched_address: account.address,
        owned_since: account.firstSeenAt,
      },
      former_addresses: JSON.stringify(hasGivenUp ? [account.address] : []),
    },
  ]);
}

function isToBeShown({ wanted, wanted_at }: OldReceipt, { blocked, tie, ending }: Remembered): boolean {
  if (blocked === undefined || tie === "disowned") return false;
  return wanted === "restored" ? (ending?.reportedFor ?? wanted_at) === wanted_at : !ending;
}

async function convertReceipt(tx: Statements, receipt: OldReceipt): Promise<void> {
  const accounts: Remembered[] = JSON.parse(receipt.accounts);
  for (const account of accounts) {
    const { reason = "", reportedFor } = account.ending ?? {};
    const untold =
      reportedFor === undefined && Object.entries(ENDINGS).find(([start]) => reason.startsWith(start))?.[1];
    if (await isTheirs(tx, receipt, account)) await claim(tx, receipt, account);
    if (untold && receipt.due_at !== null) await addReason(tx, receipt.id, receipt.target, account, untold);
    if (isInCare(account))
      await addBlock(tx, await addReason(tx, receipt.id, receipt.target, account, null), account, receipt.news_at);
    else if (account.restoreSentAt !== undefined)
      await addBlock(tx, blockKeyOf(account.place, account.id, account.location), account, account.restoreSentAt);
  }
  const shown = accounts.filter((account) => isToBeShown(receipt, account));
  const json = JSON.stringify(shown.map(({ id, name, blocked }) => ({ id, name, blocked })));
  await tx.updateRows("receipts", [{ id: receipt.id, accounts: json }]);
}

/** Moves the blocks out of the receipts and the drills. Those who are shut out get their accounts first. */
export async function convertReceipts(tx: Statements): Promise<void> {
  for (const condition of [
    "wanted = 'blocked'",
    "wanted = 'restored' AND hold_blocks = 1",
    "wanted = 'restored' AND hold_blocks = 0",
  ]) {
    const convert = async (rows: OldReceipt[]): Promise<void> => {
      for (const row of rows) await convertReceipt(tx, row);
    };
    await inPages(tx, "receipts", convert, `accounts <> '[]' AND ${condition}`);
  }
  for (const { name, drill_leftovers } of await tx.all<{ name: string; drill_leftovers: string }>(
    "SELECT * FROM targets",
  )) {
    for (const account of JSON.parse(drill_leftovers) as Remembered[])
      await addBlock(tx, await addReason(tx, `drill ${name}`, name, account, null), account, account.firstSeenAt);
  }
  await tx.script(`
    UPDATE receipts SET urgency = urgency + 1 WHERE urgency >= 3;
    UPDATE receipts SET wanted_for = (
      SELECT replace(bars, 'disabled', CASE WHEN from_scim = 1 THEN 'any-disable' ELSE 'admins-disable' END)
      FROM targets WHERE name = receipts.target
    ) WHERE wanted = 'blocked' AND target IN (SELECT name FROM targets);
    UPDATE receipts SET proof = CASE WHEN state = 'not-found' THEN state ELSE 'confirmed' END, proof_at = news_at
    WHERE state = 'held' OR (wanted = 'blocked'
      AND (state IN ('confirmed', 'not-found') OR (state = 'waiting' AND logged = 1 AND blocked_at IS NOT NULL)));
    UPDATE receipts SET searched = 1 WHERE wanted = 'blocked' AND (proof IS NOT NULL OR since IS NOT NULL OR state = 'unverified');
    UPDATE receipts SET reason = 'drill-login-worked' WHERE state = 'unverified' AND detail LIKE 'In the last drill%';
    UPDATE receipts SET alert = CASE WHEN alerted = 1 THEN 'target.block.failed' ELSE 'upgrade' END WHERE wanted = 'blocked';
  `);
}
