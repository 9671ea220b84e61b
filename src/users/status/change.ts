import { Fault, type Refusal } from "../../api/faults.js";
import type { FormerAddressOwner } from "../../api/status.js";
import { inChunks } from "../../common/chunks.js";
import { emailKey } from "../../common/email.js";
import { plural, quote } from "../../common/text.js";
import type { Reader } from "../../db/database.js";
import { type FormerOwner, formerOwnersOf } from "../addresses.js";
import { admit, beyondLockScope, type Caller, writeAs } from "../caller.js";
import { parseUserId } from "../identity.js";
import { bestMatch, findUsers } from "../queries.js";
import type { Site } from "../site.js";
import { noSuchUserId, notRegistered, type User, userNotFound } from "../user.js";
import { applyStatus, requireAllowed } from "./apply.js";
import { planChange, type StatusChange } from "./plan.js";
import { type AdminAction, concernsSchedule, endsAccess, type StatusRequest } from "./rule.js";

export type AdminRequest = StatusRequest<AdminAction>;

export interface BulkOutcome {
  changes: StatusChange[];
  unknown: string[];
  /** For each given address, the users who had it lately. An intruder may have changed it to escape this very lock. */
  formerOwners: FormerAddressOwner[];
  /** For each address that no user has, the users whose account at a target has it as its main one. */
  accountOwners: FormerAddressOwner[];
  /** The first and the last Sequence that the change has logged. */
  logged: { from?: number; to?: number };
}

export interface BulkOptions {
  dryRun?: boolean;
  skipUnknown?: boolean;
  findAccountOwners(reader: Reader, addresses: string[]): Promise<FormerOwner[]>;
}

function shutsOut(request: AdminRequest): boolean {
  return endsAccess(request) || request.action === "scheduled";
}

/** A schedule remembers who set it. A `lock` token can only ever make a status stricter. */
function asRequestOf(caller: Caller, asked: AdminRequest): AdminRequest {
  const { schedule } = asked;
  const request = schedule
    ? { ...asked, schedule: { ...schedule, actorId: caller.userId, via: caller.publicId } }
    : asked;
  if (!caller.mayOnlyLock) return request;
  if (!shutsOut(request)) throw new Fault("not-permitted", "A token with the scope lock can only lock and disable.");
  return { ...request, keepStricter: true };
}

function refusal(caller: Caller, user: User, request: AdminRequest): Fault | undefined {
  const beyondScope = beyondLockScope(caller, user);
  if (beyondScope) return beyondScope;
  if (user.state !== "registered") return notRegistered(user);
  if (user.id === caller.userId && endsAccess(request)) {
    return new Fault("own-account", "You cannot lock or disable your own account. Ask another Site Admin.");
  }
  if (user.id === caller.userId && concernsSchedule(request)) {
    return new Fault("own-account", "You cannot set or cancel the date of your own disable. Ask another Site Admin.");
  }
  return undefined;
}

export async function changeStatus(site: Site, caller: Caller, userId: string, asked: AdminRequest): Promise<User> {
  const request = asRequestOf(caller, asked);
  const item = { caller: caller.publicId, request: JSON.stringify(request), userId };
  // Equal requests from this session or token may be batched with this one. Each user is changed or refused on their own.
  const outcomes = await site.db.writeBatched(item, async (tx, userIds) => {
    const { origin } = await admit(tx, site, caller, {});
    const found = await findUsers(tx, `id ${tx.dialect.anyOf}`, [userIds]);
    const byId = new Map(found.map((user) => [user.id, refusal(caller, user, request) ?? user]));
    const accepted = userIds.flatMap((id) => byId.get(id) ?? []).filter((one): one is User => !(one instanceof Fault));
    if (accepted.length === 0) return byId;
    for (const { user } of await applyStatus(tx, site, origin, accepted, request)) byId.set(user.id, user);
    return byId;
  });
  const outcome = outcomes.get(userId) ?? noSuchUserId(userId);
  if (outcome instanceof Fault) throw outcome;
  return outcome;
}

