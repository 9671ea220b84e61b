import fc from "fast-check";
import { expect, test } from "vitest";
import { AUTH_COOKIE, FORM, status, TENANT } from "../support/caller.js";
import { MINUTE, startSite, tempFile } from "../support/site.js";
import { fromXml, toXml, XML } from "../support/xml.js";

const seed = 20150204;

/** The documented rules, as plainly as they can be put. */
class Model {
  lockedUntil = 0;
  disabled = false;
  suspendedUntil = 0;
  failures = 0;
  sessions = [];

  setStatus(name, until) {
    if (name === "locked") this.lockedUntil = until ?? Number.POSITIVE_INFINITY;
    if (name === "disabled" || name === "enabled") this.disabled = name === "disabled";
    if (name === "unlocked" || name === "enabled")
      Object.assign(this, { lockedUntil: 0, suspendedUntil: 0, failures: 0 });
    else for (const session of this.sessions) session.live = false;
  }

  login(right, now) {
    if (now < this.suspendedUntil) return "401 bad-credentials";
    if (!right && ++this.failures === 2) Object.assign(this, { suspendedUntil: now + 30 * MINUTE, failures: 0 });
    if (!right) return "401 bad-credentials";
    if (this.disabled) return "401 account-disabled";
    if (now < this.lockedUntil) return "401 account-locked";
    this.failures = 0;
    return "200";
  }
}

test("any sequence of status requests, logins, waits and restarts agrees with a simple model", async () => {
  const site = await startSite();
  await site.admin.set("loginpolicy", {
    MaxSequentialFailureAttemptsAllowed: 2,
    AttemptsPeriod: 9999,
    InactiveSessionTimeout: 0,
  });
  const step = fc.constantFrom(
    "locked",
    "timed",
    "unlocked",
    "disabled",
    "enabled",
    "login",
    "login",
    "wrong",
    "wrong",
    "wait",
    "restart",
  );
  const run = async (steps) => {
    const user = await site.addUser();
    const model = new Model();
    const start = site.clock.ahead;
    for (const name of steps) {
      if (name === "restart") await site.restart();
      else if (name === "wait") site.advance(20 * MINUTE);
      else if (name === "login" || name === "wrong") {
        const answer = await site.tryLogin(name === "login" ? user : { ...user, password: "wrong" });
        expect(answer.outcome).toBe(model.login(name === "login", site.now()));
        if (answer.status === 200) model.sessions.push({ caller: site.anyone.after(answer), live: true });
      } else {
        const LockExpirationDate = name === "timed" ? site.in(10 * MINUTE) : undefined;
        const action = name === "timed" ? "locked" : name;
        await site.admin.setStatus(user, action, { LockExpirationDate });
        model.setStatus(action, LockExpirationDate && Date.parse(LockExpirationDate));
      }
      const Locked = site.now() < Math.max(model.lockedUntil, model.suspendedUntil);
      expect(await site.admin.user(user)).toMatchObject({ Locked, Disabled: model.disabled });
      for (const { caller, live } of model.sessions) expect(await caller.isLetIn()).toBe(live);
    }
    site.clock.ahead = start;
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 16 }), run), { seed, numRuns: 20 });
  expect((await site.command("audit", "verify")).code).toBe(0);
});

test("any legal text survives JSON and XML, both ways", async () => {
  const site = await startSite();
  const user = await site.addUser();
  const anyCharacter = fc
    .integer({ min: 0x20, max: 0x10ffff })
    .map((point) => String.fromCodePoint(point))
    .filter((text) => !/[\p{Cs}\ufffe\uffff]/u.test(text));
  const unit = fc.oneof(anyCharacter, fc.constantFrom(..."<>&\"'\\\t\r\n \x7f\x85\u2028\ufeff%?$", "]]>", "&amp;"));
  const roundTrip = async (text) => {
    await site.admin.put(`/api/users/${user.id}`, { Title: text });
    const path = `/api/users/${user.id}/status`;
    const fields = status("locked", { Comments: text });
    expect(fromXml((await site.admin.put(path, fields, { Accept: "application/xml" })).text).fields.Title).toBe(text);
    expect((await site.admin.put(path, toXml("ChangeUserStatusRequest", fields), XML)).body.Title).toBe(text);
    expect((await site.admin.history(user)).slice(0, 2).map(({ Comments }) => Comments)).toEqual([text, text]);
  };
  await fc.assert(fc.asyncProperty(fc.string({ unit, maxLength: 25 }), roundTrip), { seed, numRuns: 60 });
  expect((await site.command("audit", "verify")).code).toBe(0);
});

