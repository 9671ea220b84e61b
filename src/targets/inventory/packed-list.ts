import { deflateRawSync, inflateRawSync } from "node:zlib";

/** Keeps a long list in little memory, page by page, until it is read once. */
export class PackedList<Item> {
  count = 0;
  /** The memory that it takes. Text that packs well counts as a quarter of its length, which bounds the work too. */
  bytes = 0;
  private readonly pages: Buffer[] = [];

  add(items: Item[]): void {
    if (items.length === 0) return;
    const json = JSON.stringify(items);
    // The copy lets go of the larger buffer that zlib has written into.
    const page = Buffer.from(deflateRawSync(json, { level: 1 }));
    this.pages.push(page);
    this.count += items.length;
    this.bytes += Math.max(page.length, json.length / 4);
  }

  *drain(): Generator<Item[]> {
    for (let page = this.pages.shift(); page; page = this.pages.shift())
      yield JSON.parse(inflateRawSync(page).toString());
  }
}
