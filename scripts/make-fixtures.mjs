// Stores a small site in today's format, for the tests of every later version to open.
// Run it once for each new format, after `npm run build`. It needs a pg_dump, and TEST_DATABASE_URL for a server of its version.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TOTP } from "otpauth";
import { Lockkeeper } from "../dist/client/index.js";
import { parseConfig } from "../dist/config/config.js";
import { FORMAT_VERSION } from "../dist/db/migrate.js";
import { spendOnce } from "../dist/login/sso/spent.js";
import { startServer } from "../dist/server/index.js";
import { backUp } from "../dist/site/backup.js";
import { withSite } from "../dist/site/open.js";
import { issueCode } from "../dist/users/codes.js";
import { requireUser, updateUser } from "../dist/users/queries.js";
import { createDatabase, query } from "../test/support/postgres.mjs";

const folder = `test/fixtures/format-${FORMAT_VERSION}`;
const secret = "the secret of the stored test sites";
const password = "a stored password";
const time = Date.now();

/** A second site as a target. Some users have an account there, one of them under another address. */
async function startTarget() {
  const server = await startServer({ adminPassword: password });
  const client = new Lockkeeper(server.url);
  const { userFDN } = await client.login("admin@localhost", password);
  for (const name of ["locked", "disabled", "deleted", "second-account"])
    await client.users.add({ FirstName: name, LastName: "There", Email: `${name}@example.com` });
  const { Token } = await client.tokens.create(userFDN, { Name: "first site", Scopes: ["scim"] });
  return { close: server.close, entry: { name: "app", type: "scim", url: `${server.url}/scim/v2`, token: Token } };
}

/** A user with a former address, a known device, a second factor and a link; a token; a user from a directory. */
async function addGuardedUser(server, store, client, userId) {
  const own = new Lockkeeper(server.url);
  const email = "guarded@example.com";
  await client.users.update(userId, { Email: email });
  await own.login(email, password, { rememberDevice: true });
  const { Secret } = await own.secondFactor.enrol(userId);
  const [recoveryCode] = await own.secondFactor.confirm(
    userId,
    new TOTP({ secret: Secret }).generate({ timestamp: time }),
  );
  await withSite(parseConfig({ ...store, secret }), "command", (site) =>
    site.db.write(async (tx) => {
      await updateUser(tx, await requireUser(tx, userId), {
        link: { issuer: "https://id.example.com", subject: "g1", since: time },
      });
      await spendOnce(tx, "state stored", time);
    }),
  );
  const [adminId] = await client.admins.list();
  const { Token } = await client.tokens.create(adminId, { Name: "Directory", Scopes: ["scim", "read"] });
  await fetch(`${server.url}/scim/v2/Users`, {
    method: "POST",
    headers: { Authorization: `Bearer ${Token}`, "Content-Type": "application/json" },
    body: JSON.stringify({
      userName: "Joiner",
      externalId: "J-1",
      emails: [{ value: "joiner@example.com" }],
      active: false,
    }),
  });
  return { id: userId, email, secret: Secret, recoveryCode, token: Token };
}

/** A linked account, a block that has ended, a held block, a leaver with a date, and a token that has reached its limit. */
async function addEverydayWork(server, client, ids) {
  const { Accounts } = await client.targets.accounts("app", { q: "second-account" });
  await client.targets.link(ids.moved, "app", Accounts[0].ID);
  for (const status of ["locked", "unlocked"]) {
    await client.users.setStatus(ids.moved, status);
    for await (const _ of client.targets.watch([ids.moved]));
  }
  await client.users.setStatus(ids.disabled, "disabled", { holdBlocks: true });
  const [adminId] = await client.admins.list();
  const { Token } = await client.tokens.create(adminId, { Name: "HR", Scopes: ["lock"], HourlyLimit: 1 });
  const at = new Date(time + 86_400_000);
  const script = new Lockkeeper(server.url, { token: Token });
  await script.users.setStatus(ids.leaver, "disabled", { at, reason: "Last day", revokePassword: true });
  return { id: ids.leaver, at: at.getTime(), token: Token };
}

