import { errorMessage, OperatorError } from "../common/errors.js";
import type { Database, Reader, Statements } from "./database.js";
import { firstTables } from "./migrations/001-first-tables.js";
import { reach } from "./migrations/002-reach.js";
import { directoryRecordsAndSecrets } from "./migrations/003-identity.js";
import { accountsAndLinks } from "./migrations/003-inventory.js";
import { schedulesLimitsAndHistory } from "./migrations/003-leavers.js";
import { receiptsAndHealth } from "./migrations/003-receipts.js";
import { ownersAndBlocks } from "./migrations/004-owners.js";

type Migration = (tx: Statements) => Promise<void>;

function inOrder(...parts: Migration[]): Migration {
  return async (tx) => {
    for (const part of parts) await part(tx);
  };
}

/** A format's version is its place in this list. Add to the end; never edit one that has been released. */
const MIGRATIONS: readonly Migration[] = [
  (tx) => tx.script(firstTables(tx.dialect)),
  reach,
  inOrder(receiptsAndHealth, directoryRecordsAndSecrets, accountsAndLinks, schedulesLimitsAndHistory),
  ownersAndBlocks,
];

export const FORMAT_VERSION: number = MIGRATIONS.length;

function anotherApplication(sign: string): OperatorError {
  return new OperatorError(
    `The database seems to be another application's (${sign}). Give Lockkeeper one of its own. Nothing was changed.`,
  );
}

async function readVersion(reader: Reader): Promise<number> {
  const row = await reader.get<{ version: number | null }>("SELECT max(version) AS version FROM migrations");
  const version = row?.version ?? 0;
  if (version > FORMAT_VERSION) {
    throw new OperatorError(
      `The store has format ${version}, from a newer Lockkeeper; this one reads up to ${FORMAT_VERSION}. Upgrade Lockkeeper. Nothing was changed.`,
    );
  }
  return version;
}

/** 0 for an empty store. Refuses one from a newer version. */
export async function storedVersion(db: Database): Promise<number> {
  if (!(await db.hasTable("migrations"))) return 0;
  if (!(await db.hasTable("audit_head"))) throw anotherApplication('its table "migrations" is not ours');
  return readVersion(db);
}

/** Runs under the write lock, so of nodes that start together one migrates and the others find it done. */
export async function migrate(tx: Statements): Promise<void> {
  await tx.script("CREATE TABLE IF NOT EXISTS migrations (version INTEGER PRIMARY KEY)").catch((error: unknown) => {
    throw new OperatorError(
      `Cannot make tables (${errorMessage(error)}). The database must be writable, and owned by its user.`,
    );
  });
  let version = await readVersion(tx);
  for (const migration of MIGRATIONS.slice(version)) {
    await migration(tx).catch((error: unknown) => {
      throw /already exists/.test(errorMessage(error)) ? anotherApplication(errorMessage(error)) : error;
    });
    await tx.run("INSERT INTO migrations (version) VALUES (?)", [++version]);
  }
}
