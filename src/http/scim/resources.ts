import { LIMITS } from "../../api/limits.js";
import { formatDate } from "../../common/time.js";
import { isDisabled } from "../../users/status/rule.js";
import { fullName, type User } from "../../users/user.js";
import { USER_SCHEMA } from "./attributes.js";

const CORE = "urn:ietf:params:scim:schemas:core:2.0";

export function toResource(user: User, base: string, now: number): object {
  return {
    schemas: [USER_SCHEMA],
    id: user.id,
    externalId: user.externalId ?? undefined,
    userName: user.scimName ?? user.email,
    displayName: user.displayName ?? undefined,
    name: { givenName: user.firstName, familyName: user.lastName, formatted: fullName(user) },
    emails: [{ value: user.email, type: "work", primary: true }],
    title: user.title || undefined,
    active: !isDisabled(user.status, now),
    meta: {
      resourceType: "User",
      created: formatDate(user.createdAt),
      lastModified: formatDate(user.updatedAt),
      location: `${base}/Users/${user.id}`,
    },
  };
}

export function toList(Resources: object[], totalResults = Resources.length, startIndex = 1): object {
  const schemas = ["urn:ietf:params:scim:api:messages:2.0:ListResponse"];
  return { schemas, totalResults, startIndex, itemsPerPage: Resources.length, Resources };
}

export function serviceProviderConfig(base: string): object {
  return {
    schemas: [`${CORE}:ServiceProviderConfig`],
    patch: { supported: true },
    bulk: { supported: false, maxOperations: 0, maxPayloadSize: 0 },
    filter: { supported: true, maxResults: LIMITS.page },
    changePassword: { supported: false },
    sort: { supported: false },
    etag: { supported: false },
    authenticationSchemes: [
      { type: "oauthbearertoken", name: "API token", description: "A token with the scope scim." },
    ],
    meta: { resourceType: "ServiceProviderConfig", location: `${base}/ServiceProviderConfig` },
  };
}

export function userResourceType(base: string): object {
  const meta = { resourceType: "ResourceType", location: `${base}/ResourceTypes/User` };
  return { schemas: [`${CORE}:ResourceType`], id: "User", name: "User", endpoint: "/Users", schema: USER_SCHEMA, meta };
}

function attribute(name: string, more: object = {}): object {
  const usual = { multiValued: false, required: false, caseExact: false, mutability: "readWrite", returned: "default" };
  return { name, type: "string", ...usual, uniqueness: "none", ...more };
}

export function userSchema(base: string): object {
  const nameParts = [
    attribute("givenName"),
    attribute("familyName"),
    attribute("formatted", { mutability: "readOnly" }),
  ];
  const emailParts = [
    attribute("value", { required: true, uniqueness: "server" }),
    attribute("type"),
    attribute("primary", { type: "boolean" }),
  ];
  return {
    schemas: [`${CORE}:Schema`],
    id: USER_SCHEMA,
    name: "User",
    attributes: [
      attribute("userName", { required: true, uniqueness: "server" }),
      attribute("displayName"),
      attribute("name", { type: "complex", subAttributes: nameParts }),
      attribute("emails", {
        type: "complex",
        multiValued: true,
        required: true,
        description: "Each user needs one address. A POST may leave this out only if its userName is an address.",
        subAttributes: emailParts,
      }),
      attribute("title"),
      attribute("active", { type: "boolean" }),
    ],
    meta: { resourceType: "Schema", location: `${base}/Schemas/${USER_SCHEMA}` },
  };
}