async function fill(kind, store) {
  const target = await startTarget();
  const server = await startServer({
    ...store,
    secret,
    tenant: "AcmeCorp",
    adminPassword: password,
    clock: () => time,
    targets: [target.entry],
  });
  const client = new Lockkeeper(server.url);
  await client.login("admin@localhost", password);
  await client.changeSettings("usersettings", { SelfSignup: "com.soa.feature.enabled" });
  const person = (name) => ({ FirstName: name, LastName: "Zoë 山", Email: `${name}@Example.com`, Password: password });
  const ids = {};
  for (const name of ["active", "locked", "timed", "disabled", "suspended", "deleted", "moved", "leaver"]) {
    ids[name] = (await client.users.add({ ...person(name), ForcePasswordChangeOnLogin: false })).UserID;
  }
  await client.users.setStatus(ids.locked, "locked", { reason: 'A "reason"\nin two lines', revokePassword: true });
  await client.users.setStatus(ids.timed, "locked", { until: new Date(time + 3_600_000) });
  await client.users.setStatusOfMany([ids.disabled], "disabled");
  await client.targets.scan("app");
  await client.users.delete(ids.deleted);
  for (let count = 0; count < 6; count++) await client.login("suspended@example.com", "wrong").catch(() => {});
  const { userID } = await client.selfService.signUp(person("pending"));
  const { code } = await withSite(parseConfig({ ...store, secret }), "command", (site) =>
    issueCode(site, userID, "activation", 1),
  );
  const leaver = await addEverydayWork(server, client, ids);
  const guarded = await addGuardedUser(server, store, client, ids.moved);
  for await (const _ of client.targets.watch([ids.locked, ids.timed, ids.disabled]));

  const { authToken: auth, csrfToken: csrf } = client.session;
  const paths = [
    "audit",
    "audit/summary?days=1",
    "search?q=type:user",
    "search?q=zoe+status:locked",
    `users/${ids.timed}`,
    `users/${ids.locked}/receipts`,
    `users/${ids.moved}`,
    `users/${ids.moved}/logins`,
    `users/${ids.moved}/secondfactor`,
    `users/${(await client.admins.list())[0]}/review`,
    `users/${ids.leaver}`,
    "reports/access-removal",
    "search?q=moved@example.com",
    "site",
  ];
  const answers = {};
  for (const path of paths.map((rest) => `/api/${rest}`)) {
    const answer = await fetch(server.url + path, { headers: { Cookie: `AtmoAuthToken_AcmeCorp=${auth}` } });
    // A verdict is not stored. It depends on the targets that are configured, and its wording may change.
    answers[path] = { ...(await answer.json()), Verdict: undefined };
  }
  await server.close();
  await target.close();
  const facts = {
    time,
    secret,
    admin: { auth, csrf },
    user: { email: "active@example.com", password },
    code,
    guarded,
    leaver,
    answers,
  };
  writeFileSync(`${folder}/${kind}.json`, `${JSON.stringify(facts)}\n`);
}

if (!process.env.TEST_DATABASE_URL) throw new Error("Set TEST_DATABASE_URL.");
// Fails if the folder exists: a format's fixtures are never made again.
mkdirSync(folder);

const dataDir = mkdtempSync(join(tmpdir(), "lockkeeper-fixture-"));
await fill("sqlite", { dataDir });
await backUp({ dataDir }, `${folder}/sqlite.db`);
rmSync(dataDir, { recursive: true });

const databaseUrl = await createDatabase(process.env.TEST_DATABASE_URL, "lockkeeper_fixture");
await fill("postgres", { databaseUrl });
const dump = execFileSync("pg_dump", ["--inserts", "--no-owner", "--no-privileges", databaseUrl], { encoding: "utf8" });
writeFileSync(`${folder}/postgres.sql`, dump.replace(/^(--|\\|SET |SELECT pg_catalog).*\n|^\n/gm, ""));
await query(process.env.TEST_DATABASE_URL, "DROP DATABASE lockkeeper_fixture");
