import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Lockkeeper } from "../../dist/client/index.js";
import { parseConfig, variableName } from "../../dist/config/config.js";
import { newAuthToken, sessionIdOf } from "../../dist/sessions/tokens.js";
import { prepareStore, withSite } from "../../dist/site/open.js";
import { hashPassword } from "../../dist/users/passwords/hash.js";
import { findUsers } from "../../dist/users/queries.js";
import { applyStatus } from "../../dist/users/status/apply.js";
import { query } from "../../test/support/postgres.mjs";
import { cycle, httpRequest, lockAndUnlock } from "../lib/load.mjs";
import { person, TENANT, writeUsersFile } from "../lib/people.mjs";
import { runToEnd, scratchDatabase, scratchFolder, startServer } from "../lib/processes.mjs";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
export const PASSWORD = "the benchmark's password";
const ACTIVE_USERS = 10_000;

const toVariables = (raw) => Object.fromEntries(Object.entries(raw).map(([key, value]) => [variableName(key), value]));

export async function emptySite(store) {
  const folder = scratchFolder();
  const place =
    store === "SQLite" ? { dataDir: folder } : { databaseUrl: await scratchDatabase(), secret: "x".repeat(32) };
  const raw = { ...place, tenant: TENANT, adminPassword: PASSWORD };
  await prepareStore(parseConfig(raw), Date.now);
  return { raw, ids: [], checks: [] };
}

/** Makes a store, and fills it with `lockkeeper users import`. */
export async function importSite(store, users) {
  const { raw } = await emptySite(store);
  const file = join(scratchFolder(), "users.csv");
  writeUsersFile(file, users, await hashPassword(PASSWORD));
  return { raw, imported: await runToEnd([MAIN, "users", "import", file], toVariables(raw)) };
}

/** Gives each user an event and a session. The first 10,000 are the active ones; one in fifty of the others is disabled. */
async function addHistory(site, ids) {
  const sessions = [];
  const active = new Map(ids.slice(0, ACTIVE_USERS).map((id, index) => [id, index]));
  const sorted = ids.toSorted();
  for (let start = 0; start < ids.length; start += 10_000) {
    await site.db.write(async (tx) => {
      const users = await findUsers(tx, `id ${tx.dialect.anyOf}`, [sorted.slice(start, start + 10_000)]);
      const leaves = (user, index) => index % 50 === 0 && !active.has(user.id);
      const origin = { source: "system", time: Date.now() };
      await applyStatus(tx, site, origin, users.filter(leaves), { action: "disabled" });
      await applyStatus(
        tx,
        site,
        origin,
        users.filter((...entry) => !leaves(...entry)),
        { action: "enabled" },
      );
      const times = { created_at: origin.time, last_used_at: origin.time, expires_at: origin.time + 43_200_000 };
      const rows = users.map(({ id, epoch }) => {
        const token = newAuthToken(times.expires_at);
        if (active.has(id)) sessions[active.get(id)] = { id, token };
        return { id: sessionIdOf(token), user_id: id, epoch, ...times, address: "127.0.0.1", user_agent: "bench" };
      });
      await tx.insertRows("sessions", rows);
    });
  }
  return sessions;
}

export async function seedLockkeeper(store, users = 10_000) {
  const { raw, imported } = await importSite(store, users);
  const ids = Array.from({ length: users }, (_, index) => person(index).id);
  const sessions = await withSite(parseConfig(raw), "command", (site) => addHistory(site, ids));
  if (raw.databaseUrl) for (const sql of ["VACUUM ANALYZE", "CHECKPOINT"]) await query(raw.databaseUrl, sql);
  const checks = sessions.map(({ id, token }) => ({
    text: httpRequest("GET", "/auth/check", { Cookie: `AtmoAuthToken_${TENANT}=${encodeURIComponent(token)}` }),
    contain: [`remote-user: ${id}\r\n`],
  }));
  return { raw, imported, ids, checks };
}

function statusRequest({ authToken, csrfToken }, format, id, lock) {
  const UserStatus = `com.soa.user.status.${lock ? "locked" : "unlocked"}`;
  const type = `application/${format}`;
  const headers = {
    Cookie: `AtmoAuthToken_${TENANT}=${authToken}`,
    [`X-Csrf-Token_${TENANT}`]: csrfToken,
    "Content-Type": type,
    Accept: type,
  };
  const body =
    format === "json"
      ? JSON.stringify({ UserStatus, Comments: "Compromised" })
      : `<ChangeUserStatusRequest xmlns="http://soa.com/xsd/user/1.0"><UserStatus>${UserStatus}</UserStatus><Comments>Compromised</Comments></ChangeUserStatusRequest>`;
  return {
    text: httpRequest("PUT", `/api/users/${id}/status`, headers, body),
    contain: [id, format === "json" ? `"Locked":${lock}` : `<Locked>${lock}<`],
  };
}

/** Runs the built command, with its defaults but for `settings`. */
export async function startLockkeeper(seeded, settings = {}, env = {}) {
  const variables = { ...toVariables({ ...seeded.raw, ...settings }), ...env };
  const server = await startServer([MAIN, "serve"], variables, "/readyz");
  const admin = new Lockkeeper(`http://127.0.0.1:${server.port}`);
  await admin.login("admin@localhost", PASSWORD);
  const allUsers = lockAndUnlock(seeded.ids);
  const changes =
    (format, step = allUsers) =>
    () =>
      statusRequest(admin.session, format, ...step());
  return { ...server, admin, checks: cycle(seeded.checks), changes };
}

export function loginRequest(email, password, status, content) {
  const text = httpRequest(
    "POST",
    "/api/login",
    { "Content-Type": "application/json" },
    JSON.stringify({ email, password }),
  );
  return { text, status, contain: [content] };
}
