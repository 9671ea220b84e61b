import type { Log } from "../common/log.js";
import type { Config } from "../config/config.js";
import type { Provider } from "../login/sso/provider.js";
import type { SessionActivity } from "../sessions/activity.js";
import type { SharedSessionReads } from "../sessions/live-rows.js";
import type { Target } from "../targets/target.js";
import type { Site } from "../users/site.js";
import type { Cookies } from "./cookies.js";
import type { Metrics } from "./metrics.js";

/** What routes work with. */
export interface Services {
  site: Site;
  config: Config;
  targets: readonly Target[];
  log: Log;
  cookies: Cookies;
  sessionReads: SharedSessionReads;
  activity: SessionActivity;
  /** Absent without single sign-on. */
  provider?: Provider;
  /** Absent without a metrics token. */
  metrics?: Metrics;
  /** Known once the server listens. */
  publicUrl(): string;
}
