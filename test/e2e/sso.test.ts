import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import Provider from "oidc-provider";
import { test } from "vitest";
import { fill, follow, press, see, useBrowser } from "../support/browser.js";
import { inspect } from "../support/inspect.js";
import { protect } from "../support/protected-site.js";
import { listen } from "../support/receiver.js";
import { directoryOf } from "../support/scim.js";
import { ADMIN, MINUTE } from "../support/site.js";

const open = useBrowser();

/** A real oidc-provider, with a login page that takes any name and counts its visits. */
async function setUp() {
  let handler = null;
  const issuer = await listen((request, response) => handler(request, response));
  const [client_id, client_secret] = ["lockkeeper", "a client secret"];
  const sso = {
    ssoIssuer: issuer,
    ssoClientId: client_id,
    ssoClientSecret: client_secret,
    ssoDomains: "example.com",
    ssoTitle: "Acme ID",
  };
  const { site, wanted } = await protect("nginx", sso);
  const uris = {
    redirect_uris: [`${site.options.publicUrl}/api/login/ssoCallback`],
    backchannel_logout_uri: `${site.url}/api/login/ssoLogout`,
  };
  const provider = new Provider(issuer, {
    clients: [{ client_id, client_secret, ...uris }],
    claims: { openid: ["sub"], email: ["email"] },
    cookies: { keys: ["a cookie key"] },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, email: `${sub}@example.com` }) }),
    features: {
      devInteractions: { enabled: false },
      backchannelLogout: { enabled: true },
      rpInitiatedLogout: {
        logoutSource(context, form) {
          context.body = `${form}<button form="op.logoutForm" name="logout" value="yes">Log out there</button>`;
        },
        postLogoutSuccessSource(context) {
          context.body = "Logged out there";
        },
      },
    },
    async loadExistingGrant({ oidc }) {
      const grant = new provider.Grant({ accountId: oidc.session.accountId, clientId: client_id });
      grant.addOIDCScope("openid email");
      await grant.save();
      return grant;
    },
  });
  const callback = provider.callback();
  handler = async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return callback(request, response);
    if (request.method === "GET") {
      return response
        .setHeader("content-type", "text/html")
        .end('<form method="post"><input name="name" aria-label="Name"><button>Sign in</button></form>');
    }
    await provider.interactionFinished(request, response, {
      login: { accountId: new URLSearchParams(await text(request)).get("name") },
    });
  };
  return { issuer, site, wanted };
}

async function signIn(page, Name) {
  await page.getByRole("button", { name: "Sign in" }).waitFor();
  await fill(page, { Name });
  await press(page, "Sign in");
}

test("from an application to the provider and back; a lock outlasts the provider's session; a logout there ends ours", async () => {
  const { issuer, site, wanted } = await setUp();
  const user = (await (await directoryOf(site.admin)).create({ userName: "pip@example.com" })).body;
  const page = await open(wanted);
  await follow(page, "Log in with Acme ID");
  await signIn(page, "pip");
  await page.waitForURL(wanted);
  await see(page, "the application");

  await site.admin.setStatus(user, "locked");
  await page.reload();
  await follow(page, "Log in with Acme ID");
  await see(page, "This account is locked");
  await inspect(page, "sso-refused");
  // A provider gives the time of a login in whole seconds.
  await delay(1000);
  await site.admin.setStatus(user, "unlocked");
  await follow(page, "Log in with Acme ID");
  await signIn(page, "pip");
  await page.waitForURL(wanted);

  await page.goto(`${issuer}/session/end`);
  await press(page, "Log out there");
  await see(page, "Logged out there");
  await page.goto(wanted);
  await follow(page, "Log in with Acme ID");
  await signIn(page, "stranger");
  await see(page, "no account that it can match");
}, 120_000);

test("an admin from the provider logs in afresh without losing the form, and sees who disabled a user", async () => {
  const { site } = await setUp();
  const user = await site.addUser();
  await (await directoryOf(site.admin)).put(user, { active: false });
  // The provider has the real time, so the site's clock cannot be moved to age a login.
  const page = await open(`${site.options.publicUrl}/users/${user.id}`);
  await follow(page, "Log in with Acme ID");
  await signIn(page, ADMIN.email.split("@")[0]);
  await see(page, "Disabled by the directory");
  await site.admin.setStatus(user, "disabled");
  await page.reload();
  await see(page, "Disabled by an admin");

  await site.store.sql(
    `UPDATE sessions SET sso_auth_time = ${Date.now() - 11 * MINUTE} WHERE sso_auth_time IS NOT NULL`,
  );
  await follow(page, "My account");
  await press(page, "Make a token");
  await fill(page, { Name: "Alerts" });
  await press(page, "Make token");
  const [popup] = await Promise.all([page.context().waitForEvent("page"), press(page, "Confirm with Acme ID")]);
  await signIn(popup, "admin");
  await see(page, "Copy it now");
}, 120_000);
