import type { Row, SqlValue } from "../db/database.js";
import { openConnection, type Statement } from "../db/sqlite/library.js";
import { type TermRow, termRows } from "../users/search/terms.js";
import { isLocked } from "../users/status/rule.js";
import type { User } from "../users/user.js";
import { toRow } from "../users/user-rows.js";
import type { StatusName } from "./columns/values.js";

export interface StagedUser {
  position: number;
  line: number;
  id: string;
  email_key: string;
  status: StatusName;
}

export interface Repeat {
  line: number;
  firstLine: number;
}

export interface Totals extends Record<StatusName, number> {
  imported: number;
  withoutPassword: number;
  terms: number;
}

interface Skipped {
  line: number;
  reason: string;
  differs: 0 | 1;
}

const PAGE = 1000;

/** The strongest thing that keeps a user out. A suspension passes by itself, and does not count. */
export function statusNameOf({ status, state }: User, now: number): StatusName {
  if (status.disabled) return "disabled";
  if (isLocked(status, now)) return "locked";
  return state === "registered" ? "active" : "pending";
}

function* inPages<T>(rows: Iterable<T>): Generator<T[]> {
  let page: T[] = [];
  for (const row of rows) {
    if (page.push(row) < PAGE) continue;
    yield page;
    page = [];
  }
  if (page.length > 0) yield page;
}

/**
 * Holds a checked file in a temporary database that vanishes with the process. Memory stays flat for any number of
 * users, and rows come out in index order, which the store takes much faster than the file's.
 */
export class Staging {
  size = 0;
  /** Rows are staged as bare values, at half the size. This one tells their columns. */
  private sample: Row | undefined;
  private readonly db = openConnection("");
  private readonly insertUser: Statement;
  private readonly insertTerm: Statement;
  private readonly insertSkipped: Statement;

  constructor() {
    this.db.exec(`
      PRAGMA journal_mode = MEMORY;
      CREATE TABLE users (position INTEGER PRIMARY KEY, line INTEGER, id TEXT, email_key TEXT, status TEXT, has_password INTEGER, row TEXT);
      CREATE TABLE terms (position INTEGER, term TEXT, user_id TEXT, shared INTEGER, starts TEXT, user_sort_key TEXT);
      CREATE TABLE skipped (position INTEGER PRIMARY KEY, line INTEGER, reason TEXT, differs INTEGER);
      BEGIN`);
    this.insertUser = this.db.prepare("INSERT INTO users VALUES (?, ?, ?, ?, ?, ?, ?)");
    this.insertSkipped = this.db.prepare("INSERT INTO skipped VALUES (?, ?, ?, ?)");
    this.insertTerm = this.db.prepare("INSERT INTO terms VALUES (?, ?, ?, ?, ?, ?)");
  }

  add(line: number, user: User): void {
    const row = toRow(user);
    this.sample ??= row;
    this.insertUser.run(
      ++this.size,
      line,
      row.id,
      row.email_key,
      statusNameOf(user, user.createdAt),
      Number(row.password_hash !== null),
      JSON.stringify(Object.values(row)),
    );
    for (const { term, shared, starts } of termRows(row)) {
      this.insertTerm.run(this.size, term, row.id, shared, starts, row.sort_key);
    }
  }

  /** The rows whose value in this column an earlier row has too. */
  repeats(column: "id" | "email_key"): Iterable<Repeat> {
    const sql = `
      WITH repeated AS MATERIALIZED (
        SELECT ${column} AS value, min(position) AS first, min(line) AS firstLine FROM users GROUP BY 1 HAVING count(*) > 1
      )
      SELECT line, firstLine FROM repeated JOIN users ON ${column} = value AND position > first ORDER BY position`;
    return this.db.prepare<[], Repeat>(sql).iterate();
  }

  /** In the file's order. */
  *keys(): Generator<StagedUser[]> {
    const next = this.db.prepare<[number], StagedUser>(
      `SELECT position, line, id, email_key, status FROM users WHERE position > ? ORDER BY position LIMIT ${PAGE}`,
    );
    for (let page = next.all(0); page.length > 0; page = next.all(page.at(-1)?.position ?? this.size)) yield page;
  }

  skip(user: StagedUser, reason: string, differs: boolean): void {
    this.insertSkipped.run(user.position, user.line, reason, Number(differs));
  }

  /** Takes out those marked by `skip`, so that the store's write lock is not held while they are passed over. */
  dropSkipped(): void {
    for (const table of ["users", "terms"])
      this.db.exec(`DELETE FROM ${table} WHERE position IN (SELECT position FROM skipped)`);
  }

  skipped(): Iterable<Skipped> {
    return this.db.prepare<[], Skipped>("SELECT line, reason, differs FROM skipped ORDER BY position").iterate();
  }

  *userRows(): Generator<Row[]> {
    const rows = this.db.prepare<[], string>("SELECT row FROM users ORDER BY id").pluck();
    const columns = Object.keys(this.sample ?? {});
    const named = (staged: string): Row => {
      const values: SqlValue[] = JSON.parse(staged);
      const row = { ...this.sample };
      for (const [index, column] of columns.entries()) row[column] = values[index] ?? null;
      return row;
    };
    for (const page of inPages(rows.iterate())) yield page.map(named);
  }

  totals(): Totals {
    const statusCounts = ["active", "locked", "disabled", "pending"].map(
      (name) => `count(*) FILTER (WHERE status = '${name}') AS ${name}`,
    );
    const sql = `SELECT count(*) AS imported, ${statusCounts.join()}, count(*) FILTER (WHERE NOT has_password) AS withoutPassword,
      (SELECT count(*) FROM terms) AS terms FROM users`;
    return this.db.prepare(sql).get() as Totals;
  }

  *termRows(): Generator<TermRow[]> {
    const sql = "SELECT term, user_id, shared, starts, user_sort_key FROM terms ORDER BY term, user_id";
    yield* inPages(this.db.prepare<[], TermRow>(sql).iterate());
  }

  close(): void {
    this.db.close();
  }
}
