import { inChunks } from "../../common/chunks.js";
import type { Dialect, Parameter, Row, SqlValue, Statements } from "../database.js";
import { insertStatement, orReplace, updateStatement } from "../row-statements.js";
import type { Connection, Statement } from "./library.js";

export const SQLITE: Dialect = {
  name: "sqlite",
  anyOf: "IN (SELECT value FROM json_each(?))",
  now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
};

export function bind(parameters: readonly Parameter[] = []): SqlValue[] {
  return parameters.map((value) => (typeof value === "object" && value !== null ? JSON.stringify(value) : value));
}

interface Prepared {
  statement: Statement;
  /** Names a row's values. The driver can too, but takes longer over it than over the query. */
  toRow<T>(values: unknown): T;
}

function prepareOn(connection: Connection, sql: string): Prepared {
  const statement = connection.prepare(sql);
  const names = statement.reader
    ? statement
        .raw()
        .columns()
        .map((column) => column.name)
    : [];
  const blank = Object.fromEntries(names.map((name): [string, unknown] => [name, null]));
  const toRow = <T>(values: unknown): T => {
    const row = { ...blank };
    for (let index = 0; index < names.length; index++) row[names[index] as string] = (values as unknown[])[index];
    return row as T;
  };
  return { statement, toRow };
}

export function statementsOn(connection: Connection, { onlyReads = false } = {}): Statements {
  const cache = new Map<string, Prepared>();
  const prepare = (sql: string): Prepared => {
    let prepared = cache.get(sql);
    if (!prepared) {
      prepared = prepareOn(connection, sql);
      if (onlyReads && !prepared.statement.readonly) throw new Error("A write needs a transaction.");
      cache.set(sql, prepared);
    }
    return prepared;
  };
  const runForEach = (sql: string, rows: readonly Row[], columns: string[]): Promise<void> =>
    inChunks(rows, (chunk) => {
      const { statement } = prepare(sql);
      for (const row of chunk) statement.run(columns.map((column) => row[column]));
    });
  return {
    dialect: SQLITE,
    async all<T>(sql: string, parameters?: readonly Parameter[]): Promise<T[]> {
      const { statement, toRow } = prepare(sql);
      return statement.all(bind(parameters)).map(toRow<T>);
    },
    async get<T>(sql: string, parameters?: readonly Parameter[]): Promise<T | undefined> {
      const { statement, toRow } = prepare(sql);
      const values = statement.get(bind(parameters));
      return values === undefined ? undefined : toRow<T>(values);
    },
    run: async (sql, parameters) => prepare(sql).statement.run(bind(parameters)).changes,
    script: async (sql) => void connection.exec(sql),
    insertRows: (table, rows) => {
      const columns = Object.keys(rows[0] ?? {});
      return runForEach(insertStatement(table, columns), rows, columns);
    },
    upsertRows: (table, rows) => {
      const columns = Object.keys(rows[0] ?? {});
      return runForEach(insertStatement(table, columns) + orReplace(columns), rows, columns);
    },
    updateRows: (table, rows) => {
      const columns = Object.keys(rows[0] ?? {}).filter((column) => column !== "id");
      return runForEach(updateStatement(table, columns), rows, [...columns, "id"]);
    },
  };
}
