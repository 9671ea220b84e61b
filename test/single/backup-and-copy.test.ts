import { cpSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/config.js";
import { prepareStore } from "../../src/site/open.js";
import { lockkeeper } from "../support/process.js";
import { spawnSite, startSite } from "../support/site.js";
import { newStore } from "../support/store.js";
import { everyTable, storedSite } from "../support/stored-site.js";

test("a backup taken under load restores to a whole site", async () => {
  const site = await spawnSite();
  const user = await site.addUser();
  await site.admin.setStatus(user, "disabled");
  const store = await newStore();
  mkdirSync(store.options.dataDir);
  let result = null;
  site.command("db", "backup", store.file).then((ended) => {
    result = ended;
  });
  while (!result) await site.admin.setStatus(user, "locked");
  expect([result.code, statSync(store.file).mode & 0o777]).toEqual([0, 0o600]);
  expect((await site.command("db", "backup", store.file)).stderr).toMatch(/exists already/);
  cpSync(join(site.store.options.dataDir, "secret.key"), join(store.options.dataDir, "secret.key"));
  const restored = await startSite({ store });
  expect(await site.admin.on(restored).user(user)).toMatchObject({ Disabled: true, Locked: true });
  expect((await restored.command("audit", "verify")).code).toBe(0);
});

test("db copy moves a stopped site into an empty PostgreSQL, with passwords, sessions and chain", async () => {
  const site = await startSite();
  const secret = readFileSync(join(site.store.options.dataDir, "secret.key"), "utf8").trim();
  const target = await newStore("postgres");
  target.options.secret = secret;
  const [user, locked] = [await site.loggedInUser({ FirstName: "Zoë" }), await site.loggedInUser()];
  await site.admin.setStatus(locked, "locked", { Comments: "a\\b\n😀" });
  await site.admin.bulk(await site.importUsers(2100), "disabled");
  const paths = ["/api/audit?count=500", "/api/audit/summary", "/api/search?q=zoe", "/api/search?q=many&start=2090"];
  const read = (admin) => Promise.all(paths.map(async (path) => (await admin.get(path)).body));
  const before = await read(site.admin);
  const copy = () => site.command("db", "copy", "--to", target.options.databaseUrl);
  expect(await copy()).toMatchObject({ code: 1, stderr: expect.stringContaining("Stop the server") });
  await site.stop();
  expect(await copy()).toMatchObject({ code: 0, stderr: expect.stringContaining("100%") });
  expect(await copy()).toMatchObject({ code: 1, stderr: expect.stringContaining("empty database") });
  const moved = await startSite({ store: target });
  expect(await read(site.admin.on(moved))).toEqual(before);
  expect([await user.session.on(moved).isLetIn(), await locked.session.on(moved).isLetIn()]).toEqual([true, false]);
  await moved.login(user);
  expect((await moved.command("audit", "verify")).stdout).toBe((await site.command("audit", "verify")).stdout);
}, 120_000);

test("a backup and a copy have every row of every table", async () => {
  const { store, secret } = await storedSite(3);
  await prepareStore(parseConfig({ ...store.options, secret }), Date.now);
  await store.sql("INSERT INTO account_dismissals (user_id, account_key, name) VALUES ('a user', 'app 7', 'adm-pip')");
  const [backup, copy] = [await newStore(), await newStore("postgres")];
  mkdirSync(backup.options.dataDir);
  for (const words of [
    ["backup", backup.file],
    ["copy", "--to", copy.options.databaseUrl],
  ]) {
    expect((await lockkeeper(["db", ...words], { ...store.options, secret })).code).toBe(0);
  }
  const { migrations: _, ...tables } = await everyTable(store);
  // An empty table would show nothing. These two are filled only while mail is refused, or while a server runs.
  expect(Object.keys(tables).filter((name) => tables[name].length === 0)).toEqual(["deferred_mail", "servers"]);
  for (const other of [backup, copy]) expect(await everyTable(other)).toMatchObject(tables);
});
