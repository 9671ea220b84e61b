import { join } from "node:path";
import { isFault, Lockkeeper } from "../../client/index.js";
import { print } from "../output.js";
import { ADMIN_EMAIL, PIP, TENANT } from "./samples.js";
import type { Demo } from "./start.js";

const STATUS_PATH = `/api/users/${PIP.id}/status`;

function printLines(text: string): void {
  for (const line of text.split("\n")) print(line);
}

function printBody(body: object): void {
  printLines(JSON.stringify(body, null, 2).replace(/^/gm, "   "));
}

async function answerTo(request: Promise<unknown>): Promise<string> {
  try {
    await request;
    return "200 OK";
  } catch (error) {
    if (isFault(error)) return `${error.status} ${error.code}`;
    throw error;
  }
}

/** Does over HTTP what Akana's reference page describes. */
export async function showMainJob({ node, adminPassword, userPassword }: Demo): Promise<void> {
  const [user, admin] = [new Lockkeeper(node.url), new Lockkeeper(node.url)];
  await user.login(PIP.email, userPassword);
  printLines(`\n1. Philip Pirrip logs in, and reads his profile: ${await answerTo(user.users.get(PIP.id))}`);
  await admin.login(ADMIN_EMAIL, adminPassword);
  const reason = "Locking user account because account was compromised";
  printLines(`\n2. A Site Admin sends PUT ${STATUS_PATH}`);
  printBody({ UserStatus: "com.soa.user.status.locked", Comments: reason });
  const locked = await admin.users.setStatus(PIP.id, "locked", { reason });
  printLines("\n   200 OK");
  printBody(locked);
  printLines(`\n3. His next request is refused: ${await answerTo(user.users.get(PIP.id))}`);
}

export function showNextSteps({ node: { url }, adminPassword, userPassword }: Demo, dataDir: string): void {
  const jar = `'${join(dataDir, "cookies")}'`;
  const json = "-H 'Content-Type: application/json'";
  printLines(`
The server stays up, on throwaway data.

  Console        ${url}
  API reference  ${url}/docs
  Site Admin     ${ADMIN_EMAIL}    password ${adminPassword}
  Sample users   ${PIP.email}  password ${userPassword} (the same for all)

Paste this into another terminal to unlock him and read his history:

curl -s -c ${jar} ${url}/api/login ${json} -d '{"email": "${ADMIN_EMAIL}", "password": "${adminPassword}"}'; echo
curl -s -b ${jar} -X PUT ${url}${STATUS_PATH} ${json} -H "X-Csrf-Token_${TENANT}: $(awk '/Csrf-Token/ {print $NF}' ${jar})" -d '{"UserStatus": "com.soa.user.status.unlocked", "Comments": "False alarm"}'; echo
curl -s -b ${jar} ${url}/api/users/${PIP.id}/history; echo

Press Ctrl-C to stop.`);
}
