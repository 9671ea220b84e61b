import type { AuditLog } from "../audit/log.js";
import type { Clock } from "../common/time.js";
import type { Announcing } from "../db/announcing.js";
import type { Database } from "../db/database.js";
import type { SiteSettings } from "../settings/settings.js";
import type { User } from "./user.js";

/** A change that affects a user's accounts in other systems. `user` is as they are afterwards. */
export type UserChange = { user: User; time: number } & (
  | {
      what: "status";
      /** Part of a change of many users. */
      bulk: boolean;
      /** The request was a disable, also if the user was disabled already. */
      disables: boolean;
      /** The blocks are to outlast the lock or disable. */
      holdBlocks?: boolean;
      /** For an undo: the holds that began at this time or later end. */
      endHoldsSince?: number;
    }
  | {
      /** The address that a lock goes by may have changed. */
      what: "address";
      /** An admin has put an address back that the user had until this time. */
      takenBackSince?: number;
    }
  /** It repeats the present status at these targets. */
  | { what: "sync"; targets: string[]; bulk: boolean }
  /** The holds at these targets end. */
  | { what: "released"; targets: string[] }
  /** With `added` they have become an activated user. `renamed` is about their first and last name. */
  | { what: "added" | "renamed" | "deleted" }
);

/** An open store, with what every operation on it needs. */
export interface Site {
  db: Database;
  tenant: string;
  secret: string;
  clock: Clock;
  /** The address domains whose users may log in through the provider. */
  ssoDomains: readonly string[];
  audit: AuditLog;
  settings: SiteSettings;
  /** Tells the targets of a change, in the transaction that makes it. */
  userChanges: Announcing<UserChange>;
}
