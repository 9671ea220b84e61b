import type { Log } from "../common/log.js";
import { SECOND } from "../common/time.js";
import type { Site } from "../users/site.js";
import type { Bearer } from "./bearer.js";
import type { Session } from "./check.js";

/** A last use is stored no more often than this. */
const PRECISION = 30 * SECOND;
/** Uses gather for this long, so that a busy node commits a few times a second and not for each. */
const GATHER_MS = 100;

/** Records when sessions and tokens were last used, in the background: a session check never waits for the writer. */
export class SessionActivity {
  private readonly uses = { sessions: new Map<string, number>(), api_tokens: new Map<string, number>() };
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly site: Site,
    private readonly log: Log,
  ) {}

  note(session: Session): void {
    session.times.last_used_at = this.gather(this.uses.sessions, session.id, session.times.last_used_at);
  }

  noteToken({ id, lastUsedAt }: Bearer): void {
    this.gather(this.uses.api_tokens, id, lastUsedAt);
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const [table, uses] of Object.entries(this.uses)) {
      if (uses.size === 0) continue;
      const rows = Array.from(uses, ([id, last_used_at]) => ({ id, last_used_at }));
      uses.clear();
      try {
        await this.site.db.write((tx) => tx.updateRows(table, rows));
      } catch (error) {
        this.log.warn({ err: error }, "Could not record the use of sessions");
      }
    }
  }

  /** Returns the last use as it will be stored. */
  private gather(uses: Map<string, number>, id: string, stored: number): number {
    const now = this.site.clock();
    if (now - stored < PRECISION) return stored;
    uses.set(id, now);
    this.timer ??= setTimeout(() => void this.flush(), GATHER_MS);
    return now;
  }
}
