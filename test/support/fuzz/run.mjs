// node run.mjs COUNT [TARGETS]. Gives the built drivers COUNT mutated answers: those of the HTTP targets in the JSON
// list TARGETS, or else LDAP answers. It runs as a process of its own, so that its time and memory can be capped.
import { once } from "node:events";
import { HttpClient } from "../../../dist/common/http-client.js";
import { toIdentity } from "../../../dist/targets/inventory/sighting.js";
import { Connection } from "../../../dist/targets/kinds/http/connection.js";
import { loadTargets } from "../../../dist/targets/target.js";
import { done, entry, fakeLdapServer, ldapTargetAt, reference, USABILITY } from "../fake-ldap.mjs";
import { randomFrom } from "../simulation/random.mjs";
import { mutateBytes, mutateHttpAnswer } from "./mutations.mjs";

const ADDRESS = "pip@example.com";
const [count, httpTargets] = process.argv.slice(2);
const totals = { mutations: 0, read: 0, refused: 0, faults: {} };
let random;
/** How many answers pass unchanged before the one that is mutated. */
let untilMutation = Number.POSITIVE_INFINITY;

function isDue() {
  if (untilMutation-- !== 0) return false;
  totals.mutations++;
  return true;
}

async function ldapTargets() {
  const attributes = {
    ...{ entryUUID: "1", nsUniqueId: "1", objectGUID: "0123456789abcdef", uid: "pip", cn: "Pip Pirrip" },
    ...{ mail: [ADDRESS, "philip@example.com"], userAccountControl: "512", namingContexts: "dc=example" },
  };
  const search = (id) => [
    entry(id, "uid=pip,dc=example", attributes, { [USABILITY]: Buffer.from([0x80, 0x01, 0x01]) }),
    reference(id, "ldap://zones.example/DC=DomainDnsZones,DC=example"),
    done(id),
  ];
  // After an answer that is cut short, the end of the connection saves waiting for the time limit.
  const send = (socket, bytes) => (isDue() ? socket.end(mutateBytes(random, bytes)) : socket.write(bytes));
  const server = fakeLdapServer(search, send).listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  return ["openldap", "389ds", "active-directory"].map((type) => ldapTargetAt(server.address().port, type));
}

/** Asks the stand-in once for each request, and from then on repeats its answer. */
function replayHttpAnswers() {
  const [{ send }, answers] = [HttpClient.prototype, new Map()];
  HttpClient.prototype.send = async function (request) {
    const key = `${request.method} ${request.url}`;
    const answer = answers.get(key) ?? (await send.call(this, request));
    if (answer.status < 300) answers.set(key, answer);
    return isDue() ? mutateHttpAnswer(random, answer) : answer;
  };
  Connection.prototype.wait = async () => {};
}

async function listPages(driver, cursor, left = 3) {
  const { accounts, next } = await driver.list(cursor);
  return next === undefined || left === 0 ? accounts : [...accounts, ...(await listPages(driver, next, left - 1))];
}

const OPERATIONS = [
  (driver) => driver.find([ADDRESS]),
  async (driver, account) => [(await driver.read(account)) ?? []].flat(),
  (driver) => listPages(driver),
  (driver) => driver.probe().then(() => []),
  async (driver, account) => Promise.resolve(driver.endSessions?.(account)).then(() => []),
];

function requireSound(target, account) {
  const { id, name, addresses, state } = account;
  const isSound =
    [id, name, ...addresses].every((text) => typeof text === "string") &&
    id !== "" &&
    ["open", "partly-blocked", "blocked", "unknown"].includes(state);
  if (!isSound) throw new TypeError(`An unsound account was taken: ${JSON.stringify(account).slice(0, 200)}`);
  toIdentity(target, account);
}

async function tryOnce(seed, cases) {
  random = randomFrom(seed);
  const one = random.pick(cases);
  // A new driver also logs in anew.
  if (random.chance(10)) {
    one.driver.close();
    one.driver = one.target.openDriver();
  }
  untilMutation = random.pick([0, 0, 0, 1, 2, 2, 3]);
  try {
    for (const account of await random.pick(OPERATIONS)(one.driver, one.account)) requireSound(one.target, account);
    if (untilMutation < 0) totals.read++;
  } catch (error) {
    const isClear =
      error instanceof Error && ![TypeError, RangeError, SyntaxError].some((type) => error instanceof type);
    if (isClear && untilMutation < 0) totals.refused++;
    if (!isClear) totals.faults[`${one.target.type}: ${String(error?.stack).split("\n", 2).join()}`] ??= seed;
  }
  if (untilMutation >= 0 || httpTargets) return;
  one.driver.close();
  one.driver = one.target.openDriver();
}

if (httpTargets) replayHttpAnswers();
const cases = [];
for (const config of httpTargets ? JSON.parse(httpTargets) : await ldapTargets()) {
  const [target] = await loadTargets([config]);
  const driver = target.openDriver();
  const [account] = await driver.find([ADDRESS]);
  for (const operation of OPERATIONS) await operation(driver, account);
  cases.push({ target, driver, account });
}
for (let seed = 1; totals.mutations < Number(count); seed++) await tryOnce(seed, cases);
console.log(JSON.stringify({ ...totals, megabytes: process.resourceUsage().maxRSS / 1024 }));
process.exit(0);
