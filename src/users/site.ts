import type { AuditLog } from "../audit/log.js";
import type { Clock } from "../common/time.js";
import type { Announcing } from "../db/announcing.js";
import type { Database } from "../db/database.js";
import type { SiteSettings } from "../settings/settings.js";
import type { User } from "./user.js";

/** A change that affects a user's accounts in other systems. `user` is as they are afterwards. */
export interface UserChange {
  /** `sync` repeats the present status. At `targets`, `released` ends the holds, and with `links` a link has changed. */
  what: "status" | "sync" | "address" | "released" | "links" | "deleted";
  user: User;
  time: number;
  /** Part of a change of many users. */
  bulk?: boolean;
  /** The blocks are to outlast the lock or disable. */
  holdBlocks?: boolean;
  /** For an undo: the holds that began at this time or later end. */
  endHoldsSince?: number;
  targets?: string[];
  /** Linked accounts that the receipts are to remember at once. */
  links?: LinkedAccount[];
}

export interface LinkedAccount {
  target: string;
  account_id: string;
  /** The target's place when the link was made. */
  place: string;
  name: string;
  location: string | null;
}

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
  /** Takes news for the targets, in the transaction that makes it. */
  userChanges: Announcing<UserChange>;
}
