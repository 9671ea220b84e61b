import { MOVES } from "./moves.js";
import { randomFrom } from "./random.mjs";
import { System } from "./system.js";

export const [SECOND, MINUTE] = [1000, 60_000];
const BOTH = ["locked", "disabled"];

export const isOpen = ({ blockedBy, deleted }) => !blockedBy && !deleted;
export const isShutOut = ({ locked, disabled }) => locked || disabled;

/**
 * A company with a directory and a database, on a clock of its own. It knows who really owns each account and whether
 * it logs in, and holds the product's writes, verdicts and reports against that. Before any request to a system,
 * someone may act, another node may work, and this node may crash.
 */
export class Company {
  now = Date.UTC(2027, 0, 1);
  people = [];
  hasFaults = true;
  /** The tries and scans under way, the innermost last. */
  jobs = [];
  /** From then on, a scan shows all that others have changed. */
  changesVisibleAt = 0;
  scannedAt = {};
  triedAt = {};
  broken = new Set();
  reasonsSeen = new Set();
  story = [];

  constructor(seed, product) {
    const random = randomFrom(seed);
    Object.assign(this, { random, product, isFlaky: random.chance(60), matchesLogins: random.chance(40) });
    this.directory = new System(this, "dir", random.pick([0, 0, 5 * SECOND]));
    this.database = new System(this, "db", 0);
    const usual = { on: BOTH, never: [], restore: true, maxAccounts: 1 };
    this.targets = [
      { ...usual, name: "dir", system: this.directory, importUsers: random.chance(30) },
      { ...usual, name: "db", system: this.database, matchLogin: this.matchesLogins ? "dir" : undefined },
      ...(random.chance(30) ? [{ ...usual, name: "dir-too", system: this.directory }] : []),
    ];
  }

  get accounts() {
    return [...this.directory.accounts, ...this.database.accounts];
  }

  fails = (percent) => this.hasFaults && this.isFlaky && this.random.chance(percent);
  tell = (text) => this.story.push(`${new Date(this.now).toISOString()} ${text}`);

  breaks(rule, about) {
    this.broken.add(rule);
    this.tell(`BROKEN: ${rule} (${about})`);
  }

  pass(milliseconds) {
    this.now += milliseconds;
    for (const system of [this.directory, this.database]) system.landWrites();
  }

  /** Something has changed that Lockkeeper cannot know of before its next scans. */
  unseenChange(lag = 0) {
    this.changesVisibleAt = Math.max(this.changesVisibleAt, this.now + lag + 1);
  }

  isAllSeen = () => this.targets.every(({ name }) => this.scannedAt[name] >= this.changesVisibleAt);

  configure() {
    const entries = this.targets.map(({ system, units, ...target }) => ({
      ...target,
      kind: { title: system.name, hasGlobalIds: system === this.directory },
      systemId: system === this.directory ? `dir ${units}` : "db",
      openDriver: () => system.driver(target, units),
    }));
    return this.product.configure(entries);
  }

  async step() {
    const job = this.jobs.at(-1);
    if (!job) return;
    job.hasCrashed ||= this.fails(2);
    if (job.hasCrashed) throw new Error("The node has crashed.");
    this.pass(this.random.upTo(20));
    if (!this.hasFaults || this.jobs.length > 1) return;
    if (this.random.chance(4)) await this.someoneActs({ isSudden: true });
    else if (this.random.chance(10)) await this.workOnce();
  }

  async asJob(name, work) {
    const job = { name, startedAt: this.now, hasCrashed: false };
    this.jobs.push(job);
    await work(() => job.hasCrashed).finally(() => this.jobs.pop());
  }

  async someoneActs({ isSudden = false } = {}) {
    this.pass(1);
    const possible = MOVES.filter(({ needsCalm }) => !(needsCalm && isSudden));
    const move = this.random.pick(possible.flatMap((one) => Array(one.weight).fill(one)));
    await move.make(this, this.random.pick(this.people.filter(({ userId }) => userId)));
    this.pass(1);
  }

  async scanAll() {
    this.pass(Math.max(0, this.changesVisibleAt - this.now));
    for (const { name } of this.targets) await this.scan(name);
  }

