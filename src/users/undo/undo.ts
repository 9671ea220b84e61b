import type { Origin } from "../../audit/log.js";
import { inChunks } from "../../common/chunks.js";
import type { Transaction } from "../../db/database.js";
import { type Caller, writeAs } from "../caller.js";
import { findUsers } from "../queries.js";
import type { Site } from "../site.js";
import { applyStatus } from "../status/apply.js";
import { planChange, type StatusChange } from "../status/plan.js";
import { isScheduleDue, type StatusRequest, snapshot } from "../status/rule.js";
import type { User } from "../user.js";
import { planUndo, type Skip, type UserUndo } from "./plan.js";
import { type Selection, settleSelection } from "./select.js";

export interface UndoOptions {
  comments?: string;
  dryRun?: boolean;
  wholeBulk?: boolean;
}

export interface UndoOutcome {
  selection: Selection;
  changes: Pick<StatusChange, "user" | "before" | "after">[];
  skipped: Skip[];
}

/** Each lock and disable raises the epoch, and any other request shows in the status or in the directory's record. */
function isUnchanged(then: User, user: User | undefined, now: number): user is User {
  const marks = ({ epoch, status, directory }: User): string =>
    JSON.stringify([epoch, { ...status, suspendedUntil: null }, directory.active]);
  return user !== undefined && marks(then) === marks(user) && !isScheduleDue(user.status, now);
}

/** Users with the same step are changed together. Each step works on the users as the one before has left them. */
async function takeSteps(
  tx: Transaction,
  site: Site,
  origin: Origin,
  users: UserUndo[],
  options: UndoOptions,
): Promise<void> {
  for (let round = 0; users.some(({ steps }) => steps[round]); round++) {
    const byStep = new Map<string, UserUndo[]>();
    for (const user of users.filter(({ steps }) => steps[round])) {
      const key = JSON.stringify(user.steps[round]);
      byStep.set(key, [...(byStep.get(key) ?? []), user]);
    }
    for (const [key, group] of byStep) {
      const request: StatusRequest = { ...JSON.parse(key), comments: options.comments };
      const members = group.map(({ user }) => user);
      const changes = options.dryRun
        ? members.map((user) => planChange(user, request, origin.time))
        : await applyStatus(tx, site, origin, members, request);
      for (const [index, undo] of group.entries()) undo.user = changes[index]?.user ?? undo.user;
    }
  }
}

/** Gives each user the status that they had before the selected locks, disables and schedules, in one transaction. */
export async function undoChanges(
  site: Site,
  caller: Caller,
  given: Selection,
  options: UndoOptions,
): Promise<UndoOutcome> {
  const selection = await settleSelection(site.db.background, given, options.wholeBulk ?? false);
  const plan = await planUndo(site.db.background, selection, caller.userId, site.clock());
  return writeAs(site, caller, {}, async (tx, { time, actorId, via }) => {
    const outcome: UndoOutcome = { selection, changes: [], skipped: [...plan.skipped] };
    await inChunks(plan.users, async (chunk) => {
      const found = await findUsers(tx, `id ${tx.dialect.anyOf}`, [chunk.map(({ user }) => user.id)]);
      const byId = new Map(found.map((user) => [user.id, user]));
      const users: UserUndo[] = [];
      for (const { user: then, steps } of chunk) {
        const user = byId.get(then.id);
        if (isUnchanged(then, user, time)) users.push({ user, steps });
        else outcome.skipped.push({ userId: then.id, email: then.email, reason: "Their status has changed just now." });
      }
      const before = users.map(({ user }) => snapshot(user.status, time));
      await takeSteps(tx, site, { source: "undo", actorId, via, time }, users, options);
      for (const [index, { user }] of users.entries()) {
        const after = snapshot(user.status, time);
        outcome.changes.push({ user, before: before[index] ?? after, after });
      }
    });
    return outcome;
  });
}
