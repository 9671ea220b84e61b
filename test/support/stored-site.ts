import { cpSync, mkdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { newStore } from "./store.js";

/** A copy of the site that was stored in a released format, and what is known about it. */
export async function storedSite(version, prefix = "") {
  const store = await newStore();
  const fixture = (name) =>
    fileURLToPath(new URL(`../fixtures/format-${version}/${prefix}${store.kind}.${name}`, import.meta.url));
  if (store.kind === "sqlite") {
    mkdirSync(store.options.dataDir);
    cpSync(fixture("db"), store.file);
  } else {
    await store.sql(readFileSync(fixture("sql"), "utf8"));
  }
  return { store, ...JSON.parse(readFileSync(fixture("json"), "utf8")) };
}

/** Each table's rows as sorted text, alike for both stores. */
export async function everyTable(store) {
  const names = await store.sql(
    store.kind === "sqlite"
      ? "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY 1"
      : "SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1",
  );
  const tables = {};
  for (const { name } of names) {
    tables[name] = (await store.sql(`SELECT * FROM ${name}`)).map((row) => Object.values(row).join("|")).sort();
  }
  return tables;
}