  scan(name) {
    return this.asJob(`scan ${name}`, async (hasCrashed) => {
      const startedAt = this.now;
      if (await this.product.scan(name, hasCrashed)) this.scannedAt[name] = startedAt;
      this.tell(`${name} is scanned${this.scannedAt[name] === startedAt ? "" : ", which fails"}`);
    });
  }

  /** Lets enough calm time pass for Lockkeeper to see the company as it is. */
  async calmDown() {
    const { hasFaults } = this;
    this.hasFaults = false;
    for (const system of [this.directory, this.database]) system.isDown = false;
    if (this.directory.pending.length + this.database.pending.length > 0) await this.run(30 * SECOND);
    if (!this.isAllSeen()) await this.scanAll();
    await this.run(0);
    this.hasFaults = hasFaults;
  }

  /** Resolves to false if nothing is due. */
  async workOnce() {
    const { product } = this;
    if (this.jobs.length === 0) for (const name of await product.scansAskedFor()) await this.scan(name);
    const due = (await product.dueReceipts()).filter(({ id }) => !this.jobs.some(({ name }) => name === id));
    if (due.length === 0) return false;
    const receipt = this.random.pick(due);
    const startedAt = this.now;
    await this.asJob(receipt.id, async (hasCrashed) => {
      await product.tryReceipt(receipt, hasCrashed);
      if (!hasCrashed()) this.triedAt[receipt.id] = startedAt;
    });
    const person = this.people.find(({ userId }) => userId === receipt.user_id);
    if (person) await this.judge(person);
    return true;
  }

  async run(milliseconds) {
    const end = this.now + milliseconds;
    for (let tries = 0; ; tries++) {
      if (tries > 2000) return this.breaks("worked without end", "");
      if (await this.workOnce()) continue;
      const next = await this.product.nextDue();
      if (next === undefined || next > end) break;
      this.pass(Math.max(0, next - this.now));
    }
    this.pass(Math.max(0, end - this.now));
  }

  /**
   * Whether a person's status or hold has asked for a block of this account all through the try under way. Another target
   * on the same system counts once it has come to the account, since it may still be waiting, or asking a person.
   */
  async isKeptOut({ person, system, id }, writer) {
    const since = (name) => person.keptOutSince[name] ?? Number.POSITIVE_INFINITY;
    for (const { name } of this.targets.filter((target) => target.system === system)) {
      if (since(name) >= this.jobs.at(-1).startedAt || (person.emptyHolds?.has(name) && !isShutOut(person))) continue;
      if (name === writer || (await this.product.keepsBlocked(person.userId, name, id))) return true;
    }
    return false;
  }

  judgeWrite({ name, never, restore }, account, { blocks, isKeptOut }) {
    const { person, id } = account;
    const { startedAt } = this.jobs.at(-1);
    this.tell(`${name} ${blocks ? "blocks" : "restores"} ${id}`);
    if (blocks && never.includes(account.login)) this.breaks("blocked an account in never", id);
    if (!blocks && !restore) this.breaks("restored in spite of restore: false", id);
    // Only the next scan or recheck shows that it may be someone else's way in.
    if (account.isMisjudged && !blocks) this.unseenChange(account.system.lag);
    if (account.isMisjudged) return;
    if (!blocks && isKeptOut) this.breaks("opened an account of someone who is shut out", id);
    const wasLetIn = Object.keys(person.keptOutSince).length === 0 && person.letInAt < startedAt;
    if (blocks && wasLetIn) this.breaks("blocked a bystander", id);
  }

  /** The open accounts that are really this person's, without those of which an admin has wrongly said otherwise. */
  waysIn(person) {
    // Nobody is asked about an account in `never`, so only its address can give it away.
    const isExempt = (login) => this.targets.some(({ never }) => never.includes(login));
    const counts = ({ isMisjudged, address, isDismissed, login }) =>
      isExempt(login)
        ? !isMisjudged && address === person.address
        : !isMisjudged || (address === person.address && !isDismissed);
    return this.accounts.filter(
      (account) => account.person === person && !account.isDisguised && isOpen(account) && counts(account),
    );
  }

