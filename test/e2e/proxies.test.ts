import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test } from "vitest";
import { AUTH_COOKIE, Caller, CSRF_COOKIE, status } from "../support/caller.js";
import { freePort } from "../support/postgres.mjs";
import { launch } from "../support/process.js";
import { findProgram, makeCertificate } from "../support/programs.js";
import { listen } from "../support/receiver.js";
import { ADMIN, startSite } from "../support/site.js";
import { tempDir } from "../support/store.js";

/** Each runs its example file, changed only in ports and certificate. */
const PROXIES = {
  nginx(example, folder, port, { tlsCert, tlsKey }) {
    const site = example("nginx.conf")
      .replaceAll("listen 443", `listen 127.0.0.1:${port}`)
      .replaceAll("/etc/ssl/example.com/cert.pem", tlsCert)
      .replaceAll("/etc/ssl/example.com/key.pem", tlsKey);
    const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
      .map((name) => `${name}_temp_path ${folder};`)
      .join("");
    writeFileSync(
      join(folder, "conf"),
      `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths}\n${site} }`,
    );
    return [findProgram("nginx"), "-p", folder, "-e", "stderr", "-c", "conf"];
  },
  caddy(example, folder, port, { tlsCert, tlsKey }) {
    const sites = example("Caddyfile").replace(
      /^(\S+) \{$/gm,
      `https://$1:${port} {\nbind 127.0.0.1\ntls ${tlsCert} ${tlsKey}`,
    );
    writeFileSync(join(folder, "conf"), `{\nadmin off\nauto_https off\n}\n${sites}`);
    return [findProgram("caddy"), "run", "--adapter", "caddyfile", "--config", join(folder, "conf")];
  },
};

test.each(Object.keys(PROXIES))("%s with the example file protects an application", async (name) => {
  const site = await startSite({
    publicUrl: "https://id.example.com",
    cookieDomain: "example.com",
    trustProxy: "127.0.0.1",
  });
  const arrived = [];
  const application = await listen(async (request, response) => {
    arrived.push({ url: request.url, headers: request.headers, body: await text(request) });
    response.end("the application");
  });
  const example = (file) =>
    readFileSync(`examples/${file}`, "utf8")
      .replaceAll("127.0.0.1:8080", new URL(site.url).host)
      .replace("127.0.0.1:3000", new URL(application).host);
  const [folder, port, certificate] = [
    tempDir(),
    await freePort(),
    makeCertificate("DNS:id.example.com,DNS:app.example.com"),
  ];
  const proxy = launch(PROXIES[name](example, folder, port, certificate), {
    env: { XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder },
  });
  const visitor = new Caller({ url: `https://127.0.0.1:${port}` }, { ca: readFileSync(certificate.tlsCert) });
  const [id, app] = [{ Host: "id.example.com" }, { Host: "app.example.com" }];
  await expect
    .poll(() =>
      visitor.get("/healthz", id).then(
        (answer) => answer.status,
        () => proxy.stderr,
      ),
    )
    .toBe(200);

  const user = await site.addUser({ FirstName: "Zoë" });
  const session = visitor.after(await visitor.post("/api/login", user, id));
  const admin = visitor.after(await visitor.post("/api/login", ADMIN, id));
  const forged = {
    ...app,
    "Remote-User": "forged",
    "remote-groups": "forged",
    Remote_User: "forged",
    "Remote-Email": "forged",
    "X-Forwarded-For": "forged",
    Connection: "Remote-User, Remote-Groups",
  };
  const next = encodeURIComponent("https://app.example.com/page?a=1&role=x");
  const toLogin = { status: 302, headers: { location: `https://id.example.com/login?next=${next}` } };
  expect(await visitor.get("/page?a=1&role=x", forged)).toMatchObject(toLogin);

  expect((await visitor.get(`/?${"a=%2F&".repeat(500)}`, app)).status).toBe(302);

  const ours = [`${AUTH_COOKIE}=${session.auth}`, `${CSRF_COOKIE}=${session.csrf}`];
  const cookies = [
    [ours[0], "a=1", ours[1], "b=2"],
    ["a=1", "b=2", ...ours.toReversed()],
    [...ours, ...ours],
  ];
  for (const list of cookies) {
    const answer = await visitor.post("/page?a=1&role=x", "a body", { ...forged, Cookie: list.join("; ") });
    expect(answer.text).toBe("the application");
  }
  const identity = {
    "remote-user": user.id,
    "remote-email": user.email,
    "remote-name": "Zo%C3%AB User",
    "remote-groups": "User",
  };
  const own = expect.stringMatching(/^a=1; b=2;? ?$/);
  expect(arrived).toMatchObject([
    { url: "/page?a=1&role=x", body: "a body", headers: { ...identity, cookie: own } },
    { headers: { cookie: own } },
    {},
  ]);
  expect(JSON.stringify(arrived)).not.toMatch(/forged|TokenID/);

  expect((await admin.put(`/api/users/${user.id}/status`, status("locked"), id)).body.Locked).toBe(true);
  expect(await session.get("/page?a=1&role=x", app)).toMatchObject(toLogin);
  expect((await admin.get("/", app)).status).toBe(200);
  await site.stop();
  expect((await admin.get("/", app)).status).toBeGreaterThanOrEqual(500);
  expect(arrived).toHaveLength(4);
});

test("the example receiver acts on a lock, and refuses a forgery", async () => {
  const secret = `whsec_${btoa("x".repeat(32))}`;
  const receiver = launch([process.execPath, "examples/webhook-receiver.mjs"], {
    env: { WEBHOOK_SECRET: secret, PORT: "0" },
  });
  const url = `http://127.0.0.1:${(await receiver.printed(/port (\d+)/))[1]}`;
  const site = await startSite({ webhooks: [{ url, secret }] });
  const user = await site.addUser();
  await site.admin.setStatus(user, "locked");
  await receiver.printed(new RegExp(`End the sessions of ${user.id}`));
  expect((await new Caller({ url }).post("/", { type: "user.locked", data: {} })).status).toBe(401);
});
