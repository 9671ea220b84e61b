import type { Role, UserRoles } from "../api/users.js";
import type { Transport } from "./transport.js";
import { userPath } from "./users.js";

/** The Site Admin role. Its methods resolve to the UserIDs of all its members. */
export class Admins {
  constructor(private readonly transport: Transport) {}

  list(): Promise<string[]> {
    return this.members("GET");
  }

  grant(userId: string): Promise<string[]> {
    return this.members("PUT", "", { users: [{ userID: userId }] });
  }

  revoke(userId: string): Promise<string[]> {
    return this.members("DELETE", `/${encodeURIComponent(userId)}`);
  }

  /** Unlike `list`, this works for one's own user without the role. */
  async includes(userId: string): Promise<boolean> {
    return (await this.transport.call<UserRoles>("GET", userPath(userId, "/roles"))).RoleName.includes("SiteAdmin");
  }

  private async members(method: string, rest = "", json?: object): Promise<string[]> {
    const path = `/api/roles/tenantbusiness.${await this.transport.tenant()}/SiteAdmin${rest}`;
    return (await this.transport.call<Role>(method, path, { json })).users.map((member) => member.userID);
  }
}
