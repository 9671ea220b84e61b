import { inChunks } from "../../common/chunks.js";
import type { Reader, Statements } from "../../db/database.js";
import { trustedAddress } from "../../users/addresses.js";
import type { UserChange } from "../../users/site.js";
import { isLocked } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";
import { NOTHING_TO_UNDO } from "./decide.js";
import { type PastBlockRow, toPastBlock } from "./history.js";
import type { DesiredState } from "./reconcile.js";
import { accountsOf, erased, type ReceiptRow, readRows, receiptId, URGENCY, withAccounts, writeRows } from "./rows.js";
import { withLinks } from "./select.js";

/** What the store knows of a target. A command, or a node with an older configuration, goes by this too. */
export type KnownTarget = { name: string; statuses: string; from_scim: number };

export function knownTargets(reader: Reader): Promise<KnownTarget[]> {
  return reader.all<KnownTarget>("SELECT name, bars AS statuses, from_scim FROM targets ORDER BY name");
}

export function wantsBlocked({ statuses, from_scim }: KnownTarget, { status }: User, now: number): boolean {
  // A disable that came by SCIM may be this target's own echo.
  const disabled = status.disabled && (from_scim === 1 || !status.disabledByScim);
  return (statuses.includes("locked") && isLocked(status, now)) || (statuses.includes("disabled") && disabled);
}

export function desiredStateOf(row: ReceiptRow): DesiredState {
  return {
    address: row.wanted === "blocked" ? row.address : null,
    addressInDoubt: row.address_in_doubt === 1,
    wantedAt: row.wanted_at,
    disabledAt: row.disabled_at,
    holdBlocks: row.hold_blocks === 1,
    userIsDeleted: row.deleted_at !== null,
  };
}

/** Makes a row due at once. */
export function dueNow(row: ReceiptRow, urgency: number, time: number): ReceiptRow {
  return {
    ...row,
    revision: row.revision + 1,
    state: "waiting",
    detail: null,
    news_at: time,
    urgency,
    // Not the time: the node that works it off may have a slower clock.
    due_at: 0,
    failures: 0,
    rechecks: 0,
  };
}

function newRow(target: string, userId: string): ReceiptRow {
  return {
    ...{ id: receiptId(target, userId), target, user_id: userId, revision: 0, deleted_at: null },
    ...{
      wanted: "restored",
      wanted_at: 0,
      address: null,
      address_in_doubt: 0,
      disabled_at: null,
      hold_blocks: 0,
      held_since: null,
    },
    ...{
      state: "skipped",
      detail: null,
      sessions: null,
      news_at: 0,
      since: null,
      blocked_at: null,
      logged: 0,
      alerted: 0,
    },
    ...{ urgency: URGENCY.restore, due_at: null, failures: 0, rechecks: 0 },
    ...withAccounts([]),
  };
}

function holdAfter(
  row: ReceiptRow,
  news: UserChange,
  blocked: boolean,
): Pick<ReceiptRow, "hold_blocks" | "held_since"> {
  const isUndone = news.endHoldsSince !== undefined && (row.held_since ?? 0) >= news.endHoldsSince;
  if (row.hold_blocks === 1 && !isUndone) return { hold_blocks: 1, held_since: row.held_since };
  return blocked && news.holdBlocks ? { hold_blocks: 1, held_since: news.time } : { hold_blocks: 0, held_since: null };
}

