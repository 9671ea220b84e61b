import { setImmediate as nextTurn } from "node:timers/promises";

const CHUNK_SIZE = 250;

/** Works through a long list, letting other requests in between its chunks. */
export async function inChunks<T>(items: readonly T[], work: (chunk: T[]) => Promise<void> | void): Promise<void> {
  for (let start = 0; start < items.length; start += CHUNK_SIZE) {
    if (start > 0) await nextTurn();
    await work(items.slice(start, start + CHUNK_SIZE));
  }
}
