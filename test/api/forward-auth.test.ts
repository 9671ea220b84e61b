import { expect, test } from "vitest";
import { CSRF_HEADER } from "../support/caller.js";
import { ON, startSite } from "../support/site.js";

test("tells who the user is, for any method and without CSRF, in headers that text cannot break", async () => {
  const site = await startSite();
  await site.admin.set("securitysettings", { ReadRequestCSRFSupport: ON });
  const user = await site.loggedInUser({
    FirstName: "Zoë 100%",
    LastName: "X\r\nRemote-Groups: SiteAdmin",
    Email: "zoë@example.com",
  });
  for (const method of ["GET", "HEAD", "POST", "OPTIONS", "PROPFIND"]) {
    const answer = await user.session.send(method, "/auth/check", "<", {
      [CSRF_HEADER]: undefined,
      Accept: "image/png",
    });
    expect(answer.headers).toMatchObject({
      "remote-user": user.id,
      "remote-email": "zo%C3%AB@example.com",
      "remote-name": "Zo%C3%AB 100%25 X%0D%0ARemote-Groups: SiteAdmin",
      "remote-groups": "User",
      "cache-control": "no-store",
    });
  }
});

test("checks the role, and lets nobody in on a parameter that it does not know", async () => {
  const site = await startSite();
  const user = await site.loggedInUser();
  const path = "/auth/check?role=SiteAdmin";
  expect((await site.admin.get(path)).headers["remote-groups"]).toBe("User,SiteAdmin");
  expect([(await user.session.get(`${path}&redirect=true`)).status, (await site.anyone.get(path)).status]).toEqual([
    403, 401,
  ]);
  for (const query of [
    "role=Boss",
    "role=",
    "role",
    "rol=SiteAdmin",
    "role=SiteAdmin&role=x",
    "redirect=maybe",
    "__proto__=1",
  ]) {
    expect([query, (await site.admin.get(`/auth/check?${query}`)).status]).toEqual([query, 403]);
  }
});

test("redirects to the login page, with the way back only from a trusted proxy", async () => {
  const site = await startSite({ publicUrl: "https://id.example.com" });
  const incomplete = await site.loggedInUser({ ForcePasswordChangeOnLogin: true });
  const forwarded = {
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "app.example.com",
    "X-Forwarded-Uri": "/a?b=1&c",
  };
  const redirect = (caller) => caller.get("/auth/check?redirect=true", forwarded);
  expect(await redirect(site.anyone)).toMatchObject({
    status: 302,
    headers: { location: "https://id.example.com/login" },
  });
  await site.restart({ trustProxy: "127.0.0.1" });
  const next = encodeURIComponent("https://app.example.com/a?b=1&c");
  expect((await redirect(incomplete.session)).headers.location).toBe(`https://id.example.com/login?next=${next}`);
  expect((await redirect(site.admin)).status).toBe(200);
});
