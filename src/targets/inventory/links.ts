import { Fault } from "../../api/faults.js";
import type { Origin } from "../../audit/log.js";
import { emailKey } from "../../common/email.js";
import { quote } from "../../common/text.js";
import type { Statements, Transaction } from "../../db/database.js";
import { type Caller, guardSensitiveChange, writeAs } from "../../users/caller.js";
import { findUser, findUsers, requireUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { notRegistered, type User } from "../../users/user.js";
import { dueNow } from "../receipts/desired-state.js";
import { type ReceiptRow, readRows, receiptId, rowsWithAccount, URGENCY, writeRows } from "../receipts/rows.js";
import type { Target } from "../target.js";
import { accountKey, addressesOf } from "./account-rows.js";
import { type LinkRow, linksOfUser, newLink } from "./link-rows.js";
import { accountsByKey } from "./owners.js";

/** A link takes an account from other locked users who have its address, and its end gives it back to them. */
export async function recheckOtherUsers(tx: Statements, link: LinkRow, time: number): Promise<void> {
  const addresses = (await accountsByKey(tx, [link.id])).flatMap(addressesOf).map(emailKey);
  const holders = await findUsers(tx, `email_key ${tx.dialect.anyOf}`, [addresses]);
  const stored = await readRows(
    tx,
    holders.map(({ id }) => receiptId(link.target, id)),
  );
  for (const row of await rowsWithAccount(tx, link.account_id)) stored.set(row.id, row);
  const isConcerned = (row: ReceiptRow): boolean =>
    row.target === link.target && row.user_id !== link.user_id && row.wanted === "blocked" && row.due_at !== null;
  const due = [...stored.values()].filter(isConcerned).map((row) => dueNow(row, URGENCY.block, time));
  await writeRows(tx, stored, due);
}

async function announce(
  tx: Transaction,
  site: Site,
  origin: Origin,
  link: LinkRow,
  change: "linked" | "unlinked",
  user: User | undefined,
): Promise<void> {
  const { target, link_id, user_id } = link;
  await recheckOtherUsers(tx, link, origin.time);
  if (user) {
    const links = change === "linked" ? [link] : [];
    tx.defer(site.userChanges, { what: "links", user, time: origin.time, targets: [target], links });
  }
  site.audit.append(tx, origin, {
    type: `user.account.${change}`,
    userId: user_id,
    after: { Target: target, LinkID: link_id },
  });
}

export async function endLink(tx: Transaction, site: Site, origin: Origin, link: LinkRow): Promise<void> {
  await tx.run("DELETE FROM account_links WHERE id = ?", [link.id]);
  await announce(tx, site, origin, link, "unlinked", await findUser(tx, link.user_id));
}

/** Makes an account from the last scan this user's. If they are locked or disabled, it is blocked at once. */
export function linkAccount(
  site: Site,
  caller: Caller,
  userId: string,
  target: Target,
  accountId: string,
): Promise<void> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    const user = await requireUser(tx, userId);
    if (user.state !== "registered") throw notRegistered(user);
    const [account] = await accountsByKey(tx, [accountKey(target.name, accountId)]);
    if (!account) {
      throw new Fault(
        "not-found",
        `The last scan of ${target.name} found no account with the ID ${quote(accountId)}. If it is new, scan again.`,
      );
    }
    if (account.link_id !== null) {
      if (account.owner_id === userId) return;
      throw new Fault("wrong-state", `The account is linked to the user ${account.owner_id}. End that link first.`);
    }
    const link = newLink(site.secret, target.place, userId, account);
    await tx.insertRows("account_links", [link]);
    await announce(tx, site, origin, link, "linked", user);
  });
}

/** If the user is locked or disabled, the account is restored, unless it has their address. */
export function unlinkAccount(site: Site, caller: Caller, userId: string, linkId: string): Promise<void> {
  return writeAs(site, caller, {}, async (tx, origin, callerState) => {
    await guardSensitiveChange(tx, callerState, origin.time);
    await requireUser(tx, userId);
    const link = (await linksOfUser(tx, userId)).find(({ link_id }) => link_id === linkId);
    if (!link) throw new Fault("not-found", `This user has no link ${quote(linkId)}.`);
    await endLink(tx, site, origin, link);
  });
}
