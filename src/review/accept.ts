import { Fault, invalid } from "../api/faults.js";
import type { Review } from "../api/review.js";
import type { Reader } from "../db/database.js";
import { acceptAddress } from "../users/addresses.js";
import { type Caller, requireFreshLogin, writeAs } from "../users/caller.js";
import type { Site } from "../users/site.js";
import { examine, review, USUAL_PERIOD } from "./review.js";

const WAY_OUT = "Ask another Site Admin, or run lockkeeper admin recover for your account on the server.";

function refuseSuspect(isOwnAccount: boolean): Fault {
  return isOwnAccount
    ? new Fault("own-account", `You cannot accept the findings of your own account. ${WAY_OUT}`)
    : new Fault(
        "not-permitted",
        `This account could have taken over yours, so you cannot accept its findings. ${WAY_OUT}`,
      );
}

async function timeOfEvent(reader: Reader, sequence: number): Promise<number> {
  const row = await reader.get<{ time: number }>("SELECT time FROM audit_events WHERE sequence = ?", [sequence]);
  return row?.time ?? Number.POSITIVE_INFINITY;
}

/** Marks findings as checked. One that has ended already is passed over. Resolves to the review that is left. */
export async function acceptFindings(site: Site, caller: Caller, userId: string, sequences: number[]): Promise<Review> {
  const reader = site.db.background;
  const now = site.clock();
  const usual = { userId, callerId: caller.userId, since: now - USUAL_PERIOD, now };
  // Outside the transaction, so that no lock waits for it. Every later review judges the caller again.
  const since = Math.min(usual.since, await timeOfEvent(reader, Math.min(...sequences)));
  const { replay, open } = await examine(reader, { ...usual, since });
  const isSuspect = async (): Promise<boolean> =>
    (since === usual.since ? replay : (await examine(reader, usual)).replay).isSuspect(caller.userId, now);
  if (await isSuspect()) throw refuseSuspect(caller.userId === userId);
  const accepted = open.filter(({ event }) => sequences.includes(event.Sequence)).reverse();
  const isOpen = (sequence: number): boolean => accepted.some(({ event }) => event.Sequence === sequence);
  const unknown = sequences.find((sequence) => !isOpen(sequence) && !replay.knows(sequence));
  if (unknown !== undefined) throw invalid(`Sequences: the event ${unknown} is not a finding of this user's review.`);
  await writeAs(site, caller, {}, async (tx, origin, callerState) => {
    requireFreshLogin(callerState, origin.time);
    if (accepted.length === 0) return;
    for (const { kind, event } of accepted) {
      if (kind === "address-changed") await acceptAddress(tx, site, origin, event.UserID ?? "", event.Sequence);
    }
    const after = { Sequences: accepted.map(({ event }) => event.Sequence).join() };
    site.audit.append(tx, origin, { type: "review.accepted", userId, after });
  });
  return review(reader, usual);
}
