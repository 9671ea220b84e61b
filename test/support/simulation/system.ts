import { Refused } from "../../../src/targets/kinds/errors.js";

/**
 * A directory or a database in the simulated company. It knows who really owns each account, and who has blocked it.
 * Its reads may lag, and its writes may be refused, lose their answer or land late.
 */
export class System {
  accounts = [];
  pending = [];
  isDown = false;

  constructor(company, name, lag) {
    Object.assign(this, { company, name, lag });
  }

  add(person, fields) {
    const account = { id: `${this.name}${this.accounts.length}`, system: this, person, history: [] };
    this.accounts.push(account);
    this.edit(account, { unit: "staff", names: person?.names, ...fields });
    return account;
  }

  /** A change by the system's own admin. */
  edit(account, changes) {
    this.change(account, changes);
    this.company.unseenChange(this.lag);
  }

  change(account, changes, at = this.company.now) {
    Object.assign(account, changes);
    const { login, address, names, unit, blockedBy, deleted } = account;
    account.history.push({ login, address, names, unit, blockedBy, deleted, at });
  }

  landWrites() {
    const due = this.pending.filter(({ at }) => at <= this.company.now).sort((one, other) => one.at - other.at);
    this.pending = this.pending.filter((write) => !due.includes(write));
    for (const { account, blocks, at, isLate } of due) {
      this.change(account, { blockedBy: blocks ? (account.blockedBy ?? "us") : undefined }, at);
      if (isLate) this.company.unseenChange(this.lag);
    }
  }

  show(account, units) {
    const past = account.history.findLast(({ at }) => at <= this.company.now - this.lag);
    if (!past || past.deleted || (units && !units.includes(past.unit))) return [];
    const [firstName, lastName] = past.names ?? [];
    return {
      ...{ id: account.id, name: past.login, addresses: past.address ? [past.address] : [] },
      ...{ person: { firstName, lastName }, state: past.blockedBy ? "blocked" : "open" },
      blockAttributes: { blocked: String(Boolean(past.blockedBy)) },
      attributesToSet: past.blockedBy ? {} : { blocked: "true" },
    };
  }

  async request() {
    await this.company.step();
    if (this.isDown || this.company.fails(5)) throw new Refused("No answer.");
  }

  /** `units` is the part of the system that a target searches. */
  driver(target, units) {
    const { company } = this;
    const all = async () => {
      await this.request();
      return this.accounts.flatMap((account) => this.show(account, units));
    };
    return {
      concurrency: 1,
      find: all,
      list: async () => ({ accounts: await all() }),
      read: async ({ id }) => {
        await this.request();
        return [this.show(this.accounts.find((account) => account.id === id))].flat()[0];
      },
      write: async ({ id }, { blocked }) => {
        const [account, blocks] = [this.accounts.find((one) => one.id === id), blocked === "true"];
        // A write that is on its way cannot be called back, so it is judged by what was so when it left.
        const wasKeptOut = await company.isKeptOut(account, target.name);
        await this.request();
        const isKeptOut = wasKeptOut && (await company.isKeptOut(account, target.name));
        company.judgeWrite(target, account, { blocks, isKeptOut });
        const isLate = company.fails(10);
        this.pending.push({ account, blocks, isLate, at: company.now + (isLate ? company.random.upTo(30_000) : 0) });
        this.landWrites();
        if (isLate) throw new Error("The answer was lost.");
      },
      probe: async () => {
        if (this.isDown) throw new Refused("No answer.");
        return [];
      },
      close() {},
    };
  }
}
