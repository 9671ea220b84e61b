import { describe, expect, test } from "vitest";
import { answerTo, Caller, status } from "../support/caller.js";
import { ADMIN, MINUTE, ON, PASSWORD, startSite } from "../support/site.js";
import { startMailbox } from "../support/smtp.js";

const works = async (token) => (await token.get("/api/audit")).status === 200;

test("a token is told once, stored as a hash, listed with its last use, and revoked on every node", async () => {
  const site = await startSite();
  const other = await site.secondNode();
  const path = `/api/users/${site.admin.id}/tokens`;
  const ExpirationDate = site.in(60 * MINUTE);
  const { body } = await site.admin.post(path, { Name: "Alerts", Scopes: ["read", "LOCK", "read"], ExpirationDate });
  const { Token, ...entry } = body;
  expect(Token).toMatch(/^lk_[0-9a-f]{64}$/);
  expect(entry).toEqual({
    TokenID: expect.any(String),
    Name: "Alerts",
    Scopes: ["read", "lock"],
    Created: expect.any(String),
    ExpirationDate,
  });
  expect((await site.admin.get(path)).body).toEqual({ Tokens: [entry] });
  expect(JSON.stringify(await site.store.sql("SELECT * FROM api_tokens"))).not.toContain(Token.slice(3));
  const token = new Caller(other, { token: Token });
  expect(await works(token)).toBe(true);
  await expect.poll(async () => (await site.admin.get(path)).body.Tokens[0].LastUsed).toBeDefined();
  expect((await site.admin.delete(`${path}/${entry.TokenID}`)).body).toEqual({ Tokens: [] });
  expect((await token.get("/api/audit")).outcome).toBe("401 login-required");
  expect((await site.admin.delete(`${path}/${entry.TokenID}%00`)).outcome).toBe("404 not-found");
  expect((await site.admin.history(site.admin)).slice(0, 2)).toMatchObject(
    ["token.revoked", "token.created"].map((Type) => ({ Type, After: { TokenID: entry.TokenID } })),
  );
  for (const wrong of [
    { Scopes: [] },
    { Scopes: ["all"] },
    { Name: " " },
    { ExpirationDate: site.in(-MINUTE) },
    { Other: 1 },
  ]) {
    expect((await site.admin.post(path, { Name: "x", Scopes: ["read"], ...wrong })).outcome).toBe(
      "400 invalid-request",
    );
  }
});

test("a token alone counts, but not at /auth/check or under /api/login, and other Authorization is ignored", async () => {
  const site = await startSite();
  const reader = await site.admin.withToken(["read"]);
  const user = await site.addUser();
  const lockWith = async (Authorization) =>
    (await site.admin.put(`/api/users/${user.id}/status`, status("locked"), { Authorization })).outcome;
  expect(await lockWith(`bearer ${reader.token}`)).toBe("401 not-permitted");
  expect(await lockWith("Bearer lk_unknown")).toBe("401 login-required");
  expect([await lockWith("Bearer other"), await lockWith("Basic YTpi")]).toEqual(["200", "200"]);
  expect([await reader.isLetIn(), (await reader.get("/api/login/status")).status]).toEqual([false, 404]);
  for (const path of ["/auth/check", "/api/login/renewToken"]) {
    expect((await site.admin.post(path, "", { Authorization: "Bearer lk_unknown" })).status).toBe(200);
  }
});

