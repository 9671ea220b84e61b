import { load, percentile } from "./load.mjs";

export const SECONDS = Number(process.env.BENCH_SECONDS ?? 6);
export const median = (values) => percentile(values, 0.5);
export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

export function printTable(title, headings, rows) {
  const lines = [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  console.log(`\n### ${title}\n\n${lines.join("\n")}`);
}

export const loadOn = (target, next, connections) => (seconds) => load(target.port, next, { seconds, connections });

/** A warm-up, then three rounds in which the runs take turns, so that a slow spell of the machine hits them all. */
export async function compare(title, runs) {
  for (const run of Object.values(runs)) await run(SECONDS / 2);
  const rounds = Object.fromEntries(Object.keys(runs).map((name) => [name, []]));
  for (let round = 0; round < 3; round++) {
    for (const [name, run] of Object.entries(runs)) rounds[name].push(await run(SECONDS));
  }
  const withSpread = (values) =>
    `${number(median(values))} (${number(Math.min(...values))}–${number(Math.max(...values))})`;
  const column = (name, figure) => rounds[name].map((result) => result[figure]);
  const names = Object.keys(runs);
  const rows = names.map((name) => {
    const ratio = (figure) => `${number(median(column(name, figure)) / median(column(names[0], figure)))} ×`;
    return [name, withSpread(column(name, "rate")), ratio("rate"), withSpread(column(name, "p99")), ratio("p99")];
  });
  printTable(title, ["", "Requests/s", "Ratio", "p99, ms", "Ratio"], rows);
}
