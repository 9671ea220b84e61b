import type { HttpProxy } from "../../common/http-client.js";
import type { Fields } from "./fields.js";

/** The attributes that make a block, by name. An empty value is an absent attribute. */
export type BlockAttributes = Record<string, string>;

export interface RemoteRef {
  /** Stays the same when the account is renamed. */
  id: string;
  /** Where the account was last seen, if the ID does not say. */
  location?: string;
}

export interface PersonNames {
  firstName?: string;
  lastName?: string;
  displayName?: string;
}

/** An account as the target has just shown it. */
export interface RemoteAccount extends RemoteRef {
  /** What that system's admin knows the account by: a DN, or a login name. */
  name: string;
  /** Where it differs from `name`. */
  loginName?: string;
  /** The main address comes first. */
  addresses: string[];
  /** The person's names. Only a list needs them. */
  person?: PersonNames;
  /** `partly-blocked` has only some of the attributes of a block. With `unknown` the target did not say. */
  state: "open" | "partly-blocked" | "blocked" | "unknown";
  /** With `partly-blocked`: the attributes that it has are not known to stop a login. */
  mayLogIn?: boolean;
  blockAttributes: BlockAttributes;
  /** What must be written to block it. Empty if it is blocked. */
  attributesToSet: BlockAttributes;
  isServiceAccount?: boolean;
  /** The target says that the account has no password. */
  hasNoPassword?: boolean;
  /** A sign that the block does not stop a login, with how to fix it. */
  warning?: string;
  /** The same, but it counts only once a block of this account has been found undone. */
  warningAfterDrift?: string;
}

export interface AccountPage {
  accounts: RemoteAccount[];
  /** Asks for the following page. Absent on the last one. */
  next?: string;
}

/** Talks to one system, and knows nothing of the store. Its errors hold no secret. */
export interface Driver {
  /** How many users may be under way at once. */
  concurrency: number;
  /** All accounts that may have one of these spellings of an address. Throws if the answer may be incomplete. */
  find(spellings: string[]): Promise<RemoteAccount[]>;
  /** Undefined if the target no longer shows the account. */
  read(account: RemoteRef): Promise<RemoteAccount | undefined>;
  /** Blocks or restores, by setting these attributes and nothing else. */
  write(account: RemoteAccount, blockAttributes: BlockAttributes): Promise<void>;
  /** Logs in and searches, without writing. Resolves to warnings about what limits the proof there. */
  probe(): Promise<string[]>;
  /** Looks, without changing anything, for faults that would make a block fail or have no effect. Each text has the cure. */
  setupFaults?(): Promise<string[]>;
  /** One page of all accounts. Throws if the list may be incomplete. After a request to wait, the same page is asked again. */
  list(next?: string): Promise<AccountPage>;
  /** `ended` was read back, and `requested` only accepted. */
  endSessions?(account: RemoteAccount): Promise<"ended" | "requested" | "unsupported">;
  /** Whether the password is accepted, at the target or at one of its replicas. */
  tryLogin?(account: RemoteAccount, password: string, replica?: string): Promise<boolean | "unsupported">;
  /** Opens the connection, or keeps it open, so that the next lock need not wait for that. */
  keepWarm?(): Promise<unknown>;
  /** Fails the requests under way. */
  close(): void;
}

/** What a kind makes of its own fields. */
export interface Setup {
  /** Names the system. At another system the same ID may be another account. */
  systemId: string[];
  /** Says how an address is matched. When it changes, accounts are matched anew. */
  match: string;
  /** Where a drill's login must fail too. */
  replicas?: { urls: string[]; waitSeconds: number };
  openDriver(): Driver;
}

/** A kind of target. The file `kinds/TYPE.ts` exports one as `kind`. */
export interface Kind {
  title: string;
  /** Some of these systems stop showing an account once it is blocked. */
  hidesAccounts?: boolean;
  /** Its IDs are unique in the world, so the same ID at another URL is the same account. */
  hasGlobalIds?: boolean;
  /** Only a search tells there that an entry has no password, and so is no login. */
  hasAddressCards?: boolean;
  /** Gives the same text for all spellings of an account's name. */
  nameKey?(name: string): string;
  /** Reads the kind's own fields of a target, and of its `drill` if it has one. */
  configure(fields: Fields, drill: Fields | undefined, proxy: HttpProxy | undefined): Setup;
}
