// Is loaded into a server before it starts, and keeps the number of its SQLite statements in a file.
import { renameSync, writeFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { openConnection } from "../../dist/db/sqlite/library.js";

const file = process.env.BENCH_COUNT_FILE;
const statement = Object.getPrototypeOf(openConnection(":memory:").prepare("SELECT 1"));
let count = 0;
for (const name of ["run", "get", "all"]) {
  const original = statement[name];
  statement[name] = function (...values) {
    count++;
    return original.apply(this, values);
  };
}
const save = () => {
  writeFileSync(`${file}.new`, String(count));
  renameSync(`${file}.new`, file);
};
if (isMainThread) setInterval(save, 50).unref();
