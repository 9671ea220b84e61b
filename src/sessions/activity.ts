import type { Site } from "../accounts/site.js";
import type { Log } from "../common/log.js";
import { SECOND } from "../common/time.js";
import type { Session } from "./check.js";

/** A session's last use is stored no more often than this. */
const PRECISION = 30 * SECOND;
/** Uses gather for this long, so that a busy node commits a few times a second and not for each. */
const GATHER_MS = 100;

/** Records when sessions were last used, in the background: a session check never waits for the writer. */
export class SessionActivity {
  private readonly uses = new Map<string, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly site: Site,
    private readonly log: Log,
  ) {}

  note(session: Session): void {
    const now = this.site.clock();
    if (now - session.times.last_used_at < PRECISION) return;
    session.times.last_used_at = now;
    this.uses.set(session.id, now);
    this.timer ??= setTimeout(() => void this.flush(), GATHER_MS);
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.uses.size === 0) return;
    const rows = Array.from(this.uses, ([id, last_used_at]) => ({ id, last_used_at }));
    this.uses.clear();
    try {
      await this.site.db.write((tx) => tx.updateRows("sessions", rows));
    } catch (error) {
      this.log.warn({ err: error }, "Could not record the use of sessions");
    }
  }
}
