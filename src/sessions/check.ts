import { Fault } from "../api/faults.js";
import type { PendingTask } from "../api/login.js";
import type { Reader } from "../db/database.js";
import type { Caller, CallerState } from "../users/caller.js";
import type { Site } from "../users/site.js";
import { fullName } from "../users/user.js";
import { isLive, type LoginPolicy, type SessionTimes } from "./lifetime.js";
import { pendingTasksOf, readLiveRow, type SessionRow, type SharedSessionReads } from "./live-rows.js";
import { publicIdOf, sessionIdOf } from "./tokens.js";

export function loginRequired(): Fault {
  return new Fault(
    "login-required",
    "There is no live session: the login cookie is missing, or the session has ended. Log in with POST /api/login.",
  );
}

/** A session that was live when it was read. It serves one request: nothing of it is cached. */
export class Session implements Caller, CallerState {
  readonly id: string;
  readonly userId: string;
  readonly siteAdmin: boolean;
  readonly pendingTasks: PendingTask[];
  readonly loggedInAt: number;
  readonly createdAt: number;
  readonly mayOnlyLock: boolean = false;
  readonly email: string;
  readonly name: string;
  readonly times: SessionTimes;

  private constructor(
    private readonly site: Site,
    readonly policy: LoginPolicy,
    readonly token: string,
    row: SessionRow,
  ) {
    this.id = row.id;
    this.userId = row.user_id;
    this.siteAdmin = row.site_admin === 1;
    this.pendingTasks = pendingTasksOf(row);
    this.loggedInAt = row.sso_auth_time ?? row.created_at;
    this.createdAt = row.created_at;
    this.email = row.email;
    this.name = fullName({ firstName: row.first_name, lastName: row.last_name });
    this.times = row;
  }

  get publicId(): string {
    return publicIdOf(this.id);
  }

  static async find(site: Site, reads: SharedSessionReads, token: string): Promise<Session | undefined> {
    const policy = (await site.settings.current()).loginpolicy;
    const row = await reads.read(sessionIdOf(token));
    return row && isLive(row, policy, site.clock()) ? new Session(site, policy, token, row) : undefined;
  }

  async confirm(reader: Reader): Promise<CallerState> {
    const now = this.site.clock();
    const row = await readLiveRow(reader, this.id, now);
    if (!row || !isLive(row, this.policy, now)) throw loginRequired();
    return new Session(this.site, this.policy, this.token, row);
  }
}
