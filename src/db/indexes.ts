import type { Statements } from "./database.js";

const DEFINITIONS = {
  sqlite: "SELECT sql AS definition FROM sqlite_master WHERE name = ?",
  postgres: "SELECT pg_get_indexdef(to_regclass(?)) AS definition",
};

/** Drops indexes for the work, and builds them again. One sort is much quicker than a million scattered inserts. */
export async function withoutIndexes(tx: Statements, names: string[], work: () => Promise<void>): Promise<void> {
  const definitions: string[] = [];
  for (const name of names) {
    const rows = await tx.all<{ definition: string }>(DEFINITIONS[tx.dialect.name], [name]);
    definitions.push(...rows.map((row) => row.definition));
    await tx.script(`DROP INDEX ${name}`);
  }
  await work();
  for (const definition of definitions) await tx.script(definition);
}
