import type { Log } from "../common/log.js";
import type { Asker } from "../users/passwords/queue.js";

/** The client that is trying to log in. */
export interface Visitor extends Asker {
  address: string;
  userAgent: string;
  /** The auth tokens that a browser holds. It is about to forget them, so their sessions end. */
  replaces: readonly string[];
  /** The value of its device cookie. */
  deviceToken?: string;
  log: Log;
}
