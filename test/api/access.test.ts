import { expect, test } from "vitest";
import { BUSINESS, CSRF_HEADER } from "../support/caller.js";
import { enrol } from "../support/second-factor.js";
import { ADMIN, startSite } from "../support/site.js";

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
    "GET /api/login/domains",
    "GET /api/login/ssoLogin",
    "GET /api/login/ssoCallback",
    "POST /api/login/ssoLogout",
    "GET /api/site",
    "GET /healthz",
    "GET /readyz",
    "GET /metrics",
  ],
  login: ["POST /api/login/renewToken", "POST /api/login/pendingtasks", "GET /auth/check"],
  self: [
    "GET /api/users/{UserID}",
    "PUT /api/users/{UserID}",
    "PUT /api/users/{UserID}/password",
    "GET /api/users/{UserID}/roles",
    "GET /api/users/{UserID}/sessions",
    "DELETE /api/users/{UserID}/sessions",
    "GET /api/users/{UserID}/logins",
    "GET /api/users/{UserID}/secondfactor",
    "DELETE /api/users/{UserID}/secondfactor",
    "GET /api/users/{UserID}/tokens",
    "DELETE /api/users/{UserID}/tokens/{TokenID}",
  ],
  own: ["POST /api/users/{UserID}/secondfactor", "PUT /api/users/{UserID}/secondfactor"],
  scim: [
    "POST /scim/v2/Users",
    ...["PUT", "PATCH", "DELETE"].map((method) => `${method} /scim/v2/Users/{UserID}`),
    ...["Users", "Users/{UserID}", "Groups", "Groups/{ID}", "ServiceProviderConfig"].map(
      (path) => `GET /scim/v2/${path}`,
    ),
    ...["Schemas", "ResourceTypes"].flatMap((path) => [`GET /scim/v2/${path}`, `GET /scim/v2/${path}/{ID}`]),
  ],
  ownAdmin: ["POST /api/users/{UserID}/tokens"],
  admin: [
    "PUT /api/users/{UserID}/status",
    "PUT /api/users/{UserID}/registration/state",
    "POST /api/users/status",
    "POST /api/users/status/undo",
    "DELETE /api/users/{UserID}/schedule",
    "GET /api/reports/access-removal",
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
    "GET /api/users/{UserID}/receipts",
    "GET /api/users/{UserID}/review",
    "POST /api/users/{UserID}/review/accept",
    "POST /api/users/{UserID}/ssologin/allow",
    "DELETE /api/users/{UserID}/ssolink",
    "GET /api/targets",
    "GET /api/targets/{Name}/receipts",
    "POST /api/targets/{Name}/check",
    "POST /api/targets/{Name}/sync",
    "POST /api/targets/{Name}/drill",
    "POST /api/targets/{Name}/scan",
    "GET /api/targets/{Name}/accounts",
    "GET /api/users/{UserID}/accounts",
    "POST /api/users/{UserID}/accounts",
    "POST /api/users/{UserID}/accounts/dismiss",
    "PUT /api/targets/{Name}/accounts/ignored",
    "DELETE /api/users/{UserID}/accounts/{LinkID}",
    "POST /api/users/{UserID}/receipts/release",
    ...settings.flatMap((path) => [`GET ${path}`, `PUT ${path}`]),
  ],
};

/** What the scope `lock` opens. */
const FOR_LOCK = [
  "PUT /api/users/{UserID}/status",
  "POST /api/users/status",
  "DELETE /api/users/{UserID}/sessions",
  "GET /api/users/{UserID}/receipts",
];
/** What not even the scope `admin` opens. */
const FOR_NO_TOKEN = [
  ...TABLE.own,
  ...TABLE.ownAdmin,
  "POST /api/users/{UserID}/review/accept",
  "POST /api/users/{UserID}/ssologin/allow",
  "DELETE /api/users/{UserID}/ssolink",
  "POST /api/users/{UserID}/accounts",
  "POST /api/users/{UserID}/accounts/dismiss",
  "PUT /api/targets/{Name}/accounts/ignored",
  "DELETE /api/users/{UserID}/accounts/{LinkID}",
  "DELETE /api/users/{UserID}/secondfactor",
  "PUT /api/roles/{BusinessID}/SiteAdmin",
  ...settings.map((path) => `PUT ${path}`),
];

