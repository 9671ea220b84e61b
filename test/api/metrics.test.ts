import { expect, test } from "vitest";
import { ADMIN, startSite } from "../support/site.js";

test("metrics count by route pattern, and need their token", async () => {
  const site = await startSite({ metricsToken: "token" });
  const user = await site.addUser();
  await site.admin.setStatus(user, "locked");
  await site.tryLogin({ ...ADMIN, password: "wrong" });
  const { text } = await site.anyone.get("/metrics", { Authorization: "Bearer token" });
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      'lockkeeper_http_requests_total{method="PUT",route="/api/users/{UserID}/status",status="200"} 1',
      'lockkeeper_http_request_duration_seconds_count{method="POST",route="/api/login"} 2',
      'lockkeeper_status_changes_total{type="user.locked"} 1',
      "lockkeeper_failed_logins_total 1",
    ]),
  );
  expect(text).not.toContain(user.id);
  expect((await site.admin.get("/metrics", { Authorization: "Bearer other" })).status).toBe(401);
  await site.restart({ metricsToken: undefined });
  expect((await site.anyone.get("/metrics", { Authorization: "Bearer token" })).status).toBe(404);
});