function unknownUser(reference: string, formerOwners: FormerOwner[], accountOwners: FormerOwner[]): Fault {
  const fault = userNotFound(reference);
  const hints = (owners: FormerOwner[], relation: string): string[] =>
    owners
      .filter(({ address }) => address === reference)
      .map(({ id, email }) => ` The user ${id} ${relation} ${quote(email)}.`);
  const all = [
    ...hints(formerOwners, "had this address, and now has"),
    ...hints(accountOwners, "has an account with this address, and here has"),
  ];
  return all.length > 0 ? new Fault(fault.code, fault.message + all.join("")) : fault;
}

function toOwner({ address, id, email }: FormerOwner): FormerAddressOwner {
  return { User: address, UserID: id, Email: email };
}

/** Changes all the users, named by UserID or address, or none. A user who is named twice is changed once. */
export function changeStatusInBulk(
  site: Site,
  caller: Caller,
  references: readonly string[],
  asked: AdminRequest,
  { dryRun, skipUnknown, findAccountOwners }: BulkOptions,
): Promise<BulkOutcome> {
  const request = asRequestOf(caller, asked);
  return writeAs(site, caller, {}, async (tx, origin) => {
    const accepted = new Map<string, User>();
    const refused: Refusal[] = [];
    const unknown: string[] = [];
    const [formerOwners, accountOwners]: [FormerAddressOwner[], FormerAddressOwner[]] = [[], []];
    await inChunks([...new Set(references)], async (chunk) => {
      const owners = await formerOwnersOf(tx, chunk, origin.time);
      const resolved = await resolve(tx, site.tenant, chunk, request);
      const nobodys = resolved.flatMap(([reference, user]) => (user ? [] : reference));
      const byAccount = nobodys.length === 0 ? [] : await findAccountOwners(tx, nobodys);
      formerOwners.push(...owners.map(toOwner));
      accountOwners.push(...byAccount.map(toOwner));
      for (const [User, user] of resolved) {
        const fault = user ? refusal(caller, user, request) : unknownUser(User, owners, byAccount);
        if (!user && skipUnknown) unknown.push(User);
        else if (fault) refused.push({ User, faultcode: fault.code, faultstring: fault.message });
        else if (user) accepted.set(user.id, user);
      }
    });
    if (refused.length > 0) {
      const message = `Nothing was changed, because the change was refused for ${plural(refused.length, "user")}.`;
      throw new Fault("bulk-refused", message, refused);
    }
    await requireAllowed(tx, origin, [...accepted.values()], request);
    const [changes, logged]: [StatusChange[], BulkOutcome["logged"]] = [[], {}];
    const onNumbered = (sequence: number): void => {
      logged.from ??= sequence;
      logged.to = sequence;
    };
    await inChunks([...accepted.values()], async (users) => {
      if (dryRun) changes.push(...users.map((user) => planChange(user, request, origin.time)));
      else changes.push(...(await applyStatus(tx, site, { ...origin, source: "bulk", onNumbered }, users, request)));
    });
    return { changes, unknown, formerOwners, accountOwners, logged };
  });
}

/** Format 1 let two users have one address in two spellings. A lock or disable covers both. An unlock or enable covers only the exact spelling. */
async function resolve(
  reader: Reader,
  tenant: string,
  references: string[],
  request: AdminRequest,
): Promise<[string, User | undefined][]> {
  const keyOf = (reference: string): string => parseUserId(reference, tenant) ?? emailKey(reference);
  const keys = references.map(keyOf);
  const { anyOf } = reader.dialect;
  const found = new Map<string, User[]>();
  for (const user of await findUsers(reader, `id ${anyOf} OR email_key ${anyOf}`, [keys, keys])) {
    for (const key of [user.id, emailKey(user.email)]) found.set(key, [...(found.get(key) ?? []), user]);
  }
  return references.flatMap((reference) => {
    const named = found.get(keyOf(reference)) ?? [];
    const meant = named.length > 1 && shutsOut(request) ? named : [bestMatch(named, reference)];
    return meant.map((user): [string, User | undefined] => [reference, user]);
  });
}