  /** No scan shows an account outside the part of a system that is searched, so only a recheck sees a change there. */
  wasLookedAt({ system, person, history }) {
    const unscanned = this.targets.filter((target) => target.system === system && target.units);
    return unscanned.every(({ name }) => this.triedAt[`${person.userId} ${name}`] > history.at(-1).at + system.lag);
  }

  /** A hold ends where no account of theirs was known by the time when they were let back in. */
  noteEmptyHolds(person, receipts) {
    for (const { Target, Wanted, State, HoldBlocks, Accounts } of receipts) {
      if (HoldBlocks) person.emptyHolds.delete(Target);
      else if (Wanted === "restored" && State === "skipped" && Accounts.length === 0) person.emptyHolds.add(Target);
    }
  }

  async judge(person) {
    const { Verdict, Receipts } = await this.product.accessOf(person.userId, this.workingTargets());
    this.tell(`${person.login}: ${Receipts.map((one) => `${one.Target} ${one.State} ${one.Reason ?? ""}`).join(", ")}`);
    for (const { Reason } of Receipts) if (Reason) this.reasonsSeen.add(Reason);
    this.noteEmptyHolds(person, Receipts);
    if (isShutOut(person) === (Verdict.State === "active"))
      this.breaks("the verdict has the wrong status", person.login);
    const open = this.waysIn(person).find((account) => this.wasLookedAt(account));
    if (Verdict.State === "shut-out" && open && this.isAllSeen())
      this.breaks("green while an account is open", open.id);
    return { Verdict, Receipts };
  }

  workingTargets = () => this.targets.filter(({ system }) => !system.isDown).map(({ name }) => name);

  /** Resolves to the rows of the person's latest lock or disable. */
  async judgeReport(person) {
    const rows = await this.product.report(person.userId);
    const latest = rows.filter(({ Sequence, Target }) => Target && Sequence === rows.at(-1).Sequence);
    const [open] = this.waysIn(person);
    if (open && latest.every(({ Done, EndedAt }) => Done && !EndedAt))
      this.breaks("the report says done while an account is open", open.id);
    return latest;
  }

  users = () => this.people.filter(({ userId }) => userId);

  /** An outage takes nothing from the report, and in the end leaves nothing green. */
  async sufferOutage() {
    const leavers = this.users().filter(isShutOut);
    const done = async () => {
      const rows = [];
      for (const person of leavers) rows.push(...(await this.judgeReport(person)));
      return JSON.stringify(rows.map(({ Done, BlockedAt }) => [Done, BlockedAt]));
    };
    const before = await done();
    this.tell("the database goes down");
    this.database.isDown = true;
    for (const minutes of [4, 16]) {
      this.pass(minutes * MINUTE);
      for (const person of leavers)
        if ((await this.judge(person)).Verdict.State === "shut-out") this.breaks("green on old evidence", person.login);
      await this.run(0);
    }
    if ((await done()) !== before) this.breaks("an outage changed the report", "");
    this.database.isDown = false;
  }

  /** An admin who knows the truth answers every question. Then each leaver must be green, and be shut out. */
  async tidyUp() {
    const { product } = this;
    for (const target of this.targets) Object.assign(target, { on: BOTH, never: [], units: undefined, maxAccounts: 9 });
    await this.configure();
    this.unseenChange();
    const leavers = this.users().filter(isShutOut);
    for (const person of leavers) await this.setStatus(person, "disabled");
    for (let hasAnswered = true; hasAnswered; ) {
      await this.calmDown();
      await this.run(10 * SECOND);
      hasAnswered = false;
      for (const person of leavers) {
        for (const { Target, ID } of (await this.judge(person)).Receipts.flatMap(({ Possible = [] }) => Possible)) {
          const account = this.accounts.find(({ id }) => id === ID);
          const isTheirs = account.person === person && (await product.link(person.userId, Target, ID, true));
          if (!isTheirs) await product.dismiss(person.userId, Target, ID);
          if (!isTheirs && account.person === person) Object.assign(account, { isMisjudged: true, isDismissed: true });
          this.tell(`${ID} at ${Target} is ${isTheirs ? "" : "not "}${person.login}'s`);
          hasAnswered = true;
        }
      }
    }
    for (const person of leavers) {
      if ((await this.judge(person)).Verdict.State !== "shut-out") this.breaks("red with no way out", person.login);
      if (!(await this.judgeReport(person)).every(({ Done, State }) => Done || State === "not-sent"))
        this.breaks("the report and the verdict differ", person.login);
    }
  }

