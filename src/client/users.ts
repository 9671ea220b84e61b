import type { LoginList, LoginRecord } from "../api/login.js";
import type { Review } from "../api/review.js";
import type { SearchItem, SearchQuery, SearchResponse, StatusFilter } from "../api/search.js";
import type {
  BulkResult,
  BulkStatusResponse,
  ChangeUserStatusRequest,
  FormerAddressOwner,
  UndoResponse,
} from "../api/status.js";
import type {
  AddedUser,
  AddUserRequest,
  ChangePasswordRequest,
  SessionInfo,
  SessionList,
  UpdateUserRequest,
  User,
} from "../api/users.js";
import type { Transport } from "./transport.js";

export type StatusName = "locked" | "unlocked" | "disabled" | "enabled";

export interface StatusOptions {
  /** Kept in the audit log. */
  reason?: string;
  /** With `locked`: when the lock ends by itself. */
  until?: Date;
  /** With `disabled`: when it is to take effect. */
  at?: Date;
  /** With `locked` or `disabled`: the password stops working in Lockkeeper. */
  revokePassword?: boolean;
  /** With `locked` or `disabled`: the blocks at targets stay after the unlock, until `targets.release`. */
  holdBlocks?: boolean;
  /** With `locked`: keeps a present lock's end if that is later, or none. */
  keepLonger?: boolean;
}

export interface BulkOptions extends StatusOptions {
  dryRun?: boolean;
  /** With this callback, users who do not exist are left out, and it is called with them. */
  onUnknown?(users: string[]): void;
  /** Is told of other users who had one of the given addresses lately. They are not changed for it. */
  onFormerOwners?(owners: FormerAddressOwner[]): void;
  /** With `onUnknown`: is told of the users whose account at a target has an unknown address. They are not changed. */
  onAccountOwners?(owners: FormerAddressOwner[]): void;
  /** Is told the range of the audit log that `undo` takes. */
  onLogged?(range: UndoRange): void;
}

export interface UndoRange {
  /** The first and the last Sequence. */
  from: number;
  to: number;
  /** Only the changes by this SessionID or TokenID. */
  via?: string;
  /** Widens the range to the whole bulk change that `from` is part of. */
  wholeBulk?: boolean;
}

export interface SearchOptions {
  /** Words that start the address or a name, or a UserID. */
  text?: string;
  status?: StatusFilter;
  sortBy?: "updated" | "alphabetical";
  sort?: "asc" | "desc";
  start?: number;
  count?: number;
}

export interface SearchPage {
  total: number;
  items: SearchItem[];
}

export function userPath(userId: string, rest = ""): string {
  return `/api/users/${encodeURIComponent(userId)}${rest}`;
}

function statusRequest(status: StatusName, options: StatusOptions): ChangeUserStatusRequest {
  return {
    UserStatus: `com.soa.user.status.${status}`,
    Comments: options.reason,
    LockExpirationDate: options.until?.toISOString(),
    DisableDate: options.at?.toISOString(),
    RevokePassword: options.revokePassword || undefined,
    HoldBlocks: options.holdBlocks || undefined,
    KeepLongerLock: options.keepLonger || undefined,
  };
}

export class Users {
  constructor(private readonly transport: Transport) {}

  get(userId: string): Promise<User> {
    return this.transport.call("GET", userPath(userId));
  }

  add(user: AddUserRequest): Promise<AddedUser> {
    return this.transport.call("POST", "/api/users", { json: user });
  }

  async update(userId: string, fields: UpdateUserRequest): Promise<void> {
    await this.transport.send("PUT", userPath(userId), { json: fields });
  }

  async delete(userId: string): Promise<void> {
    await this.transport.send("DELETE", userPath(userId));
  }

  async changePassword(userId: string, request: ChangePasswordRequest): Promise<void> {
    await this.transport.send("PUT", userPath(userId, "/password"), { json: request });
  }

  setStatus(userId: string, status: StatusName, options: StatusOptions = {}): Promise<User> {
    return this.transport.call("PUT", userPath(userId, "/status"), { json: statusRequest(status, options) });
  }

