import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { receiptsOf } from "../support/scim-target.js";
import { spawnSite, startSite, tempFile } from "../support/site.js";
import { tempDir } from "../support/store.js";
import { listAll, openDriver } from "../support/vendors/index.js";

const PIP = "pip@example.com";
const account = (blocked, id = "7") => JSON.stringify({ id, name: "pip", addresses: [PIP], blocked });
const script = (name, text, env) => ({ name, type: "command", command: ["/bin/sh", tempFile("target.sh", text)], env });
const answering = (answer) => openDriver(script("app", 'printf %s "$ANSWER"', { ANSWER: JSON.stringify(answer) }));

/** Those of the processes in this file that still run. One that has ended may wait a while to be collected. */
function stillRunning(pidFile) {
  const pids = readFileSync(pidFile, "utf8").trim().split(/\s+/);
  const all = execFileSync("ps", ["-A", "-o", "pid=,stat="], { encoding: "utf8" }).matchAll(/(\d+) +(\S)/g);
  return [...all].filter(([, pid, state]) => pids.includes(pid) && state !== "Z").map(([, pid]) => pid);
}

test("a program that misbehaves gives a failing receipt with the cause, and leaves no process behind", async () => {
  const PIDS = join(tempDir(), "pids");
  const env = { PIDS, API_KEY: "the hush key", DATABASE: "postgres://me:pass%2Fhush@db.example.test" };
  const open = `case $input in *find*) echo '{"accounts": [${account(false)}]}';; *read*) echo '{"account": ${account(false)}}';; *) echo {};; esac`;
  const FAULTS = {
    crashes: ["kill -SEGV $$", "ended by SIGSEGV"],
    fails: [
      'echo first >&2; echo "Refused: $API_KEY, pass/hush" >&2; echo >&2; exit 3',
      /^Refused: \[API_KEY], \[DATABASE]$/,
    ],
    "fails-silently": ["exit 3", "exited with 3"],
    floods: ["exec yes", "over 4 MiB"],
    "floods-errors": ["exec yes >&2", "over 4 MiB"],
    hangs: ["trap '' TERM; wait", "within 10 s"],
    "knows-nothing": [`echo '{"unsupported": true}'`, 'does not support "find"'],
    lies: [open, "does not show it"],
    "prints-a-bad-account": [`echo '{"accounts": [${account("false")}]}'`, "accounts like"],
    "prints-no-list": ["echo {}", '{"accounts": […]}'],
    "prints-nonsense": ['echo "$API_KEY"', "one JSON object, but printed something else"],
    "prints-nothing": [":", "printed nothing"],
  };
  // Each answers a probe, and otherwise starts a child that would outlive it.
  const start = `read input; case $input in *probe*) echo '{"accounts": []}'; exit;; esac; sleep 600 & echo $$ $! >> "$PIDS"`;
  const cases = [
    ...Object.entries(FAULTS).map(([name, [text, cause]]) => [script(name, `${start}\n${text}`, env), cause]),
    [{ name: "x-is-missing", type: "command", command: [join(tempDir(), "missing")] }, "does not exist"],
    [{ name: "y-may-not-run", type: "command", command: [tempFile("text", "")] }, "may not run it"],
  ];
  const site = await startSite({ targets: cases.map(([config]) => config) });
  const user = await site.addUser({ Email: PIP });
  await site.admin.setStatus(user, "locked");
  const failing = cases.map(([{ name }, cause]) => ({
    Target: name,
    State: "failing",
    Detail: typeof cause === "string" ? expect.stringContaining(cause) : expect.stringMatching(cause),
  }));
  await expect.poll(() => receiptsOf(site.admin, user), { interval: 200 }).toMatchObject(failing);
  expect(JSON.stringify(await receiptsOf(site.admin, user))).not.toContain("hush");
  await site.stop();
  await expect.poll(() => stillRunning(PIDS)).toEqual([]);
});

