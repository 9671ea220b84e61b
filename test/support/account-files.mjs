// A program for the kind `command`. Each account is one JSON file, in the folder that ACCOUNTS names.
import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const { action, address, id } = JSON.parse(readFileSync(0, "utf8"));
const path = (name) => join(process.env.ACCOUNTS, name);
const files = readdirSync(process.env.ACCOUNTS).filter((name) => name.endsWith(".json"));
const accounts = files.map((name) => JSON.parse(readFileSync(path(name), "utf8")));
const account = accounts.find((one) => one.id === id) ?? null;

if (action === "block" || action === "restore") {
  writeFileSync(path(id), JSON.stringify({ ...account, blocked: action === "block" }));
  renameSync(path(id), path(`${id}.json`));
}
const answers = {
  find: { accounts: accounts.filter(({ addresses }) => addresses.includes(address)) },
  list: { accounts },
  read: { account },
  block: {},
  restore: {},
};
console.log(JSON.stringify(answers[action] ?? { unsupported: true }));
