import { spawnSync } from "node:child_process";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { STEPS_WITH_LOGIN, testKind } from "../support/kind-suite.js";
import { query, startPostgres, unprivileged } from "../support/postgres.mjs";
import { launch } from "../support/process.js";
import { findProgram } from "../support/programs.js";
import { PASSWORD, times } from "../support/site.js";
import { tempDir } from "../support/store.js";
import { openDriver, siteWith } from "../support/vendors/index.js";

const SERVICE_PASSWORD = "the service's hush password";
const [CREATE_SERVICE, ADD_PERSON] = [
  ...readFileSync("docs/targets/command.md", "utf8").matchAll(/```sql\n(.*?)```/gs),
].map(([, sql]) => sql);
let server = null;
let count = 0;

beforeAll(async () => {
  const rules = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n";
  server = await startPostgres({ files: { "pg_hba.conf": rules } });
  await query(server.url, CREATE_SERVICE.replace("'CHANGE-ME'", pg.escapeLiteral(SERVICE_PASSWORD)));
});
afterAll(() => server.stop());

/** Resolves once psql has run these statements. It stays connected. */
async function openPsql(url, statements = "") {
  const psql = launch([findProgram("psql"), "-X", "-v", "ON_ERROR_STOP=1", url], { keepInput: true });
  let asked = 0;
  psql.child.stdin.on("error", () => {}).write(statements);
  const isAlive = () => {
    psql.child.stdin.write(`SELECT 'answer ' || ${++asked};\n`);
    return psql.printed(new RegExp(`answer ${asked}`)).then(
      () => true,
      () => false,
    );
  };
  expect(await isAlive()).toBe(true);
  return Object.assign(psql, { isAlive });
}

function connectPostgres() {
  const env = {
    PGHOST: "127.0.0.1",
    PGPORT: String(server.port),
    PGDATABASE: "postgres",
    PGUSER: "lockkeeper",
    PGPASSWORD: SERVICE_PASSWORD,
  };
  return {
    config: {
      name: "database",
      type: "command",
      command: [process.execPath, resolve("examples/postgres-roles.mjs")],
      env,
    },
    wrongLogin: { env: { ...env, PGPASSWORD: "another" } },
    wrongLoginSays: "password authentication failed",
    steps: STEPS_WITH_LOGIN.toSpliced(4, 0, "end-sessions"),
    sessions: "ended",
    async add(address, name = `Role "${++count}"`) {
      const role = pg.escapeIdentifier(name);
      const fromManual = ADD_PERSON.replace(/'pip@example.com'|\bpip\b/g, (found) =>
        found === "pip" ? role : pg.escapeLiteral(address),
      );
      await query(server.url, `CREATE ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(PASSWORD)}; ${fromManual}`);
      const url = `postgres://${encodeURIComponent(name)}:${encodeURIComponent(PASSWORD)}@127.0.0.1:${server.port}/postgres`;
      return {
        ...{ name, role, url, password: PASSWORD },
        isOpen: () =>
          query(url, "SELECT 1").then(Boolean, (error) => (error.code === "28000" ? false : Promise.reject(error))),
        setBlocked: (blocked) => query(server.url, `ALTER ROLE ${role} ${blocked ? "NOLOGIN" : "LOGIN"}`),
        openSession: async () => (await openPsql(url)).isAlive,
      };
    },
  };
}

testKind("PostgreSQL roles", connectPostgres);

test("a psql that holds its own role locked is cut off, and a superuser's receipt names the rights", async () => {
  const { config, add } = connectPostgres();
  const [intruder, boss] = [await add("o'pip@example.com"), await add("boss@example.com")];
  await query(server.url, `ALTER ROLE ${boss.role} SUPERUSER`);
  const psql = await openPsql(intruder.url, "BEGIN; ALTER ROLE CURRENT_USER PASSWORD 'mine';\n");
  const { lock } = await siteWith(config);
  const { Sessions } = await lock("O'Pip@example.com", "confirmed");
  expect([Sessions, await psql.isAlive(), await intruder.isOpen()]).toEqual(["ended", false, false]);
  expect(psql.stderr).toContain("terminating connection due to administrator command");
  expect((await lock("boss@example.com", "failing")).Detail).toContain("None of these reaches a superuser");
});

