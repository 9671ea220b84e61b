import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { openConnection } from "../../src/db/sqlite/library.js";
import { startPostgres } from "../support/postgres.mjs";
import { expectFrozenWriterToLoseItsTurn } from "../support/postgres-stories.js";
import { MAIN, spawnServer } from "../support/process.js";
import { accessOf } from "../support/scans.js";
import { receipt, startScimTarget } from "../support/scim-target.js";
import { spawnSite, times } from "../support/site.js";
import { newStore } from "../support/store.js";

test("while PostgreSQL is down or hung, requests fail closed, and the server recovers by itself", async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.stop);
  const site = await spawnSite({ store: await newStore("postgres", postgres.url) });
  const user = await site.loggedInUser();
  const outages = [
    [postgres.kill, postgres.start],
    [() => postgres.signal("SIGSTOP"), () => postgres.signal("SIGCONT")],
  ];
  for (const [begin, end] of outages) {
    await begin();
    const requests = Promise.all([
      site.anyone.get("/healthz"),
      site.anyone.get("/readyz"),
      site.tryLogin(user),
      site.admin.setStatus(user, "locked"),
      ...Array.from({ length: 30 }, () => user.session.get("/auth/check")),
    ]);
    const outcomes = (await requests).map((answer) => answer.outcome);
    expect(outcomes).toEqual(["200", "503", ...Array(32).fill("500 internal-error")]);
    await end();
    await expect.poll(() => user.session.isLetIn()).toBe(true);
    await expect.poll(async () => (await site.admin.setStatus(user, "enabled")).status).toBe(200);
    expect((await site.anyone.get("/readyz")).status).toBe(200);
  }
  postgres.signal("SIGSTOP");
  expect((await site.stop()).code).toBe(0);
}, 120_000);

test("on PostgreSQL a lock waits out another node's long change, and a frozen command loses its turn", async () => {
  await expectFrozenWriterToLoseItsTurn(await spawnSite({ store: await newStore("postgres") }));
});

test("while another process holds SQLite's write lock, checks are answered and a lock waits its turn", async () => {
  const site = await spawnSite();
  const user = await site.loggedInUser();
  const rival = openConnection(site.store.file).exec("BEGIN IMMEDIATE");
  const lock = site.admin.setStatus(user, "locked");
  for (let count = 0; count < 50; count++) expect(await user.session.isLetIn()).toBe(true);
  rival.close();
  expect([(await lock).status, await user.session.isLetIn()]).toEqual([200, false]);
});

test("a store that cannot grow gives a 500 and never a false 200, and is whole afterwards", async () => {
  const site = await spawnSite();
  const ids = await site.importUsers(400);
  await site.stop();
  // A limit on file size stands in for a full disk, which only root could set up. It counts blocks of 512 bytes.
  const limit = `ulimit -f ${Math.ceil(statSync(site.store.file).size / 512) + 100}; exec "$@"`;
  const cramped = await spawnServer(site.store.options, ["sh", "-c", limit, "sh", process.execPath, MAIN]);
  const admin = site.admin.on(cramped);
  const answers = [];
  for (let start = 0; start < ids.length; start += 4) {
    answers.push(
      ...(await times(4, (index) =>
        admin.setStatus({ id: ids[start + index] }, "locked", { Comments: "x".repeat(4000) }),
      )),
    );
  }
  expect(new Set(answers.map((answer) => answer.outcome))).toEqual(new Set(["200", "500 internal-error"]));
  expect(await admin.isLetIn()).toBe(true);
  await cramped.stop("SIGKILL");
  await site.start();
  const locked = await site.store.sql("SELECT id FROM users WHERE locked = 1");
  expect(locked.map(({ id }) => id).sort()).toEqual(answers.flatMap(({ body }) => body.UserID ?? []).sort());
  expect(await site.store.sql("SELECT * FROM pragma_integrity_check")).toEqual([{ integrity_check: "ok" }]);
  expect((await site.command("audit", "verify")).stdout).toMatch(new RegExp(`^${3 + locked.length}:`));
});

test("while nothing can be written, /readyz fails, the error is logged, and old verdicts lose their green", async () => {
  const target = await startScimTarget({ recheckSeconds: 1 });
  const site = await spawnSite({ targets: [target.config] });
  const user = await site.addUser();
  target.add(user.email);
  await site.admin.setStatus(user, "locked");
  await receipt(site.admin, user, "blocked confirmed");
  const limitFiles = (bytes) => execFileSync("prlimit", [`--pid=${site.server.child.pid}`, `--fsize=${bytes}:`]);
  const state = async () => [
    (await site.anyone.get("/readyz")).status,
    (await site.admin.get("/api/targets")).body.Targets[0].Health,
    (await accessOf(site.admin, user)).Verdict.State,
  ];
  limitFiles(1);
  await expect.poll(state, { timeout: 40_000 }).toEqual([503, "failing", "open"]);
  expect(site.server.stdout).toMatch(/"err":.*(disk|I\/O)/);
  await sleep(5000);
  limitFiles("unlimited");
  await expect.poll(state).toEqual([200, "ok", "shut-out"]);
  await expect.poll(async () => (await site.admin.allEvents()).map(({ Type }) => Type)).toContain("target.down");
}, 120_000);
