import { expect, test } from "vitest";
import { BUSINESS, CSRF_HEADER } from "../support/caller.js";
import { startSite } from "../support/site.js";

const settings = ["securitysettings", "loginpolicy", "usersettings"].map(
  (name) => `/api/businesses/{BusinessID}/${name}`,
);

/** Who may call what. Written out here, apart from the routes' own declarations. */
const TABLE = {
  anyone: [
    "POST /api/login",
    "GET /api/login/status",
    "GET /api/login/endsession",
    "POST /api/login/logout",
    "POST /api/login/authenticateWithPasswordResetCode",
    "POST /api/passwordmanagement/sendPasswordResetCode",
    "POST /api/users/signupUser",
    "POST /api/users/verifySignup",
    "POST /api/users/completeSignup",
    "POST /api/users/resendActivation",
    "GET /api/site",
    "GET /healthz",
    "GET /readyz",
    "GET /metrics",
  ],
  login: ["POST /api/login/renewToken", "GET /auth/check"],
  self: [
    "GET /api/users/{UserID}",
    "PUT /api/users/{UserID}",
    "PUT /api/users/{UserID}/password",
    "GET /api/users/{UserID}/roles",
    "GET /api/users/{UserID}/sessions",
    "DELETE /api/users/{UserID}/sessions",
  ],
  admin: [
    "PUT /api/users/{UserID}/status",
    "PUT /api/users/{UserID}/registration/state",
    "POST /api/users/status",
    "POST /api/users",
    "DELETE /api/users/{UserID}",
    "GET /api/users/{UserID}/history",
    "GET /api/roles/{BusinessID}/SiteAdmin",
    "PUT /api/roles/{BusinessID}/SiteAdmin",
    "DELETE /api/roles/{BusinessID}/SiteAdmin/{UserID}",
    "GET /api/search",
    "GET /api/audit",
    "GET /api/audit/summary",
    "GET /api/webhooks",
    ...settings.flatMap((path) => [`GET ${path}`, `PUT ${path}`]),
  ],
};

const WHO = ["nobody", "locked admin", "incomplete login", "another user", "the user", "admin"];
const GUARD_FAULTS = ["login-required", "csrf-invalid", "login-incomplete", "not-permitted"];

function expected(level, operation, who, withCsrf) {
  if (level === "anyone") return "let in";
  if (who === "nobody" || who === "locked admin") return "401 login-required";
  if (!withCsrf && !operation.startsWith("GET")) return "401 csrf-invalid";
  if (who === "incomplete login") return operation.endsWith("/password") ? "let in" : "401 login-incomplete";
  const allowed = { login: ["another user", "the user", "admin"], self: ["the user", "admin"], admin: ["admin"] };
  return allowed[level].includes(who) ? "let in" : "401 not-permitted";
}

async function cast(site) {
  const [user, other, admin, locked, incomplete] = await Promise.all([
    site.loggedInUser(),
    site.loggedInUser(),
    site.secondAdmin(),
    site.secondAdmin(),
    site.loggedInUser({ ForcePasswordChangeOnLogin: true }),
  ]);
  await site.admin.grant(incomplete);
  await site.admin.setStatus(locked, "locked");
  const sessions = [site.anyone, ...[locked, incomplete, other, user, admin].map(({ session }) => session)];
  return { user, incomplete, callers: Object.fromEntries(WHO.map((who, index) => [who, sessions[index]])) };
}

test("every route in the OpenAPI document lets in exactly whom the table says", async () => {
  const site = await startSite();
  const { paths } = (await site.anyone.get("/openapi.json")).body;
  const documented = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(documented.sort()).toEqual(Object.values(TABLE).flat().sort());
  let people = await cast(site);
  for (const [level, operations] of Object.entries(TABLE)) {
    for (const operation of operations) {
      const [method, pattern] = operation.split(" ");
      for (const [who, withCsrf] of WHO.flatMap((name) => [
        [name, false],
        [name, true],
      ])) {
        const target = who === "incomplete login" ? people.incomplete : people.user;
        const path = pattern.replace("{UserID}", target.id).replace("{BusinessID}", BUSINESS);
        const body = method === "PUT" || method === "POST" ? {} : undefined;
        const answer = await people.callers[who].send(method, path, body, withCsrf ? {} : { [CSRF_HEADER]: undefined });
        const outcome =
          GUARD_FAULTS.includes(answer.body?.faultcode) || answer.status >= 500 ? answer.outcome : "let in";
        expect({ operation, who, withCsrf, outcome }).toEqual({
          operation,
          who,
          withCsrf,
          outcome: expected(level, operation, who, withCsrf),
        });
      }
      if (method === "DELETE" || /logout|endsession/.test(pattern)) people = await cast(site);
    }
  }
});