test("no login that races with the block is left alive", async () => {
  const { config, add } = connectPostgres();
  const { name, url } = await add("racer@example.com");
  const driver = await openDriver(config);
  const [account] = await driver.find(["racer@example.com"]);
  const clients = [];
  const racing = times(4, async () => {
    while (clients.length < 150) {
      const client = new pg.Client(url).on("error", () => {});
      if (await client.connect().then(() => false, Boolean)) return;
      clients.push(client);
    }
  });
  await driver.write(account, account.attributesToSet);
  expect(await driver.endSessions(account)).toBe("ended");
  await racing;
  expect(clients.length).toBeGreaterThan(0);
  expect(await query(server.url, "SELECT pid FROM pg_stat_activity WHERE usename = $1", [name])).toEqual([]);
});

test("the PostgreSQL example finds an address in a comment that is a sentence", async () => {
  const { config, add } = connectPostgres();
  const { name } = await add('Ask joe@example.com. Also "a@example.com", [b@example.com] or mailto:c@example.com!');
  const { accounts } = await (await openDriver(config)).list();
  const expected = ["joe", "a", "b", "c"].map((local) => `${local}@example.com`);
  expect(accounts.find((account) => account.name === name).addresses).toEqual(expected);
});

function connectKeyFiles() {
  const KEYS = tempDir();
  mkdirSync(join(KEYS, ".blocked"));
  return {
    config: { name: "ssh", type: "command", command: [resolve("examples/ssh-keys.sh")], env: { KEYS } },
    wrongLogin: { env: {} },
    wrongLoginSays: "Set KEYS",
    steps: ["find", "block", "restore"],
    add(address) {
      const name = `login${++count}`;
      const [open, blocked] = [join(KEYS, name), join(KEYS, ".blocked", name)];
      writeFileSync(open, `# address: ${address}\nssh-ed25519 AAAA laptop\n`);
      return {
        ...{ name, password: PASSWORD },
        isOpen: async () => existsSync(open),
        setBlocked: (isBlocked) => (isBlocked ? renameSync(open, blocked) : renameSync(blocked, open)),
      };
    },
  };
}

testKind("the shell script", connectKeyFiles);

test("the shell script runs no part of an address, and copes with a file that has no last line end", async () => {
  const { config, add } = connectKeyFiles();
  const { KEYS } = config.env;
  const address = "`touch$IFS'ran'`|$HOME&*@example.com";
  writeFileSync(join(KEYS, "aaa"), "# address: first@example.com");
  const [account, other] = [add(address), add("other@example.com")];
  await (await siteWith(config)).lock(address, "confirmed");
  expect([await account.isOpen(), await other.isOpen(), existsSync(join(KEYS, "ran"))]).toEqual([false, true, false]);
  writeFileSync(join(KEYS, "aaa"), "# address: first@example.com\nssh-ed25519 AAAA");
  const { accounts } = await (await openDriver(config)).list();
  expect(accounts.flatMap(({ addresses }) => addresses).sort()).toEqual([
    address,
    "first@example.com",
    "other@example.com",
  ]);
});

test("the shell script fails in a folder that it may not list, where it would find nobody", () => {
  const KEYS = mkdtempSync(join(tmpdir(), "lockkeeper-keys-"));
  onTestFinished(() => {
    chmodSync(KEYS, 0o700);
    rmSync(KEYS, { recursive: true });
  });
  writeFileSync(join(KEYS, "pip"), "# address: pip@example.com\n");
  chmodSync(KEYS, 0o311);
  // Root may list every folder, and another user may be unable to read the checkout.
  const { status, stderr } = spawnSync("sh", ["-c", readFileSync("examples/ssh-keys.sh", "utf8")], {
    ...unprivileged(),
    cwd: KEYS,
    env: { KEYS, PATH: process.env.PATH },
    input: JSON.stringify({ action: "find", address: "pip@example.com" }),
    encoding: "utf8",
  });
  expect([status === 0, stderr]).toEqual([false, expect.stringContaining("Permission denied")]);
});
