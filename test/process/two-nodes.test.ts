import { expect, test } from "vitest";
import { plantSessions } from "../support/sessions.js";
import { ADMIN, spawnSite, times } from "../support/site.js";

test("across 1,000 locks on one node, the other lets in no request that starts after the answer", async () => {
  const site = await spawnSite();
  const other = await site.secondNode();
  const waiting = await plantSessions(other, await site.importUsers(1000));
  const letIn = { before: 0, after: 0 };
  await times(8, async () => {
    for (let user = waiting.pop(); user; user = waiting.pop()) {
      if (await user.isLetIn()) letIn.before++;
      expect((await site.admin.setStatus(user, "locked")).status).toBe(200);
      if (await user.isLetIn()) letIn.after++;
    }
  });
  expect(letIn).toEqual({ before: 1000, after: 0 });
});

test("of two admins who disable each other at once on two nodes, exactly one wins, 100 times", async () => {
  const site = await spawnSite();
  const other = await site.secondNode();
  const second = await site.secondAdmin();
  const admins = [
    { ...ADMIN, id: site.admin.id, session: site.admin, node: site },
    { ...second, session: second.session.on(other), node: other },
  ];
  for (let round = 0; round < 100; round++) {
    const answers = await times(2, (index) => admins[index].session.setStatus(admins[1 - index], "disabled"));
    expect(answers.map((answer) => answer.outcome).sort()).toEqual(["200", "401 login-required"]);
    const [winner, loser] = answers[0].status === 200 ? admins : admins.toReversed();
    expect((await winner.session.setStatus(loser, "enabled")).status).toBe(200);
    loser.session = await loser.node.login(loser);
  }
  expect((await site.command("audit", "verify")).stdout).toMatch(/^204:/);
});
