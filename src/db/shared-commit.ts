import type { CommitBatch, Dialect, OpenTransaction, Parameter, Row, Transaction } from "./database.js";

/** The transaction that several changes share. It notes what each has done, so that each can fail alone. */
export class SharedCommit implements Transaction {
  readonly dialect: Dialect;
  /** Grows with each write. A change that fails and leaves it as it was has nothing to undo. */
  writes = 0;
  failure: { error: unknown } | undefined;
  private readonly deferred = new Map<CommitBatch<unknown>, unknown[]>();
  /** The writes whose answers nobody has waited for. Undefined while each is waited for. */
  private unanswered: Promise<unknown>[] | undefined;

  constructor(private readonly open: OpenTransaction) {
    this.dialect = open.dialect;
  }

  all<T>(sql: string, parameters?: readonly Parameter[]): Promise<T[]> {
    return this.attempt(() => this.open.all<T>(sql, parameters));
  }

  get<T>(sql: string, parameters?: readonly Parameter[]): Promise<T | undefined> {
    return this.attempt(() => this.open.get<T>(sql, parameters));
  }

  run(sql: string, parameters?: readonly Parameter[]): Promise<number> {
    return this.attemptWrite(() => this.open.run(sql, parameters));
  }

  script(sql: string): Promise<void> {
    return this.attemptWrite(() => this.open.script(sql));
  }

  execute(sql: string, parameters?: readonly Parameter[]): Promise<void> {
    return this.send(() => this.open.run(sql, parameters));
  }

  async insertRows(table: string, rows: readonly Row[]): Promise<void> {
    if (rows.length > 0) await this.send(() => this.open.insertRows(table, rows));
  }

  async updateRows(table: string, rows: readonly Row[]): Promise<void> {
    if (rows.length > 0) await this.send(() => this.open.updateRows(table, rows));
  }

  async upsertRows(table: string, rows: readonly Row[]): Promise<void> {
    if (rows.length > 0) await this.send(() => this.open.upsertRows(table, rows));
  }

  defer<Item>(batch: CommitBatch<Item>, item: Item): void {
    this.writes++;
    const items = this.deferred.get(batch);
    if (items) items.push(item);
    else this.deferred.set(batch, [item]);
  }

  async writeDeferred(): Promise<void> {
    if (this.open.isPipelined) this.unanswered = [];
    for (const [batch, items] of this.deferred) if (!batch.last) await batch.write(this, items);
    for (const [batch, items] of this.deferred) if (batch.last) await batch.write(this, items);
  }

  /** If a write that travelled with it has failed, PostgreSQL has rolled back instead, and `failure` says why. */
  async commit(): Promise<void> {
    await Promise.all([this.open.commit(), ...(this.unanswered ?? [])]);
  }

  announce(): void {
    for (const [batch, items] of this.deferred) batch.committed(items);
  }

  private async send(statement: () => Promise<unknown>): Promise<void> {
    const answer = this.attemptWrite(statement);
    if (this.unanswered) this.unanswered.push(answer.catch(() => undefined));
    else await answer;
  }

  private attemptWrite<T>(statement: () => Promise<T>): Promise<T> {
    this.writes++;
    return this.attempt(statement);
  }

  // After some errors SQLite has already rolled back, and a further statement would commit on its own.
  private async attempt<T>(statement: () => Promise<T>): Promise<T> {
    if (this.failure) throw this.failure.error;
    try {
      return await statement();
    } catch (error) {
      this.failure ??= { error };
      throw error;
    }
  }
}