describe("a token", () => {
  const newPassword = { OldPassword: PASSWORD, NewPassword: "another password" };
  const STORIES = {
    "a lock": [false, (site, owner) => site.admin.setStatus(owner, "locked")],
    "a bulk disable": [false, (site, owner) => site.admin.bulk([owner.id], "disabled")],
    "a demotion": [false, (site, owner) => site.admin.revoke(owner)],
    "a deletion": [false, (site, owner) => site.admin.delete(`/api/users/${owner.id}`)],
    "another admin's password": [false, (site, { id }) => site.admin.put(`/api/users/${id}/password`, newPassword)],
    "admin recover": [false, (site, owner) => site.command("admin", "recover", owner.email)],
    "a reset": [
      false,
      async (site, owner, mailbox) => {
        await site.anyone.form("/api/passwordmanagement/sendPasswordResetCode", { emailAddress: owner.email });
        const reset = { Email: owner.email, PasswordResetCode: await mailbox.code(owner), ...newPassword };
        await site.anyone.post("/api/login/authenticateWithPasswordResetCode", reset);
      },
    ],
    "its owner's new password": [true, (_, { id, session }) => session.put(`/api/users/${id}/password`, newPassword)],
    "ending all sessions": [true, (site, owner) => site.admin.delete(`/api/users/${owner.id}/sessions`)],
    "a suspension": [true, (site, owner) => site.suspend(owner)],
  };

  test("is revoked for good by what takes an account back, and by nothing else", async () => {
    const mailbox = await startMailbox();
    const site = await startSite(mailbox.options);
    for (const [name, [survives, happen]] of Object.entries(STORIES)) {
      const owner = await site.secondAdmin();
      const token = await owner.session.withToken(["read"]);
      await happen(site, owner, mailbox);
      const atOnce = await works(token);
      await site.admin.setStatus(owner, "enabled");
      await site.admin.grant(owner);
      const recorded = (await site.admin.eventTypes(owner)).includes("token.revoked");
      expect([name, atOnce, await works(token), recorded]).toEqual([name, survives, survives, !survives]);
    }
  });

  test("expires, and changes nothing if it is revoked while its request is under way", async () => {
    const site = await startSite();
    const user = await site.addUser();
    const brief = await site.admin.withToken(["read"], { ExpirationDate: site.in(MINUTE) });
    const token = await site.admin.withToken(["lock"]);
    const request = token.open("PUT", `/api/users/${user.id}/status`, { "Content-Type": "application/json" });
    request.flushHeaders();
    const path = `/api/users/${site.admin.id}/tokens`;
    await expect.poll(async () => (await site.admin.get(path)).text).toContain("LastUsed");
    await site.admin.delete(`${path}/${token.tokenId}`);
    expect((await answerTo(request.end(JSON.stringify(status("locked"))))).outcome).toBe("401 login-required");
    expect(await works(brief)).toBe(true);
    site.advance(2 * MINUTE);
    expect(await works(brief)).toBe(false);
  });
});

test("the scope lock only ever makes a bar stronger, and spares Site Admins", async () => {
  const site = await startSite();
  const [user, admin] = [await site.loggedInUser(), await site.secondAdmin()];
  const token = await site.admin.withToken(["lock", "read"]);
  expect((await token.delete(`/api/users/${user.id}/sessions`)).status).toBe(200);
  await token.setStatus(user, "locked", { RevokePassword: true });
  const shorter = { LockExpirationDate: site.in(MINUTE), KeepLongerLock: false };
  expect((await token.setStatus(user, "locked", shorter)).body).not.toHaveProperty("LockExpirationDate");
  expect((await token.bulk([user.email], "locked", shorter)).body.Results[0].After).toEqual({
    Locked: true,
    Disabled: false,
  });
  expect((await token.bulk([user.email], "disabled")).status).toBe(200);
  for (const answer of [
    await token.setStatus(user, "unlocked"),
    await token.bulk([user.id], "enabled", { DryRun: true }),
    await token.setStatus(admin, "locked"),
    await token.setStatus(site.admin, "locked"),
    await token.delete(`/api/users/${admin.id}/sessions`),
  ]) {
    expect(answer.outcome).toBe("401 not-permitted");
  }
  const mixed = await token.bulk([user.id, admin.email], "disabled");
  expect(mixed.body.Refused).toMatchObject([{ User: admin.email, faultcode: "not-permitted" }]);
  expect((await site.admin.history(user))[0].ActorID).toBe(site.admin.id);
  expect(await admin.session.isLetIn()).toBe(true);
});

test("sensitive changes need a fresh login with the switch on, and are never a token's; a lock needs none", async () => {
  const site = await startSite();
  const user = await site.addUser();
  const token = await site.admin.withToken(["admin"]);
  let round = 0;
  const sensitive = async (caller) =>
    [
      await caller.put(`/api/users/${user.id}`, { Email: `changed${++round}@example.com` }),
      await caller.grant(user),
      await caller.put(`/api/users/${user.id}/password`, { NewPassword: "another password" }),
      await caller.set("loginpolicy", { AttemptsPeriod: round }),
    ].map(({ outcome }) => outcome);
  const [allowed, refused] = ["200", "401 fresh-login-required"].map((outcome) => Array(4).fill(outcome));
  site.advance(11 * MINUTE);
  expect([await sensitive(token), await sensitive(site.admin)]).toEqual([refused, allowed]);
  await expect(site.admin.withToken(["read"])).rejects.toThrow("last 10 minutes");
  await site.admin.set("securitysettings", { RequireFreshLogin: ON });
  expect([await sensitive(site.admin), await sensitive(await site.login(ADMIN))]).toEqual([refused, allowed]);
  for (const caller of [token, site.admin]) {
    const unchanged = { ...(await caller.user(user)), Title: `Round ${++round}` };
    expect((await caller.put(`/api/users/${user.id}`, unchanged)).status).toBe(200);
    expect((await caller.setStatus(user, "locked")).status).toBe(200);
  }
});
