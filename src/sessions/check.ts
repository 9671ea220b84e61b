import { fullName } from "../accounts/account.js";
import type { Caller, Standing } from "../accounts/caller.js";
import type { Site } from "../accounts/site.js";
import { Fault } from "../api/faults.js";
import type { Reader } from "../db/database.js";
import { idleEnd, type LoginPolicy, type SessionTimes } from "./lifetime.js";
import { sessionIdOf } from "./tokens.js";

interface SessionRow extends SessionTimes {
  user_id: string;
  site_admin: number;
  must_change_password: number;
  email: string;
  first_name: string;
  last_name: string;
}

// The epoch alone ends sessions. The status is checked too, in case the store was changed by other means.
const LIVE_SESSION = `
  SELECT s.user_id, s.created_at, s.last_used_at, s.expires_at,
    u.site_admin, u.must_change_password, u.email, u.first_name, u.last_name
  FROM sessions s JOIN users u ON u.id = s.user_id
  WHERE s.id = ? AND s.epoch = u.epoch AND u.state = 'registered' AND u.disabled = 0
    AND (u.locked = 0 OR u.locked_until <= ?)`;

export function loginRequired(): Fault {
  return new Fault(
    "login-required",
    "There is no live session: the login cookie is missing, or the session has ended. Log in with POST /api/login.",
  );
}

/** A session that was live when it was read. It serves one request: nothing of it is cached. */
export class Session implements Caller, Standing {
  readonly userId: string;
  readonly siteAdmin: boolean;
  readonly mustChangePassword: boolean;
  readonly email: string;
  readonly name: string;
  readonly times: SessionTimes;

  private constructor(
    private readonly site: Site,
    readonly policy: LoginPolicy,
    readonly token: string,
    readonly id: string,
    row: SessionRow,
  ) {
    this.userId = row.user_id;
    this.siteAdmin = row.site_admin === 1;
    this.mustChangePassword = row.must_change_password !== 0;
    this.email = row.email;
    this.name = fullName({ firstName: row.first_name, lastName: row.last_name });
    this.times = row;
  }

  /** One indexed read of the session and its user. */
  static async find(site: Site, reader: Reader, token: string, policy: LoginPolicy): Promise<Session | undefined> {
    const id = sessionIdOf(token);
    const now = site.clock();
    const row = await reader.get<SessionRow>(LIVE_SESSION, [id, now]);
    return row && now < idleEnd(row, policy) ? new Session(site, policy, token, id, row) : undefined;
  }

  async confirm(reader: Reader): Promise<Standing> {
    const session = await Session.find(this.site, reader, this.token, this.policy);
    if (!session) throw loginRequired();
    return session;
  }
}
