import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { EventType } from "../../src/api/audit.js";
import { FAULTS } from "../../src/api/faults.js";
import { RECEIPT_REASONS, TARGET_TYPES } from "../../src/api/targets.js";
import { VARIABLE_KEYS, variableName } from "../../src/config/config.js";

const read = (page) => readFileSync(page, "utf8");
const docs = readdirSync("docs", { recursive: true }).filter((name) => name.endsWith(".md"));
const pages = ["README.md", ...docs.map((name) => join("docs", name))];

/** As GitHub makes them from the headings. */
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("the manual names every fault, event, reason, variable and kind of target", () => {
  for (const name of [...Object.keys(FAULTS), ...EventType.enum]) expect(read("docs/api.md")).toContain(`\`${name}\``);
  for (const reason of RECEIPT_REASONS) expect(read("docs/targets.md")).toContain(`\`${reason}\``);
  for (const key of VARIABLE_KEYS) expect(read("docs/configuration.md")).toContain(`\`${variableName(key)}\``);
  for (const type of TARGET_TYPES) expect(read("README.md")).toContain(`(docs/targets/${type}.md)`);
});

test("every link in the manual leads to a page, and to a heading that it has", () => {
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      page,
      file: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  expect(links.length).toBeGreaterThan(100);
  expect(
    links.filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))),
  ).toEqual([]);
});
