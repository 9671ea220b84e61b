import { ENDINGS } from "../../../src/targets/receipts/endings.js";
import { ADDRESS, ModelTarget, STYLES } from "./model-target.js";
import { randomFrom } from "./random.mjs";

const [SECOND, MINUTE] = [1000, 60_000];
const NAME = "model";

/**
 * One user at a model target that is as awkward as we allow any to be, on a clock of its own. It tests how a block is
 * written, read back and undone. Before any request, the status may change, an account without an address may be
 * linked or unlinked, the target's admin may act, and the node may crash.
 */
export class World {
  now = Date.UTC(2027, 0, 1);
  locked = false;
  isLinked = false;
  hasFaults = false;
  crashed = false;
  row = undefined;
  broken = new Set();
  statesSeen = new Set();
  story = [];

  constructor(seed, product) {
    const random = randomFrom(seed);
    Object.assign(this, {
      random,
      product,
      style: random.pick(STYLES),
      readLag: random.pick([0, 0, SECOND, 30 * SECOND]),
      lagVaries: random.chance(50),
      writeLag: random.pick([0, 0, 2 * SECOND, 60 * SECOND]),
      hasAdmin: random.chance(50),
      isFlaky: random.chance(70),
    });
    this.maxAccounts = random.pick([1, 3, 3]);
    this.target = new ModelTarget(this);
    for (let count = random.pick([1, 1, 2]); count > 0; count--) this.target.add(random.chance(25));
    // A hidden account cannot be restored, and after an unlink no receipt is about it, so none says so.
    if (this.style !== "hides blocked" && random.chance(50)) this.linkable = this.target.add(random.chance(25), null);
    this.pass(10 * MINUTE);
  }

  fails = (percent) => this.hasFaults && this.isFlaky && this.random.chance(percent);

  pass(milliseconds) {
    this.now += milliseconds;
    this.target.landWrites();
  }

  async setUp() {
    const { product, maxAccounts, target } = this;
    await product.reset(
      () => this.now,
      async (milliseconds) => this.pass(milliseconds),
    );
    const kind = { title: NAME, hidesAccounts: this.style !== "two marks" };
    const rules = { name: NAME, systemId: "here", on: ["locked"], restore: true, maxAccounts };
    await product.configure([{ ...rules, kind, openDriver: () => target.driver }]);
    // Only an account that has been seen can be linked.
    if (this.linkable) await product.scan(NAME, () => false);
    for (const account of target.accounts) account.shownWithout = [];
    this.userId = await product.addUser("pip", ADDRESS, "Philip", "Pirrip");
    this.hasFaults = true;
  }

  async readRow() {
    this.row = await this.product.db.get("SELECT * FROM receipts");
  }

  async toggleLink() {
    const { product, userId, linkable } = this;
    if (this.isLinked) await product.unlink(userId, NAME, linkable.id);
    this.isLinked = !this.isLinked && (await product.link(userId, NAME, linkable.id, false));
  }

  async someoneActs() {
    const { random, product, userId } = this;
    this.pass(1);
    if (this.hasAdmin && random.chance(40)) this.target.adminActs();
    else if (this.linkable && random.chance(35)) await this.toggleLink();
    else if (random.chance(10)) await product.release(userId, [NAME]);
    else {
      if (random.chance(85)) this.locked = !this.locked;
      await product.setStatus(userId, this.locked ? "locked" : "unlocked", this.locked && random.chance(10));
    }
    await this.readRow();
    this.story.push(`${this.now} locked: ${this.locked}, linked: ${this.isLinked}, held: ${this.row?.hold_blocks}`);
  }

  /** Comes before each request. After a crash, nothing more of that try has any effect. */
  async step() {
    this.crashed ||= this.fails(3);
    if (this.crashed) throw new Error("The node has crashed.");
    this.pass(this.random.upTo(20));
    if (this.hasFaults && this.random.chance(8)) await this.someoneActs();
  }

  async tryOnce() {
    const { row, product } = this;
    await product.tryReceipt(row, () => (this.crashed ||= this.fails(2)));
    await this.readRow();
    if (!this.crashed) this.target.forgetRefusedBlocks();
    if (!this.crashed && this.row.revision === row.revision) this.noteReceipt();
    // After a crash, nobody knows that the block was refused.
    for (const account of this.target.accounts) Object.assign(account, { refusedBlock: false, shownWithout: [] });
    this.crashed = false;
    for (const name of await product.scansAskedFor()) await product.scan(name, () => this.crashed);
    this.crashed = false;
    await this.readRow();
  }

