import { verifyChain } from "../audit/verify.js";
import { OperatorError } from "../common/errors.js";
import { countRows, type Reader, type Row } from "../db/database.js";
import { migrate } from "../db/migrate.js";
import type { Site } from "../users/site.js";
import { connect, describeStore } from "./connect.js";

const PAGE = 2000;

async function* pagesOf(sqlite: Reader, table: string): AsyncGenerator<Row[]> {
  const columns = await sqlite.all<{ name: string }>("SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk", [
    table,
  ]);
  const key = columns.map((column) => column.name);
  if (key.length === 0) return yield await sqlite.all<Row>(`SELECT * FROM ${table}`);
  const order = `ORDER BY ${key.join()} LIMIT ${PAGE}`;
  const following = `SELECT * FROM ${table} WHERE (${key.join()}) > (${key.map(() => "?").join()}) ${order}`;
  let rows = await sqlite.all<Row>(`SELECT * FROM ${table} ${order}`);
  while (rows.length > 0) {
    yield rows;
    const last = key.map((column) => rows.at(-1)?.[column] ?? null);
    rows = await sqlite.all<Row>(following, last);
  }
}

/** Copies a SQLite site into an empty PostgreSQL database in one transaction. Resolves to the number of rows. */
export async function copyToPostgres(
  source: Site,
  databaseUrl: string,
  onProgress: (done: number, total: number) => void,
): Promise<number> {
  const tables = await source.db.all<{ name: string }>(
    "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'migrations' AND name NOT LIKE 'sqlite%'",
  );
  let total = 0;
  for (const { name } of tables) total += await countRows(source.db, name);
  const address = { dataDir: "", databaseUrl };
  const target = await connect(address, "alone");
  try {
    await target.write(async (tx) => {
      if ((await countRows(tx, "pg_tables WHERE schemaname = current_schema()")) > 0) {
        throw new OperatorError(`${describeStore(address)} has tables already. Name an empty database.`);
      }
      await migrate(tx);
      let done = 0;
      for (const { name } of tables) {
        await tx.run(`DELETE FROM ${name}`);
        for await (const rows of pagesOf(source.db, name)) {
          await tx.insertRows(name, rows);
          done += rows.length;
          onProgress(done, total);
        }
      }
      const verdict = await verifyChain(tx, source.secret);
      if (!verdict.whole) {
        throw new OperatorError(`Nothing was copied: audit event ${verdict.sequence} ${verdict.problem}.`);
      }
      await tx.script(`ANALYZE ${tables.map(({ name }) => name).join()}`);
    });
    return total;
  } finally {
    await target.close();
  }
}
