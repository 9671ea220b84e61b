import type { CommitBatch, Transaction } from "./database.js";

/** A commit batch that tells whoever listens of this node's commits. */
export class Announcing<Item> implements CommitBatch<Item> {
  private readonly listeners = new Set<(items: Item[]) => void>();

  constructor(
    readonly write: (tx: Transaction, items: Item[]) => Promise<void>,
    readonly last = false,
  ) {}

  committed(items: Item[]): void {
    for (const listener of this.listeners) listener(items);
  }

  /** Returns a function that ends the subscription. */
  subscribe(listener: (items: Item[]) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}