test("closing the driver kills a program that is still running", async () => {
  const PIDS = join(tempDir(), "pids");
  const driver = await openDriver(script("app", 'sleep 600 & echo $$ $! > "$PIDS"; wait', { PIDS }));
  const probing = driver.probe().catch(({ message }) => message);
  await expect.poll(() => stillRunning(PIDS)).toHaveLength(2);
  driver.close();
  expect(await probing).toContain("was killed");
  await expect.poll(() => stillRunning(PIDS)).toEqual([]);
});

test("a program gets its arguments as they are, the address only as input, and none of our variables", async () => {
  vi.stubEnv("LOCKKEEPER_SECRET", "hush");
  onTestFinished(() => vi.unstubAllEnvs());
  const folder = tempDir();
  const [NOTES, ran] = [join(folder, "notes"), join(folder, "ran")];
  const program = `fs.writeFileSync(process.env.NOTES, JSON.stringify([process.argv.slice(1), Object.keys(process.env), fs.readFileSync(0, "utf8")])); console.log('{"accounts": []}')`;
  const [argument, address] = [`$(touch ${ran}); *`, `'\`touch$IFS${ran}\`'@example.com`];
  const command = [process.execPath, "-e", program, argument];
  await (await openDriver({ name: "app", type: "command", command, env: { NOTES } })).find([address]);
  const [args, variables, input] = JSON.parse(readFileSync(NOTES, "utf8"));
  expect([args, JSON.parse(input), existsSync(ran)]).toEqual([[argument], { action: "find", address }, false]);
  expect(variables.sort()).toEqual(
    ["HOME", "LANG", "NOTES", "PATH"].filter((name) => name === "NOTES" || process.env[name] !== undefined),
  );
});

test("the answers about sessions, logins and single accounts are taken only in their own form", async () => {
  const results = [];
  for (const answer of [{ open: 0 }, {}, { unsupported: true }, { open: 2 }, { open: "0" }, { error: "down" }]) {
    results.push(await (await answering(answer)).endSessions({ id: "7" }).catch(({ message }) => message));
  }
  const wrongForm = expect.stringContaining('{"open": NUMBER}');
  expect(results).toEqual([
    "ended",
    "requested",
    "unsupported",
    "The program still counts 2 sessions.",
    wrongForm,
    wrongForm,
  ]);
  await expect((await answering({ accepted: "no" })).tryLogin({ id: "7" }, "a password")).rejects.toThrow("accepted");
  const echoing = await openDriver(script("app", "cat >&2; exit 1"));
  await expect(echoing.tryLogin({ id: "7" }, 'a "hush" password')).rejects.toThrow('"password":"[password]"');
  expect(await (await answering({ account: null })).read({ id: "7" })).toBeUndefined();
  await expect((await answering({})).read({ id: "7" })).rejects.toThrow('{"account": null}');
  await expect((await answering({ account: JSON.parse(account(true, "8")) })).read({ id: "7" })).rejects.toThrow(
    "another user",
  );
});

test("a list follows the program's cursor, but not in a circle", async () => {
  const pages = `read input; case $input in *'"cursor":0'*) echo '{"accounts": [${account(true, "8")}]}';; *) echo '{"accounts": [${account(false)}], "cursor": 0}';; esac`;
  expect(await listAll(await openDriver(script("app", pages)))).toMatchObject([
    { id: "7", state: "open" },
    { id: "8", state: "blocked" },
  ]);
  await expect(listAll(await answering({ accounts: [], cursor: "a" }))).rejects.toThrow("the same cursor");
  await expect(listAll(await answering({ unsupported: true }))).rejects.toThrow('does not support "list"');
});

test("a program that hangs in a block ends with a server that is killed, so that its block cannot land later", async () => {
  const PIDS = join(tempDir(), "pids");
  const text = `read input; case $input in *'"block"'*) sleep 600 & echo $$ $! > "$PIDS"; wait;;
    *) echo '{"accounts": [${account(false)}], "account": ${account(false)}}';; esac`;
  const site = await spawnSite({ targets: [script("app", text, { PIDS })] });
  await site.admin.setStatus(await site.addUser({ Email: PIP }), "locked");
  await expect.poll(() => existsSync(PIDS) && stillRunning(PIDS).length).toBe(2);
  await site.kill();
  await expect.poll(() => stillRunning(PIDS)).toEqual([]);
});
