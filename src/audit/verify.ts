import type { Reader } from "../db/database.js";
import { type Head, readHead, seal } from "./chain.js";
import { readEventRows } from "./read.js";

export type Verdict = { whole: true; head: Head } | { whole: false; sequence: number; problem: string };

/**
 * Walks the chain from its first event. Whoever can write to the store can also cut the log and move the stored
 * head back; only a head that was saved elsewhere, given as `expected`, shows that.
 */
export async function verifyChain(reader: Reader, secret: string, expected?: Head): Promise<Verdict> {
  // Read first: a running server may append during the walk.
  const known = [await readHead(reader), ...(expected ? [expected] : [])];
  const broken = (sequence: number, problem: string): Verdict => ({ whole: false, sequence, problem });
  let head: Head = { sequence: 0, mac: "" };
  for (;;) {
    const rows = await readEventRows(reader, { after: head.sequence || undefined, count: 5000 });
    if (rows.length === 0) break;
    for (const row of rows) {
      const sequence = head.sequence + 1;
      if (row.sequence < sequence) return broken(row.sequence, "was inserted or renumbered");
      if (row.sequence > sequence) return broken(sequence, "was removed");
      if (row.mac !== seal(secret, head.mac, row)) return broken(sequence, "was edited or reordered");
      if (known.some((saved) => saved.sequence === sequence && saved.mac !== row.mac)) {
        return broken(sequence, "differs from the saved head: the log was cut at or before it, and written on");
      }
      head = { sequence, mac: row.mac };
    }
  }
  // No site is without events: its first admin is one.
  const cutShort = head.sequence === 0 || known.some((saved) => saved.sequence > head.sequence);
  return cutShort ? broken(head.sequence + 1, "was removed: the log is cut short") : { whole: true, head };
}
