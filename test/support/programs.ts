import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { tempDir } from "./store.js";

export function findProgram(...names) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error(`These tests need ${names[0]} on the PATH.`);
  return found;
}

export function makeCertificate(names) {
  const [tlsCert, tlsKey] = ["cert.pem", "key.pem"].map((name) => join(tempDir(), name));
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=${names}`.split(" ");
  execFileSync(findProgram("openssl"), [...request, "-out", tlsCert, "-keyout", tlsKey], { stdio: "ignore" });
  return { tlsCert, tlsKey };
}