  /** Lets time pass, and works the receipt off whenever it is due. */
  async run(milliseconds) {
    const end = this.now + milliseconds;
    while (this.row && this.row.due_at !== null && this.row.due_at <= end && this.now <= end) {
      this.pass(Math.max(0, this.row.due_at - this.now));
      await this.tryOnce();
    }
    this.pass(Math.max(0, end - this.now));
  }

  usersAccounts = () =>
    this.target.accounts.filter((account) =>
      account === this.linkable ? this.isLinked : this.target.current(account).address === ADDRESS,
    );

  noteReceipt() {
    const { wanted, state, detail, due_at } = this.row;
    const { target } = this;
    this.story.push(`${this.now} ${wanted} ${state} ${detail} ${JSON.stringify(target.accounts.map(target.current))}`);
    this.statesSeen.add(`${wanted} ${state}`);
    const onlyWeWrite = !this.hasAdmin && this.writeLag === 0;
    if (wanted === "blocked" && state === "confirmed" && onlyWeWrite) {
      if (this.usersAccounts().some(target.isOpen)) this.broken.add("confirmed at a moment when an account was open");
      const isVisible = this.style !== "hides blocked";
      const keepsSession = (account) => account.hasSession && isVisible;
      if (this.usersAccounts().some(keepsSession)) this.broken.add("confirmed with a session left");
    }
    if (wanted !== "restored" || state !== "skipped") return;
    // Where reads are true and nobody else acts, there is no reason to leave a block of ours.
    const mayExcuse = this.hasAdmin || this.readLag > 0 || this.writeLag > 0 || this.style === "hides blocked";
    for (const account of target.accounts) {
      const reason = detail.split(/(?=\bid\d: )/).find((part) => part.startsWith(account.id) || !part.startsWith("id"));
      if (mayExcuse && reason && !reason.includes(ENDINGS["nothing-to-undo"]) && !reason.includes(ENDINGS.restored))
        account.excuse = reason;
    }
    if (due_at === null) for (const account of target.accounts) account.mayOpen = undefined;
  }

  /** Resolves to the rules that were broken. */
  async play() {
    const { random, target } = this;
    await this.setUp();
    for (let round = 3 + random.upTo(8); round > 0; round--) {
      await this.someoneActs();
      await this.run(random.pick([0, 50, 500, 3 * SECOND, 20 * SECOND, 5 * MINUTE]));
      if (this.row?.due_at === null) for (const account of target.accounts) account.mayOpen = undefined;
    }
    this.hasFaults = false;
    await this.run(25 * MINUTE);

    const { wanted = "restored", state = "skipped" } = this.row ?? {};
    const someAreOpen = this.usersAccounts().some(target.isOpen);
    if (wanted === "blocked" && state === "confirmed" && someAreOpen)
      this.broken.add("confirmed while an account is open");
    if (target.wronglyOpened.length > 0) this.broken.add("opened an account that was not seen open before our block");
    const isLeftBlocked = (account) => target.hasOurBlock(account) && !account.excuse;
    // A hold says why by itself, and an account that is lost keeps the receipt failing.
    const saysSo = this.row?.hold_blocks || (state === "failing" && this.row.detail.includes("no longer be found"));
    if (!this.locked && !saysSo && target.accounts.some(isLeftBlocked))
      this.broken.add("left a block without saying why");
    const isReadTrue =
      !this.hasAdmin && this.readLag === 0 && this.writeLag === 0 && ["plain", "two marks"].includes(this.style);
    if (this.locked && this.linkable && !this.isLinked && isReadTrue && target.hasOurBlock(this.linkable))
      this.broken.add("left an unlinked account blocked");
    // Doing nothing would keep the rules above.
    const fitsLimit = target.accounts.length <= this.maxAccounts && this.row?.reason !== "possible-account";
    if (this.locked && fitsLimit && someAreOpen) this.broken.add("left a locked user's account open");
    return [...this.broken];
  }
}
