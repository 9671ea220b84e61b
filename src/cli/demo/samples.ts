import { setTimeout as sleep } from "node:timers/promises";
import { ON } from "../../api/settings.js";
import type { Origin } from "../../audit/log.js";
import { DAY, HOUR, MINUTE } from "../../common/time.js";
import { countRows, type Transaction } from "../../db/database.js";
import { recordLogin } from "../../login/history.js";
import { changeProfile, createUser } from "../../users/lifecycle.js";
import { hashPassword } from "../../users/passwords/hash.js";
import { findAdmins, findByEmail, requireUser, updateUser } from "../../users/queries.js";
import { setSiteAdmin } from "../../users/roles.js";
import type { Site } from "../../users/site.js";
import { applyStatusTo } from "../../users/status/apply.js";
import type { StatusRequest } from "../../users/status/rule.js";
import type { User } from "../../users/user.js";

export const TENANT = "acmepaymentscorp";
export const ADMIN_EMAIL: string = `admin@${TENANT}.com`;
export const DRILL_EMAIL: string = `drill@${TENANT}.com`;
export const HISTORY_DAYS = 26;
export const TAKEN_OVER: string = `amagwitch@${TENANT}.com`;
/** A leaver who is the only admin of the payroll system, which therefore refuses to block him. */
export const PAYROLL_ADMIN: string = `uheep@${TENANT}.com`;

/** The user of Akana's reference page. */
export const PIP = {
  id: `f57dd9cc-2608-456e-9dfa-300c85224a73.${TENANT}`,
  email: `ppirrip@${TENANT}.com`,
  firstName: "Philip",
  lastName: "Pirrip",
} as const;

/** These are characters of Dickens, as he is. */
const NAMES =
  `Estella Havisham, Joe Gargery, Herbert Pocket, Abel Magwitch, John Wemmick, Bentley Drummle, Clara Barley,
  Dolge Orlick, Agnes Wickfield, Uriah Heep, Betsey Trotwood, Wilkins Micawber, Tommy Traddles, Dora Spenlow,
  James Steerforth, Esther Summerson, John Jarndyce, Ada Clare, Richard Carstone, Harold Skimpole, Lucie Manette,
  Sydney Carton, Charles Darnay, Thérèse Defarge, Jarvis Lorry, Amy Dorrit, Arthur Clennam, Bella Wilfer,
  Lizzie Hexam, Eugene Wrayburn, Bob Cratchit, Jacob Marley, Kate Nickleby, Newman Noggs, Sam Weller, Rose Maylie`.split(
    /,\s+/,
  );

const TITLES = ["Payments engineer", "Support lead", "Account manager", "Risk analyst", "Partner developer"];
const INCIDENTS = [
  "Phishing link opened",
  "Login from two countries at once",
  "Laptop reported stolen",
  "API key leaked",
];

/** One status change. `user` is a position in NAMES, and `late` is how long the targets could not be reached. */
type Step = { ago: number; user: number; request: StatusRequest; late?: number };

/** Incidents that were opened and closed, then one user in each state that the console tells apart. */
function history(now: number, actorId: string | undefined): Step[] {
  const schedule = { at: now - (now % HOUR) + 5 * DAY, actorId, comments: "Retires" };
  const step = (ago: number, user: number, request: StatusRequest): Step => ({ ago, user, request });
  const closed = Array.from({ length: 30 }, (_, index): Step[] => {
    const ago = (2 + ((index * index * 7 + index) % (HISTORY_DAYS - 4))) * DAY + index * 17 * MINUTE;
    const comments = "Identity confirmed, and password changed";
    return [
      step(ago, index, { action: "locked", comments: INCIDENTS[index % INCIDENTS.length] }),
      step(ago - (3 + index) * HOUR, index, { action: "unlocked", comments }),
    ];
  });
  const others: Step[] = [
    { ...step(HISTORY_DAYS * DAY, 31, { action: "disabled", comments: "Left the company" }), late: 30 * HOUR },
    step(9 * DAY, 30, { action: "disabled", comments: "Unpaid leave" }),
    step(4 * DAY, 30, { action: "enabled", comments: "Back from leave" }),
    step(8 * HOUR, 32, { action: "scheduled", comments: schedule.comments, schedule }),
    step(7 * HOUR, 9, { action: "disabled", comments: "Contract ended" }),
    step(5 * HOUR, 3, { action: "locked", comments: "Password found in a public leak", revokePassword: true }),
    step(2 * HOUR, 7, { action: "locked", comments: "Unusual refunds, under review", until: now + 2 * DAY }),
    step(2 * MINUTE, 11, { action: "suspended", until: now + 28 * MINUTE }),
  ];
  return [...closed.flat(), ...others].sort((one, other) => other.ago - one.ago);
}

