import { availableParallelism } from "node:os";
import { invalid, TooManyRequests } from "../../api/faults.js";

/** Someone who is not logged in, and asks for a hash to be computed. */
export interface Asker {
  /** Whether they have stopped waiting for the answer. */
  isGone(): boolean;
  /** They are on a known device. The caller must then let each user ask for only one hash at a time. */
  known?: boolean;
}

interface Waiting {
  asker?: Asker;
  start(): void;
  drop(reason: Error): void;
}

/** This many waiting hashes are a few seconds of work. */
const MOST_WAITING = 128;

// A flood of logins must leave a core for session checks, and one of Node's four threads for files and DNS.
let freeSlots = Math.max(1, Math.min(3, availableParallelism() - 1));

/** Strangers have one queue, and known users another. The queues take turns, so neither can starve the other. */
const strangers: Waiting[] = [];
const known: Waiting[] = [];
let lines = [known, strangers];

function dropThoseGone(line: Waiting[]): void {
  for (const waiting of line.filter(({ asker }) => asker?.isGone())) {
    line.splice(line.indexOf(waiting), 1);
    waiting.drop(invalid("The connection closed before the password was checked."));
  }
}

function waitForSlot(asker: Asker | undefined): Promise<void> {
  const line = asker && !asker.known ? strangers : known;
  dropThoseGone(line);
  if (line === strangers && line.length >= MOST_WAITING) throw new TooManyRequests("Too many logins are waiting.", 2);
  return new Promise((start, drop) => line.push({ asker, start, drop }));
}

function passSlotOn(): void {
  lines = lines.toReversed();
  lines.forEach(dropThoseGone);
  const next = lines.find((line) => line.length > 0)?.shift();
  if (next) next.start();
  else freeSlots++;
}

/** Without an asker the work is for someone logged in, or a command, and is never refused. */
export async function inTurn<T>(work: () => Promise<T>, asker?: Asker): Promise<T> {
  if (freeSlots > 0) freeSlots--;
  else await waitForSlot(asker);
  try {
    return await work();
  } finally {
    passSlotOn();
  }
}
