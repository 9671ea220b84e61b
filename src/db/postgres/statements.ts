import type pg from "pg";
import type { Dialect, Parameter, Row, Statements } from "../database.js";
import { insertStatement, orReplace, updateStatement } from "../row-statements.js";

export const POSTGRES: Dialect = {
  name: "postgres",
  anyOf: "= ANY(?)",
  now: "(extract(epoch FROM clock_timestamp()) * 1000)::bigint",
};

const ROWS_PER_STATEMENT = 2000;

const translated = new Map<string, { name: string; text: string }>();

function translate(sql: string): { name: string; text: string } {
  let statement = translated.get(sql);
  if (!statement) {
    let position = 0;
    statement = { name: `s${translated.size}`, text: sql.replaceAll("?", () => `$${++position}`) };
    translated.set(sql, statement);
  }
  return statement;
}

function* parts(rows: readonly Row[]): Generator<Row[]> {
  for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT)
    yield rows.slice(start, start + ROWS_PER_STATEMENT);
}

export function statementsOn(query: (statement: pg.QueryConfig) => Promise<pg.QueryResult>): Statements {
  const prepared = (sql: string, parameters: readonly unknown[] = []): Promise<pg.QueryResult> =>
    query({ ...translate(sql), values: [...parameters] });
  // The best plan for a list depends on its parameters, so these are planned each time.
  const planned = (sql: string, parameters: readonly Parameter[] = []): Promise<pg.QueryResult> =>
    query({ text: translate(sql).text, values: [...parameters] });
  // Each starts all its statements at once, so that a COMMIT that is sent next comes after them.
  const insert = async (table: string, rows: readonly Row[], replaces: boolean): Promise<void> => {
    const [first = {}] = rows;
    const columns = Object.keys(first);
    const ending = replaces ? orReplace(columns) : "";
    if (rows.length === 1) return void (await prepared(insertStatement(table, columns) + ending, Object.values(first)));
    const source = `json_populate_recordset(NULL::${table}, ?)`;
    const sql = `INSERT INTO ${table} (${columns.join()}) SELECT ${columns.join()} FROM ${source}${ending}`;
    await Promise.all([...parts(rows)].map((part) => prepared(sql, [JSON.stringify(part)])));
  };
  const update = async (table: string, rows: readonly Row[]): Promise<void> => {
    const { id, ...values } = rows[0] ?? {};
    const columns = Object.keys(values);
    if (rows.length === 1)
      return void (await prepared(updateStatement(table, columns), [...Object.values(values), id]));
    const assignments = columns.map((column) => `${column} = new.${column}`).join();
    const source = `json_populate_recordset(NULL::${table}, ?) AS new`;
    // Without the list of IDs, the planner would read the whole of a table of some thousand rows.
    const sql = `UPDATE ${table} SET ${assignments} FROM ${source} WHERE ${table}.id = new.id AND ${table}.id = ANY(?)`;
    const ids = (part: Row[]): string[] => part.map((row) => String(row.id));
    await Promise.all([...parts(rows)].map((part) => planned(sql, [JSON.stringify(part), ids(part)])));
  };
  return {
    dialect: POSTGRES,
    all: async (sql, parameters, options) => (await (options?.planOnce ? prepared : planned)(sql, parameters)).rows,
    get: async (sql, parameters) => (await prepared(sql, parameters)).rows[0],
    run: async (sql, parameters) => (await prepared(sql, parameters)).rowCount ?? 0,
    script: async (text) => void (await query({ text })),
    insertRows: (table, rows) => insert(table, rows, false),
    upsertRows: (table, rows) => insert(table, rows, true),
    updateRows: update,
  };
}