async function addSampleUsers(tx: Transaction, site: Site, origin: Origin, passwordHash: string): Promise<User[]> {
  const users: User[] = [];
  for (const [index, name] of NAMES.entries()) {
    const [firstName = "", lastName = ""] = name.split(" ");
    const email = `${firstName.charAt(0)}${lastName}@${TENANT}.com`.toLowerCase();
    const lastLoginAt = site.clock() - (9 + ((index * 37) % 200)) * HOUR;
    const draft = { email, firstName, lastName, passwordHash, lastLoginAt, title: TITLES[index % TITLES.length] };
    users.push((await findByEmail(tx, email)) ?? (await createUser(tx, site, origin, draft)));
  }
  await createUser(tx, site, origin, { ...PIP, passwordHash });
  return users;
}

/** An intruder with an admin's password prepares a way back in. The history has the lock that follows. */
async function addTakeover(tx: Transaction, site: Site, admin: User, victim: User, time: number): Promise<void> {
  const via = "5f1c0de4a7b2390c86d1e7aa";
  const origin: Origin = { source: "api", actorId: admin.id, via, time };
  const visitor = { address: "203.0.113.66", userAgent: "curl/8.5.0" };
  await recordLogin(tx, admin.id, visitor, { time, outcome: "success", method: "password", session_id: via });
  await updateUser(tx, admin, { lastLoginAt: time });
  await changeProfile(tx, site, origin, victim, { email: "fagin@example.net" });
  const accomplice = { email: "dodger@example.net", firstName: "Jack", lastName: "Dawkins" };
  await setSiteAdmin(tx, site, origin, await createUser(tx, site, origin, accomplice), true);
}

/** For a site that plays another system. The same people have accounts there, and so do a backup job and the drill. */
export async function addUsers(site: Site, password: string, { withDrill }: { withDrill: boolean }): Promise<void> {
  const passwordHash = await hashPassword(password);
  const origin: Origin = { source: "system", time: site.clock() };
  await site.db.write(async (tx) => {
    await addSampleUsers(tx, site, origin, passwordHash);
    await createUser(tx, site, origin, { email: `backup@${TENANT}.com`, firstName: "Nightly", lastName: "Backup" });
    if (withDrill) await createUser(tx, site, origin, { email: DRILL_EMAIL, firstName: "Test", lastName: "Drill" });
  });
}

async function untilTargetsHaveAnswered({ db }: Site): Promise<void> {
  while ((await countRows(db, "receipts WHERE state = 'waiting'")) > 0) await sleep(2);
}

/** Plays the last weeks through while the server runs, so that the receipts and the report are real ones. */
export async function addSamples(site: Site, password: string, setClock: (time: number) => void): Promise<void> {
  const passwordHash = await hashPassword(password);
  const now = Date.now();
  const actorId = (await findAdmins(site.db))[0]?.id;
  const at = (ago: number): Origin => ({ source: "system", actorId, time: now - ago });
  const beginning = at((HISTORY_DAYS + 1) * DAY);
  const users = await site.db.write((tx) => addSampleUsers(tx, site, beginning, passwordHash));
  const find = (tx: Transaction, index: number): Promise<User> => requireUser(tx, users[index]?.id ?? "");
  await site.db.write(async (tx) => {
    await site.settings.change(tx, beginning, "usersettings", { SelfSignup: ON });
    await setSiteAdmin(tx, site, beginning, await find(tx, 3), true);
  });
  for (const { ago, user, request, late = 0 } of history(now, actorId)) {
    const origin: Origin = request.action === "suspended" ? { source: "login", time: now - ago } : at(ago);
    setClock(origin.time + late);
    await site.db.write(async (tx) => {
      if (request.revokePassword)
        await addTakeover(tx, site, await find(tx, user), await find(tx, 34), origin.time - HOUR);
      await applyStatusTo(tx, site, origin, await find(tx, user), request);
    });
    await untilTargetsHaveAnswered(site);
  }
  setClock(Date.now());
  const newcomer = { email: `otwist@${TENANT}.com`, firstName: "Oliver", lastName: "Twist", passwordHash };
  const signup: Origin = { source: "system", time: now - MINUTE };
  await site.db.write((tx) => createUser(tx, site, signup, { ...newcomer, state: "pending_validation" }));
}
