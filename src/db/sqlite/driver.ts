import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../common/errors.js";
import type { Driver, OpenTransaction, Parameter, Reader, Role } from "../database.js";
import { type Connection, openConnection } from "./library.js";
import { bind, SQLITE, statementsOn } from "./statements.js";
import { ReadingThread } from "./thread.js";

const LOCK_WAIT_MS = 8000;
/** In a smaller file no query takes long enough to be worth a thread and its memory. */
const THREAD_FROM_PAGES = 8192;
const CACHE_KB = { least: 10_000, most: 256_000 };

export function isBusy(error: unknown): boolean {
  return errorCode(error)?.startsWith("SQLITE_BUSY") ?? false;
}

/** SQLite's own waiting for another process would block the event loop, and with it every session check. */
async function whenFree(action: () => unknown): Promise<void> {
  const deadline = performance.now() + LOCK_WAIT_MS;
  for (;;) {
    try {
      action();
      return;
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
      await sleep(1);
    }
  }
}

/** A tenth of the file. Among many users, each active one's rows lie on pages of their own. */
function sizeCache(connection: Connection, file: string): void {
  const tenth = Math.round(statSync(file).size / 10 / 1024);
  connection.pragma(`cache_size = -${Math.min(Math.max(tenth, CACHE_KB.least), CACHE_KB.most)}`);
}

/**
 * A commit empties the page cache of every connection but its own, so the writing one also reads between its
 * transactions. It sees only what is committed then.
 */
function committedReads(writing: Connection, other: Reader): Pick<Reader, "all" | "get"> {
  const warm = statementsOn(writing, { onlyReads: true });
  const read = <T>(query: (reader: Reader) => Promise<T>): Promise<T> =>
    writing.inTransaction
      ? query(other)
      : query(warm).catch((error: unknown) => (isBusy(error) ? query(other) : Promise.reject(error)));
  return {
    all: (sql, parameters) => read((reader) => reader.all(sql, parameters)),
    get: (sql, parameters) => read((reader) => reader.get(sql, parameters)),
  };
}

/**
 * Opens a file that exists; opening writes nothing. For `alone` it fails as busy while any other process has
 * the file open, and keeps others out until it is closed.
 */
export async function openSqlite(file: string, role: Role): Promise<Driver> {
  const exclusive = role === "alone";
  const writing = openConnection(file, { fileMustExist: true, timeout: 0 });
  try {
    if (exclusive) writing.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    await whenFree(() => writing.exec("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON"));
    writing.pragma(`journal_size_limit = ${64 * 1024 * 1024}`);
    if (role === "server") await whenFree(() => sizeCache(writing, file));
  } catch (error) {
    writing.close();
    throw error;
  }
  // A reader waits only while another process recovers the write-ahead log after a crash.
  const reading = exclusive ? writing : openConnection(file, { readonly: true, timeout: 2000 });
  const reader = statementsOn(reading);
  const statements = statementsOn(writing);
  const transaction: OpenTransaction = {
    ...statements,
    isPipelined: false,
    commit: async () => void (await statements.run("COMMIT")),
    rollback: async () => {
      if (writing.inTransaction) await statements.run("ROLLBACK").catch(() => undefined);
    },
  };
  const beginImmediate = writing.prepare("BEGIN IMMEDIATE");
  const thread = new ReadingThread(file);
  const inBackground = async <T>(sql: string, parameters?: readonly Parameter[]): Promise<T[]> => {
    const small = exclusive || Number(reading.pragma("page_count", { simple: true })) < THREAD_FROM_PAGES;
    return small ? reader.all(sql, parameters) : thread.all(sql, bind(parameters));
  };
  let hasWriteAheadLog = false;
  const committed = { dialect: SQLITE, ...committedReads(writing, reader) };
  return {
    ...committed,
    readTogether: (read) => read(committed),
    background: {
      dialect: SQLITE,
      all: inBackground,
      get: async (sql, parameters) => (await inBackground<never>(sql, parameters))[0],
    },
    begin: async () => {
      // Left until the first write, so that a store that we refuse stays untouched.
      if (!hasWriteAheadLog) await whenFree(() => writing.pragma("journal_mode = WAL"));
      hasWriteAheadLog = true;
      await whenFree(() => beginImmediate.run());
      return transaction;
    },
    // A failing file answers at once, so the changes that wait need not be failed with this one.
    isOutage: () => false,
    hasTable: async (name) => (await reader.get("SELECT 1 FROM sqlite_master WHERE name = ?", [name])) !== undefined,
    close: async () => {
      await thread.close();
      reading.close();
      writing.close();
    },
  };
}

/** Copies one snapshot into an empty file. Unlike SQLite's backup API, this does not start over after each write. */
export function copySqliteFile(file: string, destination: string): void {
  const source = openConnection(file, { readonly: true });
  try {
    source.prepare("VACUUM INTO ?").run(destination);
  } finally {
    source.close();
  }
}
