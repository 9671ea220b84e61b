import { FAULTS, type FaultCode } from "../../api/faults.js";
import { type Access, type Route, scopesFor } from "../route.js";

/** Routes under the heading that the reference gives them. */
export type RouteGroups = Record<string, readonly Route[]>;

const WHO: Record<Access, string> = {
  anyone: "Open to anyone.",
  login: "For anyone logged in.",
  self: "For the user in the path, or a Site Admin.",
  own: "For the user in the path alone.",
  "own-admin": "For the user in the path, if they are a Site Admin.",
  admin: "For Site Admins.",
  scim: "For a token with the scope scim. Its faults come as SCIM's own errors.",
};

export function whoMayCall(route: Route): string {
  const scopes = route.access === "scim" ? [] : scopesFor(route);
  if (route.fresh === "always" || route.fresh === "enrolment")
    return `${WHO[route.access]} Needs a login from the last 10 minutes.`;
  if (route.fresh === "sensitive")
    return `${WHO[route.access]} With RequireFreshLogin, needs a login from the last 10 minutes.`;
  return `${WHO[route.access]}${scopes.length > 0 ? ` Or a token with the scope ${scopes.join(" or ")}.` : ""}`;
}

/** Every fault that a route can give, by status: its own, and those of the steps that it goes through. */
export function faultsOf(route: Route): Map<number, FaultCode[]> {
  const byStep: [unknown, FaultCode[]][] = [
    [route.path.includes("{BusinessID}"), ["not-found"]],
    [route.access !== "anyone", ["login-required"]],
    [route.access !== "anyone" && route.access !== "scim", ["csrf-invalid", "login-incomplete"]],
    [scopesFor(route).length > 0, ["not-permitted"]],
    [route.fresh, ["fresh-login-required"]],
    [route.rateLimited, ["rate-limited"]],
    ["schema" in route.answer, ["not-acceptable"]],
    [route.body, ["unsupported-media-type", "too-large"]],
    [route.body ?? route.query, ["invalid-request"]],
    [route.path.includes("{UserID}"), ["user-not-found"]],
    [true, [...(route.faults ?? []), "internal-error"]],
  ];
  const byStatus = new Map<number, FaultCode[]>();
  for (const code of byStep.flatMap(([applies, codes]) => (applies ? codes : []))) {
    const { status } = FAULTS[code];
    byStatus.set(status, [...(byStatus.get(status) ?? []), code]);
  }
  return new Map([...byStatus].sort(([one], [other]) => one - other));
}
