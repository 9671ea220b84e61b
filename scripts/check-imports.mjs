// Fails if an import points up the list of layers, or if files import each other in a circle.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

/** From the top. A layer may import only those after it. */
const LAYERS =
  "cli server http reports transfer site provisioning review client targets delivery login sessions users settings audit db config common api".split(
    " ",
  );

/** Code that runs in browsers may reach only these, and `api` only for its types. */
const CONFINED = { client: ["client", "api"], console: ["console", "client"], api: ["api"] };

const root = process.argv[2] ?? ".";
const problems = [];
const runtimeImports = new Map();

const layerOf = (file) => (file.startsWith("console/") ? "console" : file.split("/")[1]);

function checkImport(file, target, typesOnly) {
  const [from, to] = [layerOf(file), layerOf(target)];
  const allowed = CONFINED[from] ?? LAYERS.slice(LAYERS.indexOf(from));
  if (!allowed.includes(to)) problems.push(`${file} must not import ${target}`);
  if (from === "client" && to === "api" && !typesOnly) problems.push(`${file} may import only types from ${target}`);
}

for (const folder of ["src", "console"]) {
  for (const name of readdirSync(`${root}/${folder}`, { recursive: true })) {
    const file = `${folder}/${name.replaceAll("\\", "/")}`;
    if (!/\.tsx?$/.test(file)) continue;
    if (folder === "src" && !LAYERS.includes(layerOf(file))) problems.push(`${file} is in no known layer`);
    const source = readFileSync(`${root}/${file}`, "utf8");
    const targets = [];
    for (const [, type, path] of source.matchAll(/\b(?:import|export)( type)?(?:[^;"]*? from |\(| )"(\.[^"]*)\.js"/g)) {
      const target = posix.join(posix.dirname(file), path);
      checkImport(file, `${target}.ts`, Boolean(type));
      if (!type) targets.push(target);
    }
    runtimeImports.set(file.replace(/\.tsx?$/, ""), targets);
  }
}

const cleared = new Set();
function findCircles(file, trail) {
  if (trail.includes(file)) problems.push(`circle: ${[...trail.slice(trail.indexOf(file)), file].join(" -> ")}`);
  if (trail.includes(file) || cleared.has(file)) return;
  for (const target of runtimeImports.get(file) ?? []) findCircles(target, [...trail, file]);
  cleared.add(file);
}
for (const file of runtimeImports.keys()) findCircles(file, []);

console.log(problems.join("\n") || `Imports point the right way in ${runtimeImports.size} files.`);
process.exitCode = problems.length > 0 ? 1 : 0;
