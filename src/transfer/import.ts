import { emailKey } from "../common/email.js";
import { OperatorError } from "../common/errors.js";
import { plural } from "../common/text.js";
import type { Config } from "../config/config.js";
import type { Reader, Row, Transaction } from "../db/database.js";
import { withoutIndexes } from "../db/indexes.js";
import { StoreInUse } from "../site/connect.js";
import { withSite } from "../site/open.js";
import { askForSweeps } from "../targets/inventory/sweep.js";
import { storedTargets } from "../targets/rules.js";
import { addToUserCount, countUsers, findUsers } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { type Checked, checkFile, type ImportReporter } from "./check.js";
import type { ColumnChoice } from "./columns/choices.js";
import { type ColumnReport, describeColumns } from "./columns/describe.js";
import { planColumns } from "./columns/plan.js";
import type { UserFile } from "./files/user-file.js";
import { Staging, statusNameOf, type Totals } from "./staging.js";

/** An import is one transaction. With more users than this it would keep a running server's locks waiting. */
const MOST_WHILE_SERVING = 5000;

export interface ImportResult extends Checked, Omit<Totals, "terms"> {
  existing: number;
  /** Of those who exist, how many have another status than the file gives them. */
  differing: number;
  columns: ColumnReport[];
  /** An import blocks nobody there. */
  targets: string[];
}

/** Marks the users who exist already. Their reports wait in the staging area: a slow terminal must not hold a lock. */
async function markExisting(reader: Reader, staging: Staging, now: number): Promise<void> {
  const { anyOf } = reader.dialect;
  let found = false;
  for (const page of staging.keys()) {
    const keys = [page.map((user) => user.id), page.map((user) => user.email_key)];
    const stored = await findUsers(reader, `id ${anyOf} OR email_key ${anyOf}`, keys);
    const byKey = new Map(stored.flatMap((user) => [[user.id, user] as const, [emailKey(user.email), user] as const]));
    for (const user of page) {
      const existing = byKey.get(user.email_key) ?? byKey.get(user.id);
      if (!existing) continue;
      const here = statusNameOf(existing, now);
      const difference = here === user.status ? "" : ` The file has them ${user.status}, but here they are ${here}.`;
      staging.skip(
        user,
        `${existing.email} (${existing.id}) exists already, and is left alone.${difference}`,
        here !== user.status,
      );
      found = true;
    }
  }
  if (found) staging.dropSkipped();
}

async function write(tx: Transaction, site: Site, staging: Staging, reporter: ImportReporter): Promise<void> {
  // Again under the write lock, since a running server may have added one meanwhile.
  await markExisting(tx, staging, site.clock());
  const { imported, terms } = staging.totals();
  if (imported === 0) return;
  let done = 0;
  const insert = async (table: string, pages: Iterable<Row[]>): Promise<void> => {
    for (const rows of pages) {
      await tx.insertRows(table, rows);
      done += rows.length;
      reporter.progress("Importing", done / (imported + terms));
    }
  };
  // Only an import that has the store to itself is this large.
  const rebuild = imported > Math.max(MOST_WHILE_SERVING, await countUsers(tx));
  await withoutIndexes(tx, rebuild ? ["users_by_email", "users_by_name"] : [], () =>
    insert("users", staging.userRows()),
  );
  await insert("search_terms", staging.termRows());
  await addToUserCount(tx, imported);
  await askForSweeps(tx);
  if (tx.dialect.name === "postgres") await tx.script("ANALYZE users, search_terms");
  site.audit.append(tx, { source: "cli", time: site.clock() }, { type: "users.imported", after: { Count: imported } });
}

/** Checks the whole file, and then imports all its new users or none. */
export async function importUsers(
  config: Config,
  file: UserFile,
  { dryRun = false, choices = [] }: { dryRun?: boolean; choices?: ColumnChoice[] },
  reporter: ImportReporter,
): Promise<ImportResult> {
  const staging = new Staging();
  try {
    const plan = await planColumns(file, choices);
    const checked = await withSite(config, "command", async (site) => {
      const counts = await checkFile(site, file, plan, staging, reporter);
      await markExisting(site.db, staging, site.clock());
      return { ...counts, targets: (await storedTargets(site.db)).map(({ row }) => row.name) };
    });
    const fresh = staging.totals().imported;
    if (!dryRun && fresh > 0) {
      const question = `Import ${plural(fresh, "user")} without ${plural(checked.doubtfulColumns, "column")} that may hold a status?`;
      if (checked.doubtfulColumns > 0 && (await reporter.confirm?.(question)) === false) {
        throw new OperatorError("Nothing was imported.");
      }
      const role = fresh > MOST_WHILE_SERVING ? "alone" : "command";
      await withSite(config, role, (site) => site.db.write((tx) => write(tx, site, staging, reporter)));
    }
    let differing = 0;
    for (const { line, reason, differs } of staging.skipped()) {
      reporter.row(line, reason);
      differing += differs;
    }
    const totals = staging.totals();
    return {
      ...checked,
      ...totals,
      existing: staging.size - totals.imported,
      differing,
      columns: describeColumns(plan),
    };
  } catch (error) {
    if (!(error instanceof StoreInUse)) throw error;
    throw new OperatorError(
      `Nothing was imported: more than ${plural(MOST_WHILE_SERVING, "new user")} at once would hold up the running server. Stop it first, or split the file.`,
    );
  } finally {
    staging.close();
  }
}
