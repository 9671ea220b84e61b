import { expect, test } from "vitest";
import { FORM } from "../support/caller.js";
import { MINUTE, spawnSite, startSite } from "../support/site.js";
import { startMailbox } from "../support/smtp.js";

const subjects = (mailbox, user) => mailbox.to(user).map(({ subject }) => subject);

test("a user is told when an admin really changed their status, once, and never the comment", async () => {
  const mailbox = await startMailbox();
  const site = await startSite(mailbox.options);
  const other = await site.secondNode();
  const user = await site.addUser();
  const until = site.in(MINUTE);
  await site.admin.setStatus(user, "enabled");
  await site.admin.setStatus(user, "locked", { Comments: "under suspicion", LockExpirationDate: until });
  site.advance(2 * MINUTE);
  await site.suspend(user);
  await other.admin.bulk([user.id], "disabled", { Comments: "under suspicion" });
  await other.admin.setStatus(user, "disabled");
  await site.admin.setStatus(user, "enabled");
  await expect.poll(() => subjects(mailbox, user).at(-1)).toBe("Your account is active again");
  expect(subjects(mailbox, user)).toEqual([
    "Your account is locked",
    "Your account is disabled",
    "Your account is active again",
  ]);
  expect(mailbox.messages[0].text).toContain(until);
  expect(JSON.stringify(mailbox.messages)).not.toContain("suspicion");
});

test("names stay text, and links never come from the Host header", async () => {
  const mailbox = await startMailbox();
  const site = await startSite({ ...mailbox.options, trustProxy: "127.0.0.1" });
  const user = await site.addUser({ FirstName: 'Zoë "<b>%_" 山', LastName: "X\r\nBcc: <thief@example.com>" });
  const headers = { ...FORM, Host: "thief.example.com", "X-Forwarded-Host": "thief.example.com" };
  await site.anyone.post("/api/passwordmanagement/sendPasswordResetCode", `emailAddress=${user.email}`, headers);
  const message = await mailbox.message(user);
  expect(message).toMatchObject({
    recipients: [user.email],
    html: false,
    link: expect.stringContaining(`${site.url}/reset#`),
  });
  expect(message.to.value).toEqual([{ address: user.email, name: 'Zoë "<b>%_" 山 X Bcc: <thief@example.com>' }]);
  expect(message.text).toContain('Hello Zoë "<b>%_" 山,');
});

test("a mail server that is down delays mail across a restart, and stops no lock", async () => {
  const mailbox = await startMailbox();
  const site = await startSite(mailbox.options);
  const user = await site.addUser();
  await mailbox.stop();
  expect((await site.admin.setStatus(user, "locked")).status).toBe(200);
  expect((await site.admin.setStatus(user, "disabled")).status).toBe(200);
  await site.stop();
  await mailbox.start();
  await site.start();
  await expect.poll(() => subjects(mailbox, user)).toEqual(["Your account is locked", "Your account is disabled"]);
});

test("an address refused for good is logged and passed over", async () => {
  const mailbox = await startMailbox();
  const site = await spawnSite(mailbox.options);
  const [gone, other] = [await site.addUser(), await site.addUser()];
  mailbox.refuse.set(gone.email, [550, "5.1.1 No such user"]);
  await site.admin.bulk([gone.id, other.id], "locked");
  await site.server.printed(new RegExp(`${gone.id}.*550 5.1.1.*refused for good`));
  await mailbox.message(other);
  expect(await site.store.sql("SELECT * FROM deferred_mail")).toEqual([]);
});

test.each([
  [450, "4.1.2 Domain not found"],
  [554, "5.7.1 Relay access denied"],
])("an address refused with %i %s holds up nobody else, and later gets its mail in order", async (...refusal) => {
  const mailbox = await startMailbox();
  const site = await startSite(mailbox.options);
  const [busy, other] = [await site.addUser(), await site.addUser()];
  mailbox.refuse.set(busy.email, refusal);
  await site.admin.setStatus(busy, "locked", { RevokePassword: true });
  await site.admin.setStatus(busy, "unlocked");
  await site.admin.setStatus(other, "locked");
  await mailbox.message(other);
  await site.restart();
  mailbox.refuse.clear();
  expect((await mailbox.message(busy, 2)).text).toContain("first choose a new password");
  expect(subjects(mailbox, busy)).toEqual(["Your account is locked", "Your account is active again"]);
  await expect.poll(() => site.store.sql("SELECT * FROM deferred_mail")).toEqual([]);
});

test("turning mail on, for the first time or again, mails no old events", async () => {
  const mailbox = await startMailbox();
  const site = await startSite();
  const user = await site.addUser();
  for (const round of [1, 2]) {
    await site.admin.setStatus(user, "locked");
    await site.restart(mailbox.options);
    await site.admin.setStatus(user, "unlocked");
    await mailbox.message(user, round);
    await site.restart({ smtpUrl: undefined });
  }
  expect(subjects(mailbox, user)).toEqual(Array(2).fill("Your account is active again"));
});
