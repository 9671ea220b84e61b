import { setImmediate as nextTurn } from "node:timers/promises";
import { type Change, ChangeQueue, type Group } from "./change-queue.js";
import type { BatchItem, Database, Driver, OpenTransaction, Transaction } from "./database.js";
import { SharedCommit } from "./shared-commit.js";

const MOST_CHANGES_PER_COMMIT = 128;
/** After this long, no further change joins a commit, so that other nodes get the write lock too. */
const COMMIT_AFTER_MS = 100;

/** Requests that have arrived need so many turns of the event loop to be checked, and to join this commit. */
const TURNS_BEFORE_COMMIT = 3;

/**
 * Runs changes one after another, and lets those that wait share a commit. There are no savepoints, which cost
 * PostgreSQL a round trip each: a refusal comes before the change's first write, and in the rare case that a
 * change fails later, all is rolled back and the others run again.
 */
class Writer {
  private readonly queue = new ChangeQueue();
  private working: Promise<void> | undefined;
  failure: { error: unknown } | undefined;

  constructor(private readonly driver: Driver) {}

  write<T>(run: (tx: Transaction, userIds: string[]) => Promise<T>, item?: BatchItem): Promise<T> {
    return new Promise((succeed, fail) => {
      this.queue.add({ run, succeed, fail, item });
      this.working ??= this.work();
    });
  }

  async idle(): Promise<void> {
    await this.working;
  }

  private async work(): Promise<void> {
    while (!this.queue.isEmpty) {
      for (let turn = 0; turn < TURNS_BEFORE_COMMIT; turn++) await nextTurn();
      const taken: Change[] = [];
      let open: OpenTransaction | undefined;
      try {
        open = await this.driver.begin();
        await this.commitTogether(open, taken);
      } catch (error) {
        this.failure = { error };
        // Those still waiting would each run into the same time-out, so they fail now too.
        for (const change of [...taken, ...this.queue.takeAll()]) change.fail(error);
        await open?.rollback();
      }
    }
    this.working = undefined;
  }

  /** Moves changes from the queue to `taken` as it runs them. Throws only if the store itself fails. */
  private async commitTogether(open: OpenTransaction, taken: Change[]): Promise<void> {
    const tx = new SharedCommit(open);
    const answers: (() => void)[] = [];
    const deadline = performance.now() + COMMIT_AFTER_MS;
    for (let group = this.queue.take(); group; group = this.nextInCommit(taken, deadline)) {
      const [first] = group;
      const [changesBefore, writesBefore] = [taken.length, tx.writes];
      taken.push(...group);
      try {
        const result = await first.run(
          tx,
          group.flatMap(({ item }) => item?.userId ?? []),
        );
        if (tx.failure) throw tx.failure.error;
        for (const change of group) answers.push(() => change.succeed(result));
      } catch (error) {
        if (group.length > 1 || tx.failure || tx.writes > writesBefore) {
          this.failure = tx.failure ?? this.failure;
          return this.abandon(open, error, { failed: group, others: taken.slice(0, changesBefore) });
        }
        // A refusal may rest on an earlier change of this commit, so it waits for the commit as well.
        answers.push(() => first.fail(error));
      }
    }
    const failure = await tx.writeDeferred().catch((error: unknown) => ({ error }));
    if (!failure && !tx.failure) await tx.commit();
    const cause = tx.failure ?? failure;
    if (cause) {
      this.failure = cause;
      return this.abandon(open, cause.error, { failed: taken, others: [] });
    }
    if (tx.writes > 0) this.failure = undefined;
    for (const answer of answers) answer();
    tx.announce();
  }

  private nextInCommit(taken: Change[], deadline: number): Group | undefined {
    const full = taken.length >= MOST_CHANGES_PER_COMMIT || performance.now() > deadline;
    return full || taken[0]?.alone ? undefined : this.queue.take();
  }

  /** Rolls back. If only one change can be the cause, it fails. If several can, they run again one by one. */
  private async abandon(
    open: OpenTransaction,
    error: unknown,
    { failed, others }: { failed: Change[]; others: Change[] },
  ): Promise<void> {
    if (this.driver.isOutage(error)) throw error;
    await open.rollback();
    if (failed.length === 1) failed[0]?.fail(error);
    else this.queue.putBack(failed.map((change) => ({ ...change, alone: true })));
    this.queue.putBack(others);
  }
}

export function withWriter(driver: Driver): Database {
  const writer = new Writer(driver);
  return {
    dialect: driver.dialect,
    all: driver.all,
    get: driver.get,
    background: driver.background,
    readTogether: driver.readTogether,
    writeFailure: () => writer.failure,
    hasTable: driver.hasTable,
    isOutage: driver.isOutage,
    write: (change) => writer.write(change),
    writeBatched: (item, change) => writer.write(change, item),
    close: async () => {
      await writer.idle();
      await driver.close();
    },
  };
}
