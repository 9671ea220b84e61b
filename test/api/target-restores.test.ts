import { describe, expect, test } from "vitest";
import { receipt, receiptsOf } from "../support/scim-target.js";
import { MINUTE } from "../support/site.js";
import { setUp } from "../support/targeted-site.js";

describe("only our own block is restored", () => {
  test("not one that was there before; but one that was undone is made again, and is then ours", async () => {
    const { site, admin, user, account, change, events } = await setUp();
    account.active = "False";
    await change("locked", "blocked confirmed");
    await change("unlocked", "restored skipped");
    await change("locked", "blocked confirmed");
    expect(account.active).toBe("False");
    account.active = true;
    site.advance(MINUTE);
    await expect.poll(() => events().then((types) => types.slice(2))).toEqual(["target.drifted", "target.blocked"]);
    await receipt(admin, user, "blocked confirmed");
    await change("unlocked", "restored confirmed");
    expect(account.active).toBe(true);
  });

  test.each([403, 422, 501])("not one that someone made after ours was refused with %i", async (code) => {
    const { target, admin, user, account, change } = await setUp();
    target.intercept = ({ method }) => (method === "PATCH" ? [code] : undefined);
    await change("locked", "blocked failing");
    account.active = false;
    await receipt(admin, user, "blocked confirmed");
    target.intercept = () => {};
    await change("unlocked", "restored skipped");
    expect(account.active).toBe(false);
  });

  test("also one whose answer was lost", async () => {
    const { target, account, change } = await setUp();
    target.intercept = ({ method, response }, serve) => {
      if (method === "PATCH") return [serve(), response.destroy()][0];
    };
    await change("locked", "blocked confirmed");
    target.intercept = () => {};
    await change("unlocked", "restored confirmed");
    expect(account.active).toBe(true);
  });

  test("also one that a gateway gave up on; and a restore that lands late is found within seconds", async () => {
    const { target, site, account, change } = await setUp();
    target.intercept = ({ method }, serve) => (method === "PATCH" ? [504, void setTimeout(serve, 200)] : undefined);
    await change("locked", "blocked confirmed");
    target.intercept = ({ method }) => (method === "PATCH" ? [504] : undefined);
    await change("unlocked", "restored failing");
    target.intercept = () => {};
    await change("locked", "blocked confirmed");
    account.active = true;
    site.advance(2000);
    await expect.poll(() => account.active).toBe(false);
  });

  test("and a target that is to block an account while another restores it waits, and then blocks it again", async () => {
    const { target, site, admin, user, account } = await setUp();
    const [locks, disables] = [{ on: ["locked"] }, { name: "same", on: ["disabled"] }];
    await site.restart({ targets: [locks, disables].map((fields) => ({ ...target.config, ...fields })) });
    await admin.setStatus(user, "locked");
    await receipt(admin, user, "blocked confirmed");
    const held = [];
    target.intercept = ({ method }) => (method === "PATCH" ? new Promise((resolve) => held.push(resolve)) : undefined);
    await admin.setStatus(user, "unlocked");
    await expect.poll(() => held).toHaveLength(1);
    await admin.setStatus(user, "disabled");
    await expect.poll(async () => (await receiptsOf(admin, user))[1].Detail).toContain("A restore of this account");
    target.intercept = () => {};
    held[0]();
    await receipt(admin, user, "restored skipped", "blocked confirmed");
    expect(account.active).toBe(false);
  });

  test("and another locked user with one of its addresses is asked about it as soon as it opens", async () => {
    const { target, site, admin, user, account, change } = await setUp({ match: "emails.value" });
    const alias = await site.addUser();
    Object.assign(target, { ignoresFilter: true });
    account.Emails = [{ value: user.email }, { Value: alias.email }];
    await change("locked", "blocked confirmed");
    await admin.setStatus(alias, "locked");
    await receipt(admin, alias, "blocked not-found");
    await change("unlocked", "restored confirmed");
    expect((await receipt(admin, alias, "blocked unverified")).Possible).toMatchObject([{ UserID: user.id }]);
  });
});
