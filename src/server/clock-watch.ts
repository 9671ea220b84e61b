import type { Log } from "../common/log.js";
import { CLOCK_LEEWAY, SECOND } from "../common/time.js";
import { resumeAfterClockJump } from "../targets/registry.js";
import type { Site } from "../users/site.js";
import { restoreLocksEndedEarly } from "../users/status/clock-jump.js";

/**
 * Gives a step to repeat. It compares the clock with one that cannot be set, and warns of a jump. After a jump back, and
 * at the start, it restores the timed locks that ended only because the clock was ahead, and the
 * work that was put off by it.
 */
export function watchClock(site: Site, log: Log): () => Promise<void> {
  const offset = (): number => site.clock() - performance.now();
  let lastOffset = offset();
  let mustRestore = true;
  return async () => {
    const jump = offset() - lastOffset;
    lastOffset += jump;
    if (Math.abs(jump) > CLOCK_LEEWAY) {
      log.warn({ seconds: Math.round(jump / SECOND) }, "The clock has jumped");
      mustRestore ||= jump < 0;
    }
    if (!mustRestore) return;
    for (const userId of await restoreLocksEndedEarly(site))
      log.warn({ userId }, "A timed lock ended while the clock was ahead, and is restored");
    await resumeAfterClockJump(site.db, site.clock());
    mustRestore = false;
  };
}