test("arbitrary bytes in a body, cookie, ID, query or Accept header never give a 500", async () => {
  const site = await startSite();
  const user = await site.addUser();
  const path = `/api/users/${user.id}/status`;
  const valid = [
    JSON.stringify(status("locked", { Comments: "c" })),
    toXml("ChangeUserStatusRequest", status("locked")),
  ];
  const attempt = async (array, at, value) => {
    const bytes = Buffer.from(array);
    const header = bytes.toString("latin1").replace(/[^\t -~\x80-\xff]/g, "%");
    const escaped = bytes.toString("hex").replace(/../g, "%$&");
    const [json, xml] = valid.map((text) =>
      Buffer.concat([Buffer.from(text.slice(0, at)), bytes, Buffer.from(text.slice(at))]),
    );
    const answers = await Promise.all([
      ...[bytes, json].map((body) => site.admin.put(path, body)),
      ...[bytes, xml].map((body) => site.admin.put(path, body, XML)),
      ...["UserStatus", "Comments", "LockExpirationDate", "Users"].map((name) =>
        site.admin.bulk([user.id], "locked", { [name]: value }),
      ),
      site.admin.bulk([header], "locked"),
      site.anyone.post("/api/users/verifySignup", `signupCode=${escaped}`, FORM),
      ...[header, `${AUTH_COOKIE}=${header}`, `${AUTH_COOKIE}=${escaped}`].map((Cookie) =>
        site.anyone.get("/auth/check", { Cookie }),
      ),
      ...[escaped, header.replace(/[ \t]/g, "")].map((id) => site.admin.setStatus({ id }, "locked")),
      ...["search?q", "audit?actor"].map((query) => site.admin.get(`/api/${query}=${escaped}`)),
      site.admin.put(path, valid[0], { Accept: header }),
      site.admin.put(path, valid[0], { "Content-Type": `application/json;${header}` }),
    ]);
    expect(answers.filter((answer) => answer.status >= 500)).toEqual([]);
  };
  const inputs = [fc.uint8Array({ maxLength: 30 }), fc.nat(120), fc.jsonValue()];
  await fc.assert(fc.asyncProperty(...inputs, attempt), { seed, numRuns: 150 });
});

test("any search gives the total and the page that plain filtering and sorting give", async () => {
  const site = await startSite();
  const word = (maxLength) => fc.noBias(fc.string({ unit: fc.constantFrom(..."ab_"), minLength: 1, maxLength }));
  const people = fc
    .sample(fc.tuple(word(5), word(5), fc.boolean()), { seed, numRuns: 4500 })
    .map(([first, last, locked], index) => ({
      id: `u${index}.${TENANT}`,
      words: [first, last, first + last, `u${index}@x`],
      locked,
    }));
  const rows = people.map(({ id, words: [first, last, , email], locked }) => [id, first, last, email, locked].join());
  await site.command(
    "users",
    "import",
    tempFile("users.csv", `UserID,FirstName,LastName,Email,Locked\n${rows.join("\n")}`),
  );
  const check = async (words, filter, sortBy, sort, start) => {
    const key = ({ id, words }) => `${sortBy === "updated" ? "" : words[2]} ${id}`;
    const matches = people
      .filter((person) => words.every((prefix) => person.words.some((whole) => whole.startsWith(prefix))))
      .filter(({ locked }) => filter === "" || locked === (filter === "status:locked"))
      .sort((one, other) => (key(one) < key(other) === (sort === "asc") ? -1 : 1));
    const query = new URLSearchParams({
      q: ["u", ...words, filter].join(" "),
      sortBy: `com.soa.sort.order.${sortBy}`,
      sort,
      start,
    });
    const { totalResults, item } = (await site.admin.get(`/api/search?${query}`)).body.channel;
    expect([totalResults, item.map(({ guid }) => guid.value)]).toEqual([
      matches.length,
      matches.slice(start, start + 20).map(({ id }) => id),
    ]);
  };
  const choices = [
    ["", "status:locked", "status:active"],
    ["updated", "alphabetical"],
    ["asc", "desc"],
    [0, 7, 2100],
  ];
  const inputs = [
    fc.array(fc.oneof(word(1), word(5)), { maxLength: 2 }),
    ...choices.map((values) => fc.constantFrom(...values)),
  ];
  await fc.assert(fc.asyncProperty(...inputs, check), { seed, numRuns: 150 });
});
