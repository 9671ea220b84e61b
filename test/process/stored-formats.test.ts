import { readdirSync, readFileSync } from "node:fs";
import { TOTP } from "otpauth";
import { expect, onTestFinished, test } from "vitest";
import { Lockkeeper } from "../../src/client/index.js";
import { FORMAT_VERSION } from "../../src/db/migrate.js";
import { startServer } from "../../src/server/index.js";
import { Caller } from "../support/caller.js";
import { lockkeeper } from "../support/process.js";
import { everyTable, storedSite } from "../support/stored-site.js";

const versions = readdirSync("test/fixtures")
  .flatMap((name) => /^format-(\d+)$/.exec(name)?.[1] ?? [])
  .map(Number);

const FORMAT_BY_RELEASE = { "0.1.0": 2, "0.2.0": 3 };

test("every released format has a stored site", () => {
  // A format gets its fixtures at its release, together with the record of that release's routes.
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  const newest = FORMAT_BY_RELEASE[version];
  expect([newest, FORMAT_VERSION - newest <= 1]).toEqual([expect.any(Number), true]);
  for (let format = 1; format <= newest; format++) expect(versions).toContain(format);
});

test.each(versions)("a store of format %i opens whole with today's code", async (version) => {
  const { store, time, secret, admin, user, code, answers } = await storedSite(version);
  const options = { ...store.options, secret };
  const server = await startServer({ ...options, logLevel: "error", clock: () => time });
  onTestFinished(() => server.close());
  const storedSession = new Caller(server, admin);
  for (const [path, body] of Object.entries(answers)) expect((await storedSession.get(path)).body).toMatchObject(body);
  const sinceThen = await storedSession.get(`/api/audit?since=${new Date(time - 1000).toISOString()}`);
  expect(sinceThen.body).toMatchObject(answers["/api/audit"]);
  expect((await storedSession.post("/api/login", user)).status).toBe(200);
  expect((await storedSession.form("/api/users/verifySignup", { signupCode: code })).status).toBe(200);
  expect((await storedSession.bulk([user.email], "locked")).status).toBe(200);
  expect((await lockkeeper(["audit", "verify"], options)).code).toBe(0);
});

test("a second factor, a token and a directory's names of format 2 still work", async () => {
  const { store, time, secret, user, guarded } = await storedSite(2);
  const later = time + 60_000;
  const server = await startServer({ ...store.options, secret, logLevel: "error", clock: () => later });
  onTestFinished(() => server.close());
  for (const code of [new TOTP({ secret: guarded.secret }).generate({ timestamp: later }), guarded.recoveryCode]) {
    const client = new Lockkeeper(server.url);
    expect((await client.login(guarded.email, user.password)).pendingTasks).toEqual(["2fa.required"]);
    expect((await client.sendCode(code)).loginState).toBe("login.complete");
  }
  const found = await fetch(`${server.url}/scim/v2/Users?filter=externalId eq "J-1"`, {
    headers: { Authorization: `Bearer ${guarded.token}` },
  });
  expect((await found.json()).Resources).toMatchObject([{ userName: "Joiner", active: false }]);
  const managed = await store.sql(
    "SELECT scim_name, scim_active, never_active FROM users WHERE scim_active IS NOT NULL",
  );
  expect(managed).toEqual([{ scim_name: "Joiner", scim_active: 0, never_active: 1 }]);
});

test("a link, a schedule and a token's limit of format 3 still hold", async () => {
  const { store, time, secret, admin, user, guarded, leaver } = await storedSite(3);
  let now = time;
  const server = await startServer({ ...store.options, secret, logLevel: "error", clock: () => now });
  onTestFinished(() => server.close());
  expect(await store.sql("SELECT owner_id, name FROM target_accounts WHERE matched_by = 'link'")).toEqual([
    { owner_id: guarded.id, name: "second-account@example.com" },
  ]);
  const script = new Lockkeeper(server.url, { token: leaver.token });
  await expect(script.users.setStatusOfMany([user.email], "locked")).rejects.toMatchObject({ code: "rate-limited" });
  const logIn = () => new Caller(server, admin).post("/api/login", { ...user, email: "leaver@example.com" });
  expect((await logIn()).status).toBe(200);
  now = leaver.at;
  expect((await logIn()).status).toBe(401);
});

test("a store of format 2 whose secret is lost is brought up to date with a new one", async () => {
  const { store } = await storedSite(2);
  const newSecret = "another secret of thirty-two characters";
  const options = { ...store.options, secret: undefined };
  expect((await lockkeeper(["admin", "new-secret", "--lost"], { ...options, newSecret })).code).toBe(0);
  expect((await lockkeeper(["audit", "verify"], { ...options, secret: newSecret })).code).toBe(0);
});

test("of a deleted user, only their ID is left, and only in the audit log and the record of blocks", async () => {
  const { store, time, secret, admin, guarded } = await storedSite(Math.max(...versions));
  const server = await startServer({ ...store.options, secret, logLevel: "error", clock: () => time });
  onTestFinished(() => server.close());
  const tablesWith = async (pattern) =>
    Object.entries(await everyTable(store)).flatMap(([table, rows]) => (pattern.test(rows.join()) ? table : []));
  const [id, names] = [new RegExp(guarded.id, "i"), /moved@|guarded@|second-account/i];
  expect([...(await tablesWith(id)), ...(await tablesWith(names))]).toEqual(
    expect.arrayContaining([
      "address_changes",
      "devices",
      "logins",
      "second_factors",
      "account_terms",
      "target_accounts",
    ]),
  );
  expect((await new Caller(server, admin).delete(`/api/users/${guarded.id}`)).status).toBe(200);
  expect([(await tablesWith(id)).sort(), await tablesWith(names)]).toEqual([
    ["audit_events", "past_blocks", "receipts"],
    [],
  ]);
});

test("twins of format 1, with and without xn--, both stay: each logs in as spelt, and a lock covers both", async () => {
  const { store, time, secret, admin, user } = await storedSite(1);
  const spellings = ["eva@bücher.example", "eva@xn--bcher-kva.example", "alone@xn--bcher-kva.example"];
  const ids = [];
  for (const [index, name] of ["active", "suspended", "disabled"].entries()) {
    const where = `WHERE email_key = '${name}@example.com'`;
    ids.push((await store.sql(`SELECT id FROM users ${where}`))[0].id);
    await store.sql(`UPDATE users SET email = '${spellings[index]}', email_key = '${spellings[index]}',
      suspended_until = NULL, disabled = 0 ${where}`);
  }
  const server = await startServer({ ...store.options, secret, logLevel: "error", clock: () => time });
  onTestFinished(() => server.close());
  const session = new Caller(server, admin);
  const whoIs = async (email) => (await session.post("/api/login", { ...user, email })).body.userFDN;
  expect([
    await whoIs(spellings[0]),
    await whoIs(spellings[1].toUpperCase()),
    await whoIs("alone@bücher.example"),
  ]).toEqual(ids);
  const changed = async (email, name) =>
    (await session.bulk([email], name)).body.Results.map(({ UserID }) => UserID).sort();
  for (const email of spellings.slice(0, 2)) expect(await changed(email, "locked")).toEqual(ids.slice(0, 2).sort());
  expect(await changed(spellings[1], "unlocked")).toEqual([ids[1]]);
  const update = async (fields) => (await session.put(`/api/users/${ids[1]}`, fields)).outcome;
  expect([await update({ Email: spellings[1], Title: "Twin" }), await update({ Email: spellings[0] })]).toEqual([
    "200",
    "409 email-taken",
  ]);
});
