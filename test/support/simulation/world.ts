import { NOTHING_TO_UNDO } from "../../../src/targets/receipts/decide.js";
import { desiredStateOf, rowAfter } from "../../../src/targets/receipts/desired-state.js";
import { reconcile } from "../../../src/targets/receipts/reconcile.js";
import { accountsOf, withAccounts } from "../../../src/targets/receipts/rows.js";
import { settled } from "../../../src/targets/receipts/schedule.js";
import { ACTIVE } from "../../../src/users/status/rule.js";
import { ADDRESS, ModelTarget, STYLES } from "./model-target.js";
import { randomFrom } from "./random.js";

const [SECOND, MINUTE] = [1000, 60_000];
const KNOWN_TARGET = { name: "model", statuses: "locked,disabled", from_scim: 0 };
const PACE = { recheckSeconds: 60 };

/**
 * One user's receipt at a model target, on a clock of its own. The product's code decides, loops and schedules; only
 * the target and the store are models. Before any request or commit, the status may change, an account without
 * an address may be linked or unlinked, the target's admin may act, and the node may crash.
 */
export class World {
  now = 1_000 * MINUTE;
  locked = false;
  isLinked = false;
  hasFaults = true;
  crashed = false;
  row = undefined;
  broken = new Set();
  statesSeen = new Set();

  constructor(seed) {
    const random = randomFrom(seed);
    Object.assign(this, {
      random,
      style: random.pick(STYLES),
      readLag: random.pick([0, 0, SECOND, 30 * SECOND]),
      lagVaries: random.chance(50),
      writeLag: random.pick([0, 0, 2 * SECOND, 60 * SECOND]),
      hasAdmin: random.chance(50),
      isFlaky: random.chance(70),
    });
    const kind = { hidesAccounts: this.style !== "two marks" };
    this.rules = { place: "here", match: "mail", never: [], restore: true, maxAccounts: random.pick([1, 3, 3]), kind };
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

  tell(news) {
    this.pass(1);
    const account = { id: "pip", email: ADDRESS, trustedEmail: null, status: { ...ACTIVE, locked: this.locked } };
    this.row = rowAfter(KNOWN_TARGET, { user: account, time: this.now, ...news }, this.row) ?? this.row;
  }

  links() {
    if (!this.isLinked) return [];
    const { id } = this.linkable;
    return [{ target: KNOWN_TARGET.name, account_id: id, name: id, location: null, place: this.rules.place }];
  }

  toggleLink() {
    this.isLinked = !this.isLinked;
    this.tell({ what: "links", targets: [KNOWN_TARGET.name], links: this.links() });
  }

  someoneActs() {
    const { random } = this;
    if (this.hasAdmin && random.chance(40)) return this.target.adminActs();
    if (this.linkable && random.chance(35)) return this.toggleLink();
    if (random.chance(10)) return this.tell({ what: "released", targets: [KNOWN_TARGET.name] });
    if (random.chance(85)) this.locked = !this.locked;
    this.tell({ what: "status", holdBlocks: this.locked && random.chance(10) });
  }

  /** Comes before each request and commit. After a crash, nothing more of that try has any effect. */
  async step() {
    this.crashed ||= this.fails(3);
    if (this.crashed) throw new Error("The node has crashed.");
    this.pass(this.random.upTo(20));
    if (this.hasFaults && this.random.chance(6)) this.someoneActs();
  }

  async tryOnce() {
    const { row, now: startedAt } = this;
    const store = {
      accounts: accountsOf(row),
      save: async (beforeBlock) => {
        await this.step();
        // A refused block takes its doubt back, which is no new block.
        const isNew = ({ id, doubtUntil }) =>
          doubtUntil > (accountsOf(this.row).find((old) => old.id === id)?.doubtUntil ?? 0);
        this.target.forgetRefusedBlocks();
        if (beforeBlock) for (const { id } of store.accounts.filter(isNew)) this.target.noteBlock(id);
        this.row = { ...this.row, ...withAccounts(store.accounts) };
      },
      requireCurrent: async () => {
        if (this.row.revision !== row.revision) throw new Error("The status has changed again.");
      },
      links: async () => ({ own: this.links(), foreign: [] }),
      restoreByOthers: async () => undefined,
      handOver: async () => undefined,
      recheckOthers: async () => {},
    };
    const tools = {
      rules: this.rules,
      driver: this.target.driver,
      store,
      clock: () => this.now,
      sleep: async (ms) => this.pass(ms),
    };
    const summary = await reconcile(tools, desiredStateOf(row));
    await store.save().catch(() => {});
    if (!this.crashed && this.row.revision === row.revision) {
      this.row = settled(this.row, { ...summary, startedAt }, PACE, this.now);
      this.noteReceipt();
    }
    // After a crash, nobody knows that the block was refused.
    for (const account of this.target.accounts) Object.assign(account, { refusedBlock: false, shownWithout: [] });
    this.crashed = false;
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
      if (mayExcuse && reason && !reason.includes(NOTHING_TO_UNDO) && !reason.includes("It is restored"))
        account.excuse = reason;
    }
    if (due_at === null) for (const account of target.accounts) account.mayOpen = undefined;
  }

  /** Resolves to the rules that were broken. */
  async play() {
    const { random, target } = this;
    for (let round = 3 + random.upTo(8); round > 0; round--) {
      this.someoneActs();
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
    // A held block that cannot be read back, or an account that is lost, keeps the receipt failing.
    const saysSo =
      state === "held" ||
      (state === "failing" && (this.row.hold_blocks || this.row.detail.includes("no longer be found")));
    if (!this.locked && !saysSo && target.accounts.some(isLeftBlocked))
      this.broken.add("left a block without saying why");
    const isReadTrue =
      !this.hasAdmin && this.readLag === 0 && this.writeLag === 0 && ["plain", "two marks"].includes(this.style);
    if (this.locked && this.linkable && !this.isLinked && isReadTrue && target.hasOurBlock(this.linkable))
      this.broken.add("left an unlinked account blocked");
    // Doing nothing would keep the rules above.
    const fitsLimit = target.accounts.length <= this.rules.maxAccounts;
    if (this.locked && fitsLimit && someAreOpen) this.broken.add("left a locked user's account open");
    return [...this.broken];
  }
}
