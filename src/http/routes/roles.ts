import { GrantRoleRequest, Role, RolesQuery, SITE_ADMIN, UserRoles } from "../../api/users.js";
import { businessId, isBusinessId } from "../../users/identity.js";
import { findAdmins, requireUser } from "../../users/queries.js";
import { grantSiteAdmin, revokeSiteAdmin } from "../../users/roles.js";
import type { Site } from "../../users/site.js";
import type { User } from "../../users/user.js";
import { answers, type Route, route } from "../route.js";
import { readUserId } from "../user-id.js";

function toRole(site: Site, members: User[]): Role {
  return {
    roleName: SITE_ADMIN,
    resourceID: businessId(site.tenant),
    users: members.map(({ id }) => ({ userID: id })),
  };
}

const role = { path: `/api/roles/{BusinessID}/${SITE_ADMIN}`, access: "admin", answer: answers.json(Role) } as const;

export const roleRoutes: Route[] = [
  route({
    id: "getUserRoles",
    summary: "List a user's roles",
    description: "The one role is on the business, so any other ResourceID gives an empty list.",
    method: "GET",
    path: "/api/users/{UserID}/roles",
    access: "self",
    query: RolesQuery,
    answer: answers.json(UserRoles),
    async handle({ site, userId, query }): Promise<UserRoles> {
      const { siteAdmin } = await requireUser(site.db, userId);
      const onBusiness = !query.ResourceID || isBusinessId(query.ResourceID, site.tenant);
      return { RoleName: siteAdmin && onBusiness ? [SITE_ADMIN] : [] };
    },
  }),
  route({
    ...role,
    id: "listSiteAdmins",
    summary: "List the Site Admins",
    method: "GET",
    handle: async ({ site }) => toRole(site, await findAdmins(site.db)),
  }),
  route({
    ...role,
    id: "grantSiteAdmin",
    summary: "Make users Site Admins",
    description: "Adds to the role's members; it removes none.",
    method: "PUT",
    fresh: "sensitive",
    body: GrantRoleRequest,
    faults: ["user-not-found", "not-registered"],
    async handle({ site, caller, body }) {
      const userIds = body.users.map(({ userID }) => readUserId(userID, site.tenant));
      return toRole(site, await grantSiteAdmin(site, caller, userIds));
    },
  }),
  route({
    ...role,
    id: "revokeSiteAdmin",
    summary: "Take the Site Admin role from a user",
    method: "DELETE",
    path: `${role.path}/{UserID}`,
    faults: ["last-admin"],
    handle: async ({ site, caller, userId }) => toRole(site, await revokeSiteAdmin(site, caller, userId)),
  }),
];
