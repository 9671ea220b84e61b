import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { query } from "../../test/support/postgres.mjs";
import { cycle, httpRequest, lockAndUnlock } from "../lib/load.mjs";
import { runToEnd, scratchDatabase, scratchFolder, startServer } from "../lib/processes.mjs";

const script = (name) => fileURLToPath(new URL(name, import.meta.url));

export async function seedPeer(store) {
  const folder = scratchFolder();
  const [STORE, SEED_FILE] = [
    store === "SQLite" ? join(folder, "peer.db") : await scratchDatabase(),
    join(folder, "sessions.json"),
  ];
  await runToEnd([script("peer-server.mjs")], { STORE, SEED_FILE });
  if (store !== "SQLite") await query(STORE, "VACUUM ANALYZE");
  const [admin, ...sessions] = JSON.parse(readFileSync(SEED_FILE, "utf8"));
  return { STORE, admin, sessions };
}

export async function startPeer({ STORE, admin, sessions }) {
  const server = await startServer([script("peer-server.mjs")], { STORE }, "/api/auth/ok");
  const headers = {
    Cookie: admin.cookie,
    Origin: `http://127.0.0.1:${server.port}`,
    "Content-Type": "application/json",
  };
  const ban = (userId, lock) => ({
    text: httpRequest(
      "POST",
      `/api/auth/admin/${lock ? "ban" : "unban"}-user`,
      headers,
      JSON.stringify({ userId, banReason: lock ? "Compromised" : undefined }),
    ),
    contain: [userId, `"banned":${lock}`],
  });
  const checks = sessions.map(({ id, cookie }) => ({
    text: httpRequest("GET", "/api/auth/get-session", { Cookie: cookie }),
    contain: [`"userId":"${id}"`],
  }));
  const step = lockAndUnlock(sessions.map(({ id }) => id));
  return { ...server, checks: cycle(checks), changes: () => ban(...step()) };
}

export async function startBare() {
  const server = await startServer([script("bare-server.mjs")], {}, "/");
  return { ...server, checks: cycle([{ text: httpRequest("GET", "/"), contain: ['{"ok":true}'] }]) };
}
