import { Refused } from "../../../src/targets/kinds/errors.js";
import { MAX_LAG } from "../../../src/targets/receipts/block.js";

export const ADDRESS = "pip@example.com";
/** How a target shows a block. The last has two marks, as OpenLDAP does, and only both together stop a login. */
export const STYLES = ["plain", "omits false", "omits true", "hides blocked", "two marks"];

const isOpen = (blockAttributes) => Object.values(blockAttributes).every((mark) => mark === undefined);

/**
 * A target whose reads lag, and whose writes land late, lose their answer or are refused. Writes that it has accepted
 * land in order; those without an answer land at any time, or never. Each mark remembers who set it.
 */
export class ModelTarget {
  accounts = [];
  pending = [];
  /** Accounts that a write of ours opened, though we had no right to. */
  wronglyOpened = [];

  constructor(world) {
    this.world = world;
    this.markNames = world.style === "two marks" ? ["first", "second"] : ["first"];
  }

  add(blocked, address = ADDRESS) {
    const account = { id: `id${this.accounts.length}`, history: [], shownWithout: [], lastLanding: 0 };
    this.accounts.push(account);
    this.change(account, {
      blockAttributes: blocked ? { [this.world.random.pick(this.markNames)]: "admin" } : {},
      address,
    });
    return account;
  }

  current = (account) => account.history.at(-1);
  isOpen = (account) =>
    !this.current(account).deleted && this.markNames.some((name) => !this.current(account).blockAttributes[name]);
  hasOurBlock = (account) =>
    !this.current(account).deleted && Object.values(this.current(account).blockAttributes).includes("us");

  change(account, changes, at = this.world.now) {
    account.history.push({ ...this.current(account), ...changes, at });
    if (this.isOpen(account)) account.hasSession = true;
  }

  landWrites() {
    const due = this.pending.filter(({ at }) => at <= this.world.now).sort((one, other) => one.at - other.at);
    this.pending = this.pending.filter((write) => !due.includes(write));
    for (const { account, blocks, mayOpen, at } of due) {
      const blockAttributes = { ...this.current(account).blockAttributes };
      for (const [name, set] of blocks) {
        if (!set && blockAttributes[name] && !mayOpen.has(name)) this.wronglyOpened.push(account.id);
        blockAttributes[name] = set ? (blockAttributes[name] ?? "us") : undefined;
      }
      this.change(account, { blockAttributes }, at);
    }
  }

  /** The account as a read shows it, which may be how it was some time ago. */
  show(account) {
    const { style, now, readLag, random } = this.world;
    const asOf = now - (this.world.lagVaries ? random.upTo(readLag) : readLag);
    const past = account.history.findLast(({ at }) => at <= asOf);
    if (!past || past.deleted || (style === "hides blocked" && !isOpen(past.blockAttributes))) return undefined;
    const absent = this.markNames.filter((name) => !past.blockAttributes[name]);
    const unknown = style === (isOpen(past.blockAttributes) ? "omits true" : "omits false");
    const blockAttributes = Object.fromEntries(
      this.markNames.map((name) => [name, unknown ? "" : past.blockAttributes[name] ? "set" : "clear"]),
    );
    const attributesToSet = Object.fromEntries((unknown ? this.markNames : absent).map((name) => [name, "set"]));
    const state = unknown
      ? "unknown"
      : isOpen(past.blockAttributes)
        ? "open"
        : absent.length > 0
          ? "partly-blocked"
          : "blocked";
    account.shownWithout = [...account.shownWithout, ...absent];
    // While an earlier block of ours may still land, what we see counts for that one.
    if (now <= account.blockStoredAt + MAX_LAG) for (const name of absent) account.mayOpen?.add(name);
    return {
      id: account.id,
      name: account.id,
      addresses: past.address ? [past.address] : [],
      state,
      mayLogIn: state === "partly-blocked",
      blockAttributes,
      attributesToSet,
    };
  }

  async request() {
    await this.world.step();
    if (this.world.fails(8)) throw new Error("No answer.");
  }

  /** A block counts as ours from when it is stored, unless it is refused. It entitles us to the marks that we saw absent. */
  noteBlock(id) {
    const account = this.accounts.find((one) => one.id === id);
    account.blockStoredBefore = account.blockStoredAt ?? 0;
    account.blockStoredAt = this.world.now;
    account.mayOpenBefore = account.mayOpen;
    account.excuseBefore = account.excuse;
    account.excuse = undefined;
    account.mayOpen = new Set([...(account.mayOpen ?? []), ...account.shownWithout]);
  }

  forgetRefusedBlocks() {
    for (const account of this.accounts.filter(({ refusedBlock }) => refusedBlock)) {
      Object.assign(account, { mayOpen: account.mayOpenBefore, excuse: account.excuseBefore, refusedBlock: false });
    }
  }

  write(seen, blockAttributes) {
    const { random, now, writeLag } = this.world;
    const account = this.accounts.find(({ id }) => id === seen.id);
    const blocks = Object.entries(blockAttributes).map(([name, value]) => [name, value === "set"]);
    this.world.story.push(`${now} writes ${JSON.stringify(blockAttributes)} to ${account.id}`);
    if (this.world.fails(10)) {
      // While an earlier block of ours may still land, what we saw counts for that one.
      account.refusedBlock = blocks.some(([, set]) => set) && now > account.blockStoredBefore + MAX_LAG;
      throw new Refused("Refused.");
    }
    const write = { account, blocks, mayOpen: new Set(account.mayOpen), at: now + random.upTo(writeLag) };
    const answered = !this.world.fails(20);
    if (answered) write.at = account.lastLanding = Math.max(account.lastLanding, write.at);
    if (answered || random.chance(70)) this.pending.push(write);
    this.landWrites();
    if (!answered) throw new Error("The answer was lost.");
  }

  driver = {
    find: async () => {
      await this.request();
      return this.accounts.flatMap((account) => this.show(account) ?? []);
    },
    list: async () => ({ accounts: await this.driver.find() }),
    read: async ({ id }) => {
      await this.request();
      return this.show(this.accounts.find((account) => account.id === id));
    },
    write: async (seen, blockAttributes) => {
      // The product has just stored that it is about to write.
      this.forgetRefusedBlocks();
      if (Object.values(blockAttributes).includes("set")) this.noteBlock(seen.id);
      await this.world.step();
      this.write(seen, blockAttributes);
    },
    endSessions: async ({ id }) => {
      await this.request();
      const account = this.accounts.find((one) => one.id === id);
      account.hasSession = this.isOpen(account);
      return "ended";
    },
    close() {},
  };

  /** Something that the target's own admin might do. */
  adminActs() {
    const { random } = this.world;
    const account = random.pick(this.accounts);
    const { blockAttributes } = this.current(account);
    random.pick([
      () => this.change(account, { blockAttributes: {} }),
      () => this.change(account, { blockAttributes: { ...blockAttributes, [random.pick(this.markNames)]: undefined } }),
      () => this.change(account, { blockAttributes: { ...blockAttributes, [random.pick(this.markNames)]: "admin" } }),
      () => this.change(account, { blockAttributes: { ...blockAttributes, [random.pick(this.markNames)]: "admin" } }),
      () => this.change(account, random.chance(50) ? { deleted: true } : { address: "other@example.com" }),
      () => this.accounts.length < 3 && this.add(random.chance(30)),
    ])();
  }
}