  /** Changes up to 10,000 users, named by UserID or address: all of them or none. */
  async setStatusOfMany(users: string[], status: StatusName, options: BulkOptions = {}): Promise<BulkResult[]> {
    const SkipUnknown = options.onUnknown && true;
    const json = { ...statusRequest(status, options), Users: users, DryRun: options.dryRun, SkipUnknown };
    const {
      Results,
      Unknown = [],
      FormerOwners,
      AccountOwners,
      From,
      To,
    } = await this.transport.call<BulkStatusResponse>("POST", "/api/users/status", {
      json,
    });
    options.onUnknown?.(Unknown);
    if (FormerOwners) options.onFormerOwners?.(FormerOwners);
    if (AccountOwners) options.onAccountOwners?.(AccountOwners);
    if (From !== undefined && To !== undefined) options.onLogged?.({ from: From, to: To });
    return Results;
  }

  /** Gives each user the status that they had before the locks, disables and schedules in a range of the audit log. */
  undo(
    { from, to, via, wholeBulk }: UndoRange,
    options: { reason?: string; dryRun?: boolean } = {},
  ): Promise<UndoResponse> {
    const json = {
      From: from,
      To: to,
      Via: via,
      WholeBulk: wholeBulk,
      DryRun: options.dryRun,
      Comments: options.reason,
    };
    return this.transport.call("POST", "/api/users/status/undo", { json });
  }

  cancelSchedule(userId: string): Promise<User> {
    return this.transport.call("DELETE", userPath(userId, "/schedule"));
  }

  activate(userId: string, reason?: string): Promise<User> {
    const json = { SignupState: "registered", Comments: reason };
    return this.transport.call("PUT", userPath(userId, "/registration/state"), { json });
  }

  async sessions(userId: string): Promise<SessionInfo[]> {
    return (await this.transport.call<SessionList>("GET", userPath(userId, "/sessions"))).Sessions;
  }

  /** Newest first. */
  async logins(userId: string): Promise<LoginRecord[]> {
    return (await this.transport.call<LoginList>("GET", userPath(userId, "/logins"))).Logins;
  }

  /** The changes by or to the user that could let an intruder back in. It covers 30 days, unless `since` is given. */
  review(userId: string, since?: Date): Promise<Review> {
    return this.transport.call("GET", userPath(userId, "/review"), { query: { since: since?.toISOString() } });
  }

  /** Takes findings off the user's review, by the Sequence of their events. Needs a login from the last 10 minutes. */
  acceptFindings(userId: string, sequences: number[]): Promise<Review> {
    return this.transport.call("POST", userPath(userId, "/review/accept"), { json: { Sequences: sequences } });
  }

  /** After a lock or a disable, lets logins count again at a provider that cannot show that they are new. */
  allowSsoLogin(userId: string): Promise<User> {
    return this.transport.call("POST", userPath(userId, "/ssologin/allow"));
  }

  /** Ends the user's link to the company's provider. */
  unlink(userId: string): Promise<User> {
    return this.transport.call("DELETE", userPath(userId, "/ssolink"));
  }

  async endSessions(userId: string): Promise<void> {
    await this.transport.send("DELETE", userPath(userId, "/sessions"));
  }

  /** One page. */
  async search({ text, status, sortBy, ...paging }: SearchOptions = {}): Promise<SearchPage> {
    const q = ["type:user", status && `status:${status}`, text].filter(Boolean).join(" ");
    const query: SearchQuery = { q, sortBy: sortBy && `com.soa.sort.order.${sortBy}`, ...paging };
    const { channel } = await this.transport.call<SearchResponse>("GET", "/api/search", { query });
    return { total: channel.totalResults, items: channel.item };
  }

  /** Every match, fetched `count` at a time. By name unless told otherwise, an order that status changes leave alone. */
  async *searchAll(options: SearchOptions = {}): AsyncGenerator<SearchItem> {
    for (let start = options.start ?? 0; ; ) {
      const { total, items } = await this.search({ sortBy: "alphabetical", count: 500, ...options, start });
      yield* items;
      start += items.length;
      if (items.length === 0 || start >= total) return;
    }
  }
}
