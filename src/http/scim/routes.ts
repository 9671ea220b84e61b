import { Fault } from "../../api/faults.js";
import { LIMITS } from "../../api/limits.js";
import { object } from "../../api/schema.js";
import { field } from "../../common/json.js";
import { requireActivatedUser, searchDirectoryUsers } from "../../provisioning/lookup.js";
import { type Changes, deprovision, type Outcome, provision, reprovision } from "../../provisioning/users.js";
import type { User } from "../../users/user.js";
import { respond } from "../responses.js";
import { answers, type Call, pathParameter, type Response, type Route, route } from "../route.js";
import { USER_SCHEMA } from "./attributes.js";
import { SCIM_BASE, ScimFault, scimResponse } from "./errors.js";
import { parseFilter } from "./filter.js";
import { readNewUser, readPatch, readResource } from "./read-changes.js";
import { serviceProviderConfig, toList, toResource, userResourceType, userSchema } from "./resources.js";
import { selectAttributes } from "./selection.js";

type ScimCall = Call<unknown, unknown, "scim">;

const NO_GROUPS = "Lockkeeper does not keep groups. Turn off the provisioning of groups in your directory.";
const SCIM_JSON = ["application/scim+json"];
const scim = { access: "scim", answer: answers.own({ 200: "Done." }, { 200: SCIM_JSON }) } as const;
const oneUser = { ...scim, path: `${SCIM_BASE}/Users/{UserID}` } as const;
const ScimUser = object({}, { title: "ScimUser", description: "A User, as in RFC 7643." });

function baseOf({ services }: ScimCall): string {
  return services.publicUrl() + SCIM_BASE;
}

function present(call: ScimCall, user: User): object {
  return selectAttributes(toResource(user, baseOf(call), call.services.site.clock()), call.request.query);
}

/** SCIM takes a number that is out of range for the nearest that is not. */
function pagingNumber({ request }: ScimCall, name: string, least: number, usual: number, most: number): number {
  const given = field(request.query, name) ?? String(usual);
  if (typeof given !== "string" || !/^-?\d+$/.test(given))
    throw new ScimFault("invalidValue", `${name} must be a number.`);
  return Math.min(Math.max(Number(given), least), most);
}

async function listUsers(call: ScimCall): Promise<Response> {
  const filter = field(call.request.query, "filter");
  const start = pagingNumber(call, "startIndex", 1, 1, 2 ** 31 - 1);
  const count = pagingNumber(call, "count", 0, 100, LIMITS.page);
  const { total, users } = await searchDirectoryUsers(
    call.site,
    filter === undefined ? [] : parseFilter(filter),
    start - 1,
    count,
  );
  return scimResponse(
    200,
    toList(
      users.map((user) => present(call, user)),
      total,
      start,
    ),
  );
}

/** Logs what an operator should know of an outcome, and throws its refusal. */
function report({ services: { log }, caller }: ScimCall, { user, leftOut, refusal }: Outcome): void {
  const userId = user.id;
  if (leftOut) log.warn({ userId, reason: leftOut }, "Part of a SCIM request was left out");
  if (userId === caller.userId && user.status.disabled) {
    log.warn({ userId }, "SCIM has disabled the owner of its own token, which ends provisioning");
  }
  if (refusal && user.directory.reassigned) log.warn({ userId, reason: refusal.message }, "A SCIM request was refused");
  if (refusal) throw refusal;
}

async function change(call: ScimCall, changes: Changes): Promise<Response> {
  const outcome = await reprovision(call.site, call.caller, call.userId, changes);
  report(call, outcome);
  return scimResponse(200, present(call, outcome.user));
}

function fixed(name: string, resource: (base: string) => object): Route {
  const handle = async (call: ScimCall): Promise<Response> => scimResponse(200, resource(baseOf(call)));
  return route({
    ...scim,
    id: `scimGet${name}`,
    summary: `Read SCIM's ${name}`,
    method: "GET",
    path: `${SCIM_BASE}/${name}`,
    handle,
  });
}

function fixedList(name: string, id: string, resource: (base: string) => object): Route[] {
  const one = route({
    ...scim,
    id: `scimGetOneOf${name}`,
    summary: `Read one of SCIM's ${name}`,
    method: "GET",
    path: `${SCIM_BASE}/${name}/{ID}`,
    faults: ["not-found"],
    async handle(call) {
      if (pathParameter(call.request, "ID").toLowerCase() !== id.toLowerCase())
        throw new Fault("not-found", `There is only ${id}.`);
      return scimResponse(200, resource(baseOf(call)));
    },
  });
  return [fixed(name, (base) => toList([resource(base)])), one];
}

export const scimRoutes: Route[] = [
  route({
    ...scim,
    id: "scimListUsers",
    summary: "List or find registered users",
    description: "Takes filter, startIndex, count, attributes and excludedAttributes.",
    method: "GET",
    path: `${SCIM_BASE}/Users`,
    faults: ["invalid-request"],
    handle: listUsers,
  }),
  route({
    ...scim,
    id: "scimCreateUser",
    summary: "Add a user, without a password",
    description: "If the userName is new, and a user whom no directory manages has the address, that user is adopted.",
    method: "POST",
    path: `${SCIM_BASE}/Users`,
    body: ScimUser,
    answer: answers.own({ 201: "Added. Location names the user." }, { 201: SCIM_JSON }),
    faults: ["email-taken"],
    async handle(call) {
      const outcome = await provision(call.site, call.caller, readNewUser(call.body));
      report(call, outcome);
      const { user } = outcome;
      call.headers.location = `${baseOf(call)}/Users/${user.id}`;
      return scimResponse(201, present(call, user));
    },
  }),
  route({
    ...oneUser,
    id: "scimGetUser",
    summary: "Read a user",
    method: "GET",
    handle: async (call) => scimResponse(200, present(call, await requireActivatedUser(call.site.db, call.userId))),
  }),
  route({
    ...oneUser,
    id: "scimReplaceUser",
    summary: "Replace a user",
    method: "PUT",
    body: ScimUser,
    faults: ["email-taken", "last-admin", "wrong-state"],
    handle: (call) => change(call, readResource(call.body)),
  }),
  route({
    ...oneUser,
    id: "scimPatchUser",
    summary: "Change a user",
    method: "PATCH",
    body: object({}, { title: "ScimPatch", description: "A PatchOp, as in RFC 7644." }),
    faults: ["email-taken", "last-admin", "wrong-state"],
    handle: (call) => change(call, readPatch(call.body)),
  }),
  route({
    ...oneUser,
    id: "scimDeleteUser",
    summary: "Disable a user, and delete them",
    description: "A user under an admin's lock is only disabled, with 409.",
    method: "DELETE",
    answer: answers.own({ 204: "Deleted." }),
    faults: ["last-admin", "wrong-state"],
    async handle(call) {
      report(call, await deprovision(call.site, call.caller, call.userId));
      return respond(204);
    },
  }),
  { ...fixed("Groups", () => toList([])), whyNoOtherMethod: NO_GROUPS },
  route({
    ...scim,
    summary: "Say that there is no such group",
    method: "ANY",
    path: `${SCIM_BASE}/Groups/{ID}`,
    handle: () => Promise.reject(new Fault("not-found", NO_GROUPS)),
  }),
  fixed("ServiceProviderConfig", serviceProviderConfig),
  ...fixedList("ResourceTypes", "User", userResourceType),
  ...fixedList("Schemas", USER_SCHEMA, userSchema),
];
