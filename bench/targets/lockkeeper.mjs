import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { applyStatus } from "../../dist/accounts/apply-status.js";
import { hashPassword } from "../../dist/accounts/password-hash.js";
import { findAccounts } from "../../dist/accounts/queries.js";
import { Lockkeeper } from "../../dist/client/index.js";
import { parseConfig, variableName } from "../../dist/config/config.js";
import { openSession } from "../../dist/sessions/open.js";
import { prepareStore, withSite } from "../../dist/store/open-site.js";
import { query } from "../../test/support/postgres.mjs";
import { cycle, httpRequest, lockAndUnlock } from "../lib/load.mjs";
import { person, TENANT, writeUsersFile } from "../lib/people.mjs";
import { runToEnd, scratchDatabase, scratchFolder, startServer } from "../lib/processes.mjs";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
export const PASSWORD = "the benchmark's password";
const SESSIONS = 10_000;

const toVariables = (raw) => Object.fromEntries(Object.entries(raw).map(([key, value]) => [variableName(key), value]));

/** Makes a store, and fills it with `lockkeeper users import`. */
export async function importSite(store, users) {
  const folder = scratchFolder();
  const place =
    store === "SQLite" ? { dataDir: folder } : { databaseUrl: await scratchDatabase(), secret: "x".repeat(32) };
  const raw = { ...place, tenant: TENANT, adminPassword: PASSWORD };
  await prepareStore(parseConfig(raw), Date.now);
  const file = join(folder, "users.csv");
  writeUsersFile(file, users, await hashPassword(PASSWORD));
  return { raw, imported: await runToEnd([MAIN, "users", "import", file], toVariables(raw)) };
}

/** Gives each user an event, with one in fifty left disabled if there are spare ones, and the first 10,000 a session. */
async function addHistory(site, ids) {
  const policy = (await site.settings.current()).loginpolicy;
  const sessions = [];
  const withSession = new Set(ids.slice(0, SESSIONS));
  const sorted = ids.toSorted();
  for (let start = 0; start < ids.length; start += 10_000) {
    await site.db.write(async (tx) => {
      const accounts = await findAccounts(tx, `id ${tx.dialect.anyOf}`, [sorted.slice(start, start + 10_000)]);
      const leaves = (account, index) => index % 50 === 0 && !withSession.has(account.id);
      const origin = { source: "system", time: Date.now() };
      await applyStatus(tx, site, origin, accounts.filter(leaves), { action: "disabled" });
      await applyStatus(
        tx,
        site,
        origin,
        accounts.filter((...entry) => !leaves(...entry)),
        { action: "enabled" },
      );
      for (const account of accounts.filter(({ id }) => withSession.has(id))) {
        const { token } = await openSession(
          tx,
          account,
          { address: "127.0.0.1", userAgent: "bench" },
          policy,
          Date.now(),
        );
        sessions[ids.indexOf(account.id)] = { id: account.id, token };
      }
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
export async function startLockkeeper(seeded, settings = {}) {
  const server = await startServer([MAIN, "serve"], toVariables({ ...seeded.raw, ...settings }), "/readyz");
  const admin = new Lockkeeper(`http://127.0.0.1:${server.port}`);
  await admin.login("admin@localhost", PASSWORD);
  const changes = (format, ids = seeded.ids) =>
    lockAndUnlock(ids, (id, lock) => statusRequest(admin.session, format, id, lock));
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
