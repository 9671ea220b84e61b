import pg from "pg";
import { OperatorError } from "../../common/errors.js";

/** The store as a whole is failing, rather than one statement. */
export class ConnectionFailure extends Error {}

export class Standby extends OperatorError {
  constructor() {
    super("The database is a standby, which can lag behind a lock. Point LOCKKEEPER_DATABASE_URL at the primary.");
  }
}

export interface Connection {
  /**
   * Whether a pooler such as PgBouncer stands between. Each transaction may then reach another session, even on
   * another server, so nothing can be set, prepared or checked once for all.
   */
  pooled: boolean;
  query(config: pg.QueryConfig): Promise<pg.QueryResult>;
  /** Discarding closes it. That rolls back, and unlike ROLLBACK needs no answer from a server that may be hung. */
  release(discard: boolean): void;
}

export interface Demands {
  primaryOnly: boolean;
  /** Statements for each new session that is ours alone. */
  setUp: string;
}

function createPool(config: pg.PoolConfig): pg.Pool {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({ types, keepAlive: true, pipeline: true, ...config });
  // A lost connection fails its query, if it has one, and is replaced. Without a listener, its event would end the process.
  pool.on("error", () => undefined);
  pool.on("connect", (client) => client.on("error", () => undefined));
  return pool;
}

function wrap(client: pg.PoolClient, pooled: boolean): Connection {
  let released = false;
  return {
    pooled,
    query(config): Promise<pg.QueryResult> {
      // The statements of one turn leave in one packet.
      const { stream } = (client as pg.PoolClient & Pick<pg.Client, "connection">).connection;
      stream.cork();
      process.nextTick(() => stream.uncork());
      return client.query(config).catch((error: Error) => {
        // Classes 08, 53 and 57: the connection, the server's resources, and time-outs or shutdown.
        const ofStatement = error instanceof pg.DatabaseError && !/^(08|53|57)/.test(error.code ?? "");
        throw ofStatement ? error : new ConnectionFailure(error.message || error.name, { cause: error });
      });
    },
    release(discard): void {
      if (!released) client.release(discard);
      released = true;
    },
  };
}

/** Connections to whichever of the hosts is the primary now. */
export class Connections {
  /** The one that worked last comes first. */
  private pools: pg.Pool[];
  private readonly pooledByClient = new WeakMap<pg.PoolClient, boolean>();

  constructor(
    hosts: pg.PoolConfig[],
    private readonly demands: Demands,
  ) {
    this.pools = hosts.map(createPool);
  }

  async take(): Promise<Connection> {
    let failure: unknown;
    for (const pool of this.pools) {
      try {
        const client = await pool.connect();
        const connection = wrap(client, this.pooledByClient.get(client) ?? (await this.inspect(client)));
        if (pool !== this.pools[0]) this.pools = [pool, ...this.pools.filter((other) => other !== pool)];
        return connection;
      } catch (error) {
        // Why the primary cannot be reached says more than that the others are standbys.
        if (failure === undefined || failure instanceof Standby) failure = error;
      }
    }
    throw failure;
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map((pool) => pool.end()));
  }

  /** A primary becomes a standby only by restarting, which ends its sessions. So one look holds for a session. */
  private async inspect(client: pg.PoolClient): Promise<boolean> {
    const connection = wrap(client, true);
    try {
      const { rows } = await connection.query({
        text: "SELECT pg_backend_pid() AS pid, pg_is_in_recovery() AS standby",
      });
      if (rows[0].standby && this.demands.primaryOnly) {
        // A pooler closes a session that is left inside a transaction. Otherwise it would keep offering this one.
        await connection.query({ text: "BEGIN" });
        throw new Standby();
      }
      // A pooler makes up the process ID that it tells a client on connecting.
      const pooled = rows[0].pid !== (client as { processID?: number }).processID;
      if (!pooled) await connection.query({ text: this.demands.setUp });
      this.pooledByClient.set(client, pooled);
      return pooled;
    } catch (error) {
      connection.release(true);
      throw error;
    }
  }
}