/** All that a login may do at each pending task. */
const AT_TASK = {
  "incomplete login": ["PUT /api/users/{UserID}/password"],
  "login that awaits its code": ["POST /api/login/pendingtasks"],
  "login that must enrol": TABLE.own,
};

const SCOPES = ["read", "lock", "admin", "scim"];
const GUARD_FAULTS = ["login-required", "csrf-invalid", "login-incomplete", "not-permitted", "fresh-login-required"];

function expectedOfToken(level, operation, scope) {
  if (level === "login" || scope === "revoked") return "401 login-required";
  const opens = { read: operation.startsWith("GET"), lock: FOR_LOCK.includes(operation), admin: true, scim: false };
  if (!opens[scope]) return "401 not-permitted";
  return FOR_NO_TOKEN.includes(operation) ? "401 fresh-login-required" : "let in";
}

function expected(level, operation, who, withCsrf) {
  if (level === "anyone") return "let in";
  if (level === "scim") return who === "scim token" ? "let in" : "401";
  if (who.endsWith(" token")) return expectedOfToken(level, operation, who.split(" ")[0]);
  if (who === "nobody" || who === "locked admin") return "401 login-required";
  if (!withCsrf && !operation.startsWith("GET")) return "401 csrf-invalid";
  if (who in AT_TASK) return AT_TASK[who].includes(operation) ? "let in" : "401 login-incomplete";
  const allowed = {
    login: ["another user", "the user", "another admin", "admin"],
    self: ["the user", "another admin", "admin"],
    own: ["the user", "admin"],
    ownAdmin: ["admin"],
    admin: ["another admin", "admin"],
  };
  return allowed[level].includes(who) ? "let in" : "401 not-permitted";
}

/** The callers, in an order in which none ends another's session before its turn. */
async function cast(site) {
  const [guarded, user, other, admin, locked, incomplete] = await Promise.all([
    site.secondAdmin(),
    site.loggedInUser(),
    site.loggedInUser(),
    site.secondAdmin(),
    site.secondAdmin(),
    site.loggedInUser({ ForcePasswordChangeOnLogin: true }),
  ]);
  await site.admin.grant(incomplete);
  const revoked = await locked.session.withToken(SCOPES);
  await site.admin.setStatus(locked, "locked");
  await enrol(guarded.session);
  await site.admin.set("securitysettings", { SecondFactorRequired: "admins" });
  const enrolling = await site.login(ADMIN);
  await site.admin.set("securitysettings", { SecondFactorRequired: "nobody" });
  const callers = {
    "login that awaits its code": await site.login(guarded),
    "login that must enrol": enrolling,
    nobody: site.anyone,
    "locked admin": locked.session,
    "incomplete login": incomplete.session,
    "another user": other.session,
    "the user": user.session,
    "another admin": await site.login(ADMIN),
    admin: admin.session,
    "revoked token": revoked,
  };
  for (const scope of SCOPES) callers[`${scope} token`] = await admin.session.withToken([scope]);
  return { user, admin, callers };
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
      for (const [who, caller] of Object.entries(people.callers)) {
        const usual = level.startsWith("own") && who !== "the user" ? people.admin : people.user;
        const target = who in AT_TASK ? caller : usual;
        const path = pattern
          .replace("{UserID}", target.id)
          .replace("{BusinessID}", BUSINESS)
          .replace(/\{\w+\}/, "x");
        const body = /^(PUT|POST|PATCH)$/.test(method) ? {} : undefined;
        for (const withCsrf of [false, true]) {
          const answer = await caller.send(method, path, body, withCsrf ? {} : { [CSRF_HEADER]: undefined });
          const refused =
            GUARD_FAULTS.includes(answer.body?.faultcode) || answer.body?.status === "401" || answer.status >= 500;
          expect({ operation, who, withCsrf, outcome: refused ? answer.outcome : "let in" }).toEqual({
            operation,
            who,
            withCsrf,
            outcome: expected(level, operation, who, withCsrf),
          });
        }
      }
      if (method === "DELETE" || /logout|endsession/.test(pattern)) people = await cast(site);
    }
  }
});
