export type SqlValue = string | number | null;
/** A list is for `Dialect.anyOf`. */
export type Parameter = SqlValue | readonly string[] | readonly number[];
export type Row = Record<string, SqlValue>;

/** Who opens a store. `alone` is a command that must have it to itself. */
export type Role = "server" | "command" | "alone";

/** The few phrases in which the two stores differ. All other SQL is shared, with `?` for each parameter. */
export interface Dialect {
  name: "sqlite" | "postgres";
  /** Follows a column, and takes a list. */
  anyOf: string;
  /** The store's own clock in epoch milliseconds, on which all nodes agree. */
  now: string;
}

export interface Reader {
  readonly dialect: Dialect;
  /** With `planOnce`, PostgreSQL keeps the plan. That suits only a lookup by key, in a table that does not grow in bursts. */
  all<T>(sql: string, parameters?: readonly Parameter[], options?: { planOnce: boolean }): Promise<T[]>;
  get<T>(sql: string, parameters?: readonly Parameter[]): Promise<T | undefined>;
}

export interface Statements extends Reader {
  /** Resolves to the number of rows changed. */
  run(sql: string, parameters?: readonly Parameter[]): Promise<number>;
  /** Runs several statements that take no parameters. */
  script(sql: string): Promise<void>;
  /** All rows have the same columns. */
  insertRows(table: string, rows: readonly Row[]): Promise<void>;
  /** All rows have the same columns, of which `id` finds the row. */
  updateRows(table: string, rows: readonly Row[]): Promise<void>;
  /** Inserts rows, or replaces those whose `id` exists. */
  upsertRows(table: string, rows: readonly Row[]): Promise<void>;
}

/**
 * Takes items from all the changes that share a commit, and writes them together just before it. On PostgreSQL its
 * writes resolve at once and travel with the COMMIT, except those made with `run`.
 */
export interface CommitBatch<Item> {
  /** Written after the others, which may defer items to it as they write. */
  last?: boolean;
  write(tx: Transaction, items: Item[]): Promise<void>;
  committed(items: Item[]): void;
}

export interface Transaction extends Statements {
  defer<Item>(batch: CommitBatch<Item>, item: Item): void;
  /** Like `run`, for a caller that does not need the number of rows. */
  execute(sql: string, parameters?: readonly Parameter[]): Promise<void>;
}

/** A transaction that holds the store's one write lock. */
export interface OpenTransaction extends Statements {
  /** Whether it sends a statement without waiting for the answer to the one before. */
  readonly isPipelined: boolean;
  commit(): Promise<void>;
  /** Never fails: where the connection is lost, the store rolls back by itself. */
  rollback(): Promise<void>;
}

/** What a store must provide. Its reads never see uncommitted work, unless it was opened `alone`. */
export interface Driver extends Reader {
  readonly background: Reader;
  /** Sends the queries that `read` starts together over one connection, in one round trip. */
  readTogether<T>(read: (reader: Reader) => Promise<T>): Promise<T>;
  begin(): Promise<OpenTransaction>;
  /** Whether the store as a whole is failing, rather than one statement. */
  isOutage(error: unknown): boolean;
  hasTable(name: string): Promise<boolean>;
  close(): Promise<void>;
}

/** One caller's request about one user. With the same caller and request, the change must be the same too. */
export interface BatchItem {
  caller: string;
  request: string;
  userId: string;
}

export interface Database extends Reader {
  /** For reads that may take long. They hold up no others. */
  readonly background: Reader;
  readTogether: Driver["readTogether"];
  /** What the store said when the last write failed. Undefined once a later one has been committed. */
  writeFailure(): { error: unknown } | undefined;
  /**
   * Runs a change after all earlier ones, and settles once its commit is on disk. The change may be run again if
   * another that shares its commit fails, so it must have no effect but through `tx`.
   */
  write<T>(change: (tx: Transaction) => Promise<T>): Promise<T>;
  /**
   * Like `write`, but equal requests that wait together run as one change, for all their users, and get its one result.
   * If that fails, each is run alone.
   */
  writeBatched<T>(item: BatchItem, change: (tx: Transaction, userIds: string[]) => Promise<T>): Promise<T>;
  isOutage: Driver["isOutage"];
  hasTable(name: string): Promise<boolean>;
  close(): Promise<void>;
}

export async function countRows(reader: Reader, from: string, parameters: readonly Parameter[] = []): Promise<number> {
  const row = await reader.get<{ total: number }>(`SELECT count(*) AS total FROM ${from}`, parameters);
  return row?.total ?? 0;
}