function withDesiredState(target: KnownTarget, news: UserChange, row: ReceiptRow): ReceiptRow {
  const { what, user, time, bulk } = news;
  const blocked = wantsBlocked(target, user, time);
  const address = blocked ? trustedAddress(user) : null;
  const [single, ofMany] = blocked ? [URGENCY.block, URGENCY.blockInBulk] : [URGENCY.restore, URGENCY.restoreInBulk];
  // A bulk change must not put back a lock that was at the front.
  const waitsAtFront = row.state === "waiting" && row.urgency === single;
  const due = dueNow(row, bulk && !waitsAtFront ? ofMany : single, time);
  const isSameBlock = blocked && row.address === address;
  // A sync only repeats the last status change.
  if (what === "sync" && isSameBlock) return due;
  const hold = holdAfter(row, news, blocked);
  const isWatched = /^(confirmed|held|waiting)$/.test(row.state) && (row.wanted === "blocked" || row.hold_blocks === 1);
  const isStillBlocked = isWatched && (blocked ? (row.address ?? address) === address : hold.hold_blocks === 1);
  const changed: ReceiptRow = {
    ...due,
    wanted: blocked ? "blocked" : "restored",
    wanted_at: time,
    address,
    address_in_doubt: Number(blocked && user.codesStopped),
    disabled_at: blocked && user.status.disabled ? time : null,
    ...hold,
    blocked_at: isStillBlocked ? row.blocked_at : null,
    deleted_at: null,
    sessions: null,
    since: null,
    logged: isSameBlock ? row.logged : 0,
    alerted: 0,
  };
  const nothingToDo = !blocked && row.wanted === "restored" && row.due_at === null;
  return nothingToDo ? { ...changed, state: "skipped", detail: NOTHING_TO_UNDO, due_at: null } : changed;
}

function withHoldReleased(row: ReceiptRow, time: number): ReceiptRow {
  const released = { ...row, hold_blocks: 0 };
  return row.wanted === "restored" && row.hold_blocks
    ? dueNow({ ...released, logged: 0 }, URGENCY.restore, time)
    : released;
}

/** The receipt answers for these accounts from now on, before its next try has read the links. */
function withLinksOf({ links = [], time }: UserChange, row: ReceiptRow): ReceiptRow {
  const here = links.filter(({ target }) => target === row.target);
  if (here.length === 0 || row.wanted !== "blocked") return row;
  return { ...row, ...withAccounts(withLinks(accountsOf(row), here, row.address ?? "", time)) };
}

/** The row after some news. Undefined where there is none, and none is called for. */
export function rowAfter(target: KnownTarget, news: UserChange, row: ReceiptRow | undefined): ReceiptRow | undefined {
  const { what, user, time } = news;
  if (what === "status" || what === "sync") {
    const isConcerned = row || wantsBlocked(target, user, time);
    return isConcerned ? withDesiredState(target, news, row ?? newRow(target.name, user.id)) : undefined;
  }
  if (what === "links") {
    if (!news.targets?.includes(target.name) || !wantsBlocked(target, user, time)) return undefined;
    return withLinksOf(news, withDesiredState(target, { ...news, what: "sync" }, row ?? newRow(target.name, user.id)));
  }
  if (!row) return undefined;
  if (what === "address") return row.wanted === "blocked" ? withDesiredState(target, news, row) : undefined;
  if (what === "released") return news.targets?.includes(target.name) ? withHoldReleased(row, time) : undefined;
  return row.due_at === null
    ? erased(row)
    : { ...withLinksOf(news, row), revision: row.revision + 1, due_at: 0, deleted_at: time };
}

/** Writes what the news asks of each target, in the transaction that makes the news. */
export async function recordDesiredStates(tx: Statements, targets: KnownTarget[], news: UserChange[]): Promise<void> {
  if (targets.length === 0) return;
  await inChunks(news, async (chunk) => {
    const ids = targets.flatMap(({ name }) => chunk.map(({ user }) => receiptId(name, user.id)));
    const stored = await readRows(tx, ids);
    const changed = new Map<string, ReceiptRow>();
    const past: PastBlockRow[] = [];
    for (const target of targets) {
      for (const item of chunk) {
        const id = receiptId(target.name, item.user.id);
        const before = changed.get(id) ?? stored.get(id);
        const row = rowAfter(target, item, before);
        if (!row) continue;
        changed.set(id, row);
        const isReplaced = item.what === "status" || row.wanted_at !== before?.wanted_at;
        if (before?.wanted === "blocked" && isReplaced) past.push(toPastBlock(before));
      }
    }
    await writeRows(tx, stored, [...changed.values()]);
    await tx.insertRows("past_blocks", past);
  });
}
