import type { AuditLog } from "../audit/log.js";
import type { Clock } from "../common/time.js";
import type { Database } from "../db/database.js";
import type { SiteSettings } from "../settings/settings.js";

/** An open store, with what every operation on it needs. */
export interface Site {
  db: Database;
  tenant: string;
  secret: string;
  clock: Clock;
  audit: AuditLog;
  settings: SiteSettings;
}
