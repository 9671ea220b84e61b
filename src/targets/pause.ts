import { type Clock, MINUTE } from "../common/time.js";

interface Period {
  /** When the target last asked for it, or was last tried in spite of it. */
  since: number;
  until: number;
}

/** The time for which a target has asked us to stay away. What is urgent is tried once a minute all the same. */
export class Pause {
  private period: Period | undefined;

  constructor(private readonly clock: Clock) {}

  /** Undefined if there is none. It also ends when the clock is set back. */
  current(): Period | undefined {
    const now = this.clock();
    return this.period && now >= this.period.since && now < this.period.until ? this.period : undefined;
  }

  allows(isUrgent: boolean): boolean {
    const period = this.current();
    return !period || (isUrgent && this.clock() >= period.since + MINUTE);
  }

  /** A probe passes `keepsTurn`, so that it takes no turn away from a lock. */
  extend(milliseconds: number, { keepsTurn = false } = {}): void {
    if (milliseconds === 0) return;
    const [now, period] = [this.clock(), this.current()];
    this.period = {
      since: keepsTurn && period ? period.since : now,
      until: Math.max(period?.until ?? 0, now + milliseconds),
    };
  }

  /** A lock that has worked during the pause ends it, unless the target has asked for another meanwhile. */
  noteTry(during: Period, hasWorked: boolean): void {
    if (this.period === during) this.period = hasWorked ? undefined : { ...during, since: this.clock() };
  }
}
