import { person } from "../lib/people.mjs";
import { compare, loadOn, median, number, printTable } from "../lib/report.mjs";
import { importSite, seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";

async function firstPages(store, { admin }) {
  const { id, email, first, last } = person(123_456);
  const search = (options) => async () => (await admin.users.search({ sortBy: "alphabetical", ...options })).total;
  const pages = {
    "All users, newest first": search({ sortBy: "updated" }),
    "All users, by name": search({}),
    "An address": search({ text: email }),
    "A full name": search({ text: `${first} ${last}` }),
    "Three letters": search({ text: "mar" }),
    "One letter": search({ text: "z" }),
    "Two single letters": search({ text: "m s" }),
    "Two single letters, newest first": search({ text: "m s", sortBy: "updated" }),
    "Filter: active": search({ status: "active" }),
    "Filter: disabled": search({ status: "disabled" }),
    "Filter and three letters": search({ text: "mar", status: "active" }),
    "Filter and two single letters": search({ text: "m s", status: "active" }),
    "A user's history": async () => (await admin.audit.history(id)).length,
    "Audit feed, by type": async () => (await admin.audit.events({ sort: "desc", type: "user.disabled" })).length,
    "Audit summary": async () => (await admin.audit.summary()).length,
  };
  const rows = [];
  for (const [name, read] of Object.entries(pages)) {
    const times = [];
    let found = 0;
    for (let round = 0; round < 5; round++) {
      const startedAt = performance.now();
      found = await read();
      times.push(performance.now() - startedAt);
    }
    if (found === 0) throw new Error(`Nothing was found for: ${name}`);
    rows.push([name, found.toLocaleString("en"), number(times[0]), number(median(times))]);
  }
  printTable(
    `First pages among 1,000,000 users on ${store}`,
    ["", "Found", "First read, ms", "Median of five, ms"],
    rows,
  );
}

export async function million(store) {
  const tenth = (await importSite(store, 100_000)).imported;
  const [largeData, smallData] = [await seedLockkeeper(store, 1_000_000), await seedLockkeeper(store)];
  const row = (name, { seconds, megabytes }) => [
    name,
    number(seconds),
    `${number(seconds / tenth.seconds)} ×`,
    number(megabytes),
  ];
  printTable(
    `Import into ${store}`,
    ["Users", "Seconds", "Ratio", "Peak memory, MB"],
    [row("100,000", tenth), row("1,000,000", largeData.imported)],
  );
  const [large, small] = [await startLockkeeper(largeData), await startLockkeeper(smallData)];
  await firstPages(store, large);
  const both = (requests) => ({
    "10,000 users": loadOn(small, requests(small)),
    "1,000,000 users": loadOn(large, requests(large)),
  });
  await compare(
    `Session check by size, on ${store}`,
    both((site) => site.checks),
  );
  await compare(
    `Status change by size, on ${store}`,
    both((site) => site.changes("json")),
  );
}
