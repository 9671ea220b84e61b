import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { Caller } from "../support/caller.js";
import { launch, spawnServer, variables } from "../support/process.js";
import { ADMIN, SITE_OPTIONS } from "../support/site.js";
import { tempDir } from "../support/store.js";

async function run(command, options) {
  const { code, stdout, stderr } = await launch(command, options).ended;
  expect(code, `${command.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

/** Offers the SQLite driver that is built here as a prebuilt binary, where each install would compile it for minutes. */
async function prebuiltDriver() {
  const folder = tempDir();
  const driver = "node_modules/better-sqlite3";
  const { version } = JSON.parse(readFileSync(`${driver}/package.json`, "utf8"));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await run(["tar", "-czf", join(folder, name), "-C", driver, "build/Release/better_sqlite3.node"]);
  return { npm_config_better_sqlite3_local_prebuilds: folder, npm_config_prefer_offline: "true" };
}

const SOURCES = {
  async "the tarball"() {
    const folder = tempDir();
    const name = await run(["npm", "pack", "--silent", "--pack-destination", folder]);
    return join(folder, name.trim().split("\n").at(-1));
  },
  async "a git URL"() {
    // A repository of the working tree, so that what is tested is what is here, committed or not.
    const cwd = tempDir();
    const files = await run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
    for (const file of files.split("\0").filter(Boolean)) cpSync(file, join(cwd, file));
    await run(
      ["sh", "-c", "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test"],
      { cwd },
    );
    return `git+file://${cwd}`;
  },
};

const PROGRAM = `
import { isFault, Lockkeeper, type User } from "lockkeeper";
import { startServer } from "lockkeeper/server";

const server = await startServer({ adminPassword: "a test password" });
const client = new Lockkeeper(server.url);
await client.login("admin@localhost", "a test password");
const { UserID } = await client.users.add({ FirstName: "A", LastName: "B", Email: "a@b" });
const user: User = await client.users.setStatus(UserID, "locked", { reason: "Test" });
// @ts-expect-error: the types must be real ones, and know that this is no status
const refusal: unknown = await client.users.setStatus(UserID, "gone").catch((error: unknown) => error);
// @ts-expect-error: and that this is a boolean
const locked: string = user.Locked;
console.log(locked, isFault(refusal, "invalid-request"));
await server.close();
`;

/** Fails the import of anything but the client's own files. */
const CLIENT_ONLY = `data:text/javascript,export function load(url, context, next) {
  if (!url.includes("/lockkeeper/dist/client/")) throw new Error("The client loads " + url); return next(url, context); }`;

test.each(Object.keys(SOURCES))(
  "installed from %s, it serves the console, locks by command, and types its client",
  async (source) => {
    const cwd = tempDir();
    writeFileSync(
      join(cwd, "package.json"),
      JSON.stringify({ type: "module", allowScripts: { "better-sqlite3": true } }),
    );
    await run(["npm", "install", await SOURCES[source]()], { cwd, env: await prebuiltDriver() });
    const command = join(cwd, "node_modules/.bin/lockkeeper");

    const server = await spawnServer({ ...SITE_OPTIONS, dataDir: join(cwd, "data") }, [command]);
    const [, script] = /src="([^"]+)"/.exec((await new Caller(server).get("/")).text);
    expect((await new Caller(server).get(script)).text).toContain("The password may be stolen");
    const options = { cwd, env: { XDG_CONFIG_HOME: cwd, ...variables(ADMIN) } };
    await run([command, "login", server.url], options);
    await run([command, "users", "add", "a@b", "--first-name", "A", "--last-name", "B"], options);
    expect(await run([command, "users", "lock", "a@b", "-m", "Test"], options)).toMatch(/a@b +active +locked/);

    writeFileSync(join(cwd, "program.ts"), PROGRAM);
    await run(
      [resolve("node_modules/.bin/tsc"), "--strict", "--module", "nodenext", "--target", "es2022", "program.ts"],
      { cwd },
    );
    expect(await run([process.execPath, "program.js"], { cwd })).toBe("true true\n");
    const importAlone = `(await import("node:module")).register(${JSON.stringify(CLIENT_ONLY)}); await import("lockkeeper")`;
    await run([process.execPath, "--input-type=module", "-e", importAlone], { cwd });
  },
  600_000,
);
