import type pg from "pg";
import { errorCode, OperatorError } from "../../common/errors.js";
import type { Driver, OpenTransaction, Role, Statements } from "../database.js";
import { type Connection, ConnectionFailure, Connections, Standby } from "./connections.js";
import { hostConfigs } from "./hosts.js";
import { POSTGRES, statementsOn } from "./statements.js";

/** PostgreSQL's own limits. They are set by statement, since a pooler refuses them on connecting. */
type Limits = Pick<pg.ClientConfig, "statement_timeout" | "idle_in_transaction_session_timeout">;

/** A process that freezes while it holds the write lock loses it. */
const FROZEN_WRITER: Limits = { idle_in_transaction_session_timeout: 4000 };

const ROLES: Record<Role, { client: pg.ClientConfig; lockWaitMs: number }> = {
  server: {
    // Together these keep a request under 10 s while the database is down or hung.
    client: { connectionTimeoutMillis: 3000, statement_timeout: 5000, query_timeout: 5500, ...FROZEN_WRITER },
    lockWaitMs: 20_000,
  },
  // A migration or an import may take as long as it needs, and others who start meanwhile wait for it.
  command: { client: FROZEN_WRITER, lockWaitMs: Number.POSITIVE_INFINITY },
  alone: { client: {}, lockWaitMs: Number.POSITIVE_INFINITY },
};

const WRITE_LOCK = 0x4c6f636b;

// An acknowledged commit must be on disk, whatever the database's defaults are.
const TAKE_WRITE_LOCK = `
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
  SET LOCAL lock_timeout = 2000; SELECT pg_advisory_xact_lock(${WRITE_LOCK}); SET LOCAL lock_timeout = DEFAULT`;
const LOCK_TIMED_OUT = "55P03";

function setLimits(scope: "SESSION" | "LOCAL", limits: Limits): string {
  const given = Object.entries(limits).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => `SET ${scope} ${name} = ${Number.parseInt(String(value), 10)};`).join(" ");
}

function sendOn(connection: Connection, statement: pg.QueryConfig): Promise<pg.QueryResult> {
  return connection.query(connection.pooled ? { ...statement, name: undefined } : statement);
}

/** Starts a transaction with its limits, runs `first` in it, and resolves to whether it reached a standby. */
async function start(connection: Connection, limits: Limits, first = ""): Promise<boolean> {
  // In this isolation each statement after the write lock sees the previous writer's commit.
  const text = `BEGIN ISOLATION LEVEL READ COMMITTED; ${connection.pooled ? setLimits("LOCAL", limits) : ""}
    ${first}; SELECT pg_is_in_recovery() AS standby`;
  return [await connection.query({ text })].flat().at(-1)?.rows[0].standby;
}

async function withConnection<T>(
  connections: Connections,
  limits: Limits,
  primaryOnly: boolean,
  use: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = await connections.take();
  try {
    // A pooler keeps to one session only within a transaction.
    if (connection.pooled && (await start(connection, limits)) && primaryOnly) throw new Standby();
    const result = await use(connection);
    if (connection.pooled) await connection.query({ text: "COMMIT" });
    connection.release(false);
    return result;
  } finally {
    connection.release(true);
  }
}

function readerOn(connections: Connections, limits: Limits, primaryOnly: boolean): Statements {
  return statementsOn((statement) =>
    withConnection(connections, limits, primaryOnly, (connection) => sendOn(connection, statement)),
  );
}

/** Waits in several short tries, so that another node's long change is not taken for a database that hangs. */
async function takeWriteLock(connection: Connection, limits: Limits, waitMs: number): Promise<void> {
  const deadline = performance.now() + waitMs;
  for (;;) {
    try {
      if (await start(connection, limits, TAKE_WRITE_LOCK)) throw new Standby();
      return;
    } catch (error) {
      if (errorCode(error) !== LOCK_TIMED_OUT) throw error;
      if (performance.now() > deadline)
        throw new OperatorError("Another process keeps holding the store's write lock.");
      await connection.query({ text: "ROLLBACK" });
    }
  }
}

async function begin(connections: Connections, limits: Limits, lockWaitMs: number): Promise<OpenTransaction> {
  const connection = await connections.take();
  const statements = statementsOn((statement) => sendOn(connection, statement));
  const rollback = async (): Promise<void> => connection.release(true);
  try {
    await takeWriteLock(connection, limits, lockWaitMs);
  } catch (error) {
    await rollback();
    throw error;
  }
  const commit = async (): Promise<void> => {
    await statements.script("COMMIT");
    connection.release(false);
  };
  return { ...statements, isPipelined: true, commit, rollback };
}

async function requireUsable(reader: Statements): Promise<void> {
  const row = await reader.get<{ encoding: string }>("SELECT current_setting('server_encoding') AS encoding");
  if (row?.encoding !== "UTF8")
    throw new OperatorError(`The database's encoding is ${row?.encoding}; it must be UTF8.`);
}

export async function openPostgres(url: string, role: Role): Promise<Driver> {
  const application_name = role === "server" ? "lockkeeper-server" : "lockkeeper-command";
  const defaults = { connectionTimeoutMillis: 5000, application_name, ...ROLES[role].client };
  const hosts = hostConfigs(url).map((host) => ({ ...defaults, ...host }));
  const { statement_timeout, idle_in_transaction_session_timeout } = hosts[0] ?? {};
  const limits = { statement_timeout, idle_in_transaction_session_timeout };
  const unset = { statement_timeout: undefined, idle_in_transaction_session_timeout: undefined };
  // A command that only reads, such as an export, may be pointed at a standby.
  const demands = { primaryOnly: role === "server" || hosts.length > 1, setUp: setLimits("SESSION", limits) };
  const upTo = (max: number): Connections =>
    new Connections(
      hosts.map((host) => ({ ...host, ...unset, max })),
      demands,
    );
  // Each has connections of its own, so that neither a lock nor a session check queues behind other work.
  const [reading, searching, writing] = [upTo(8), upTo(6), upTo(1)];
  const reader = readerOn(reading, limits, demands.primaryOnly);
  // Its `get` is replaced, since a plan made once would not suit both a rare word and a common one.
  const background = readerOn(searching, limits, demands.primaryOnly);
  const close = async (): Promise<void> =>
    void (await Promise.all([reading.close(), searching.close(), writing.close()]));
  try {
    await requireUsable(reader);
  } catch (error) {
    await close();
    throw error;
  }
  return {
    dialect: POSTGRES,
    all: reader.all,
    get: reader.get,
    background: { ...background, get: async (sql, parameters) => (await background.all<never>(sql, parameters))[0] },
    readTogether: (read) =>
      withConnection(reading, limits, demands.primaryOnly, (connection) =>
        read(statementsOn((statement) => sendOn(connection, statement))),
      ),
    begin: () => begin(writing, limits, ROLES[role].lockWaitMs),
    isOutage: (error) => error instanceof ConnectionFailure,
    hasTable: async (name) => (await reader.all("SELECT 1 WHERE to_regclass(?) IS NOT NULL", [name])).length > 0,
    close,
  };
}