  async letEveryoneIn() {
    for (const person of this.users()) {
      await this.setStatus(person, "enabled");
      await this.release(person);
    }
    await this.run(5 * MINUTE);
    for (const account of this.accounts.filter(({ blockedBy, deleted }) => blockedBy === "us" && !deleted))
      if (!account.mayStayBlocked && !this.hasKeptBlocks) this.breaks("left a block of ours", account.id);
    for (const { id, blockedBy, isClosedForGood } of this.accounts)
      if (isClosedForGood && !blockedBy) this.breaks("undid someone else's block", id);
  }

  /** Notes where a status or a hold asks for a block. Once it has, only its end changes that. */
  noteStatus(person, { holds = false } = {}) {
    for (const { name, on } of this.targets) {
      const counted = [...on, ...(person.blockedFor[name] ?? [])];
      person.blockedFor[name] = BOTH.filter((status) => person[status] && counted.includes(status));
      if (holds && person.blockedFor[name].length > 0) person.holds.add(name);
      if (person.blockedFor[name].length > 0 || person.holds.has(name)) person.keptOutSince[name] ??= this.now;
      else if (name in person.keptOutSince && delete person.keptOutSince[name]) person.letInAt = this.now;
    }
  }

  async setStatus(person, action, holds = false) {
    this.tell(`${person.login} is ${action}${holds ? ", with a hold" : ""}`);
    await this.product.setStatus(person.userId, action, holds);
    person.locked = action === "locked" || (person.locked && action === "disabled");
    person.disabled = action === "disabled" || (person.disabled && action !== "enabled");
    this.noteStatus(person, { holds });
  }

  async release(person, names = this.targets.map(({ name }) => name)) {
    this.tell(`${person.login} is released at ${names}`);
    await this.product.release(person.userId, names);
    for (const name of names) person.holds.delete(name);
    this.noteStatus(person);
  }

  /** A namesake gets a number in their login name. */
  async hire({ names, address, hasUser = true } = {}) {
    const number = this.people.length;
    const [first, last] = names ?? [this.random.pick(["Ann", "Bob"]), this.random.pick(["Lee", `Name${number}`])];
    const plain = `${first}.${last}`.toLowerCase();
    const login = this.people.some((other) => other.login === plain) ? plain + number : plain;
    const person = {
      ...{ names: [first, last], login, address: address ?? `${login}@example.com`, locked: false, disabled: false },
      ...{ holds: new Set(), emptyHolds: new Set(), blockedFor: {}, keptOutSince: {}, letInAt: 0 },
    };
    this.people.push(person);
    this.tell(`${login} is hired, as ${person.address}`);
    if (hasUser) person.userId = await this.product.addUser(`user${number}`, person.address, first, last);
    person.main = this.directory.add(person, { login, address: person.address });
    if (hasUser && this.random.chance(70))
      this.database.add(person, { login, names: undefined, address: this.matchesLogins ? undefined : person.address });
    return person;
  }

  /** Resolves to the rules that were broken. */
  async play() {
    const { random } = this;
    await this.product.reset(() => this.now);
    await this.configure();
    const nobody = { keptOutSince: {}, letInAt: 0 };
    for (const system of [this.directory, this.database]) system.add(nobody, { login: "backup" });
    for (let count = 2 + random.upTo(1); count > 0; count--) await this.hire();
    if (random.chance(70)) await this.calmDown();
    for (let round = 5 + random.upTo(10); round > 0; round--) {
      await this.someoneActs();
      if (random.chance(35)) await this.scanAll();
      if (random.chance(70)) await this.run(random.pick([0, 0, 3 * SECOND, 70 * SECOND]));
    }
    this.hasFaults = false;
    await this.calmDown();
    for (const person of this.users().filter(isShutOut)) await this.judge(person);
    await this.tidyUp();
    if (random.chance(25)) await this.sufferOutage();
    await this.letEveryoneIn();
    return [...this.broken];
  }
}
