// What happens in the simulated company. Each move gets the company, and one person who has a user.
// A move that `needsCalm` first lets Lockkeeper see the company as it is, as the weeks before a wedding would.

const DAY = 86_400_000;

const accountsOf = (company, person) => company.accounts.filter((one) => one.person === person && !one.deleted);
const targetsOf = (company, { system }) => company.targets.filter((target) => target.system === system);

async function setAddress(company, person, address) {
  company.tell(`the user ${person.login} gets the address ${address}`);
  if (await company.product.setAddress(person.userId, address)) person.address = address;
}

/** A part of a system that a target does not search is out of every rule's reach, so nothing new is put there. */
const seesAll = (company) => company.targets.every(({ units }) => !units);
const isTidy = (company, person) =>
  seesAll(company) && !person.main.deleted && accountsOf(company, person).every(({ isMisjudged }) => !isMisjudged);

function marry(company, person) {
  const address = `${person.names[0]}.wed${company.story.length}@example.com`.toLowerCase();
  company.tell(`${person.login} marries, and is ${address} in the directory`);
  person.main.system.edit(person.main, { address });
  return address;
}

/** Says one thing of an account at every target that reaches it. */
async function sayEverywhere(company, account, text, say) {
  company.tell(`an admin says: ${account.id} ${text}`);
  for (const { name } of targetsOf(company, account)) await say(name);
  company.unseenChange();
}

const move = (weight, make, needsCalm = false) => ({ weight, make, needsCalm });
const calmMove = (weight, make) =>
  move(
    weight,
    async (company, person) => {
      await company.calmDown();
      if (isTidy(company, person)) await make(company, person);
    },
    true,
  );

export const MOVES = [
  move(10, (company, person) => company.setStatus(person, company.random.pick(["locked", "disabled"]))),
  move(3, (company, person) => company.setStatus(person, "locked", true)),
  move(6, (company, person) => company.setStatus(person, company.random.pick(["unlocked", "enabled"]))),
  move(2, (company, person) => company.release(person, [company.random.pick(company.targets).name])),

  // A marriage, of which Lockkeeper's user may or may not hear.
  calmMove(3, async (company, person) => {
    const address = marry(company, person);
    if (company.random.chance(50)) await setAddress(company, person, address);
  }),
  // The former address passes to a new hire.
  calmMove(2, async (company, person) => {
    const former = person.main.address;
    if (former !== person.address || company.people.length > 4) return;
    if (company.accounts.some((one) => one.person !== person && one.address === former)) return;
    if (accountsOf(company, person).filter((one) => one.system === company.directory && one.address).length > 1) return;
    marry(company, person);
    await company.hire({ names: ["New", `Hire${company.people.length}`], address: former, hasUser: false });
  }),
  calmMove(1, async (company, person) => {
    const other = company.users().find((one) => one !== person && isTidy(company, one));
    if (!other) return;
    company.tell(`${person.login} and ${other.login} swap addresses in the directory`);
    const [first, second] = [person.main.address, other.main.address];
    company.directory.edit(person.main, { address: second });
    company.directory.edit(other.main, { address: first });
  }),
  // An admin gives a user the address of a fresh account, as after a theft.
  calmMove(1, async (company, person) => {
    const login = `fresh${company.story.length}`;
    company.directory.add(person, { login, address: `${login}@example.com` });
    await setAddress(company, person, `${login}@example.com`);
  }),
  // A second account, without an address or with one of its own.
  calmMove(3, (company, person) => {
    const login = `${company.random.pick(["adm", "dev"])}-${person.login}`;
    if (company.accounts.some((one) => one.login === login)) return;
    company.tell(`${person.login} gets ${login}`);
    const address = company.random.chance(30) ? `${login}@example.com` : undefined;
    company.directory.add(person, { login, address });
  }),
  // A further account with the same address.
  calmMove(1, (company, person) => {
    if (person.main.address !== person.address) return;
    company.tell(`${person.login} gets a further account`);
    company.directory.add(person, { login: `extra${company.story.length}`, address: person.address });
  }),
  // An entry is deleted, and made again.
  calmMove(1, (company, person) => {
    const old = company.random.pick(accountsOf(company, person).filter(({ system }) => system === company.directory));
    // An account that has given an address up keeps others from being taken for theirs only while it exists.
    if (old.history.some(({ address }) => address !== old.address)) return;
    company.tell(`${old.id} is made again`);
    company.directory.edit(old, { deleted: true });
    const again = company.directory.add(person, { login: old.login, address: old.address });
    if (old === person.main) person.main = again;
  }),
  // A month after a person has left, their address goes to a stranger.
  calmMove(1, async (company, person) => {
    if (!person.disabled || company.people.length > 4 || person.main.address !== person.address) return;
    if (company.targets.some(({ name }) => !person.blockedFor[name]?.includes("disabled"))) return;
    await company.calmDown();
    const { hasFaults } = company;
    company.hasFaults = false;
    company.pass(31 * DAY);
    await company.run(0);
    const stranger = await company.hire({ names: ["Late", "Comer"], address: person.address, hasUser: false });
    company.unseenChange(company.directory.lag);
    await company.calmDown();
    company.hasFaults = hasFaults;
    // Another disable, or an enable, would make it the leaver's.
    stranger.main.isMisjudged = true;
  }),

  // The systems' own admins.
  move(2, (company, person) => {
    const account = company.random.pick([person.main, ...accountsOf(company, person)]);
    company.tell(`${account.id} is opened by hand`);
    account.system.edit(account, { blockedBy: undefined });
    account.isClosedForGood = false;
  }),
  calmMove(1, (company, person) => {
    const login = `old${company.story.length}`;
    company.tell(`${person.login} has ${login}, which was blocked long ago`);
    const { address } = person.main;
    // With a colleague's address and an unlike login name, the rules may take it for the colleague's.
    const isDisguised = company.users().some((one) => one !== person && one.address === address);
    Object.assign(company.directory.add(person, { login, address, blockedBy: "admin" }), {
      isClosedForGood: true,
      isDisguised,
    });
  }),
  move(1, (company) => {
    const system = company.random.pick([company.directory, company.database]);
    system.isDown = !system.isDown;
    company.tell(`${system.name} is ${system.isDown ? "down" : "up"}`);
  }),

  // Lockkeeper's admins, who are not always right.
  move(2, async (company, person) => {
    const account = company.random.pick([person.main, ...accountsOf(company, person)]);
    await sayEverywhere(company, account, `is ${person.login}'s`, (name) =>
      company.product.link(person.userId, name, account.id, true),
    );
  }),
  move(1, async (company, person) => {
    const account = company.random.pick(company.accounts);
    if (account.person === person) return;
    await sayEverywhere(company, account, `is ${person.login}'s, wrongly`, async (name) => {
      const wasTheirs = (await company.product.account(name, account.id))?.owner_id === account.person.userId;
      if (!(await company.product.link(person.userId, name, account.id, company.random.chance(50)))) return;
      if (wasTheirs && name in account.person.keptOutSince && !(name in person.keptOutSince))
        company.breaks("a link ended someone else's block", account.id);
      misjudge(company, account);
    });
  }),
  move(1, async (company, person) => {
    const account = company.random.pick([person.main, ...accountsOf(company, person)]);
    await sayEverywhere(company, account, `is not ${person.login}'s, wrongly`, async (name) => {
      if (await company.product.dismiss(person.userId, name, account.id)) misjudge(company, account).isDismissed = true;
    });
  }),

  // The operator.
  move(
    3,
    async (company, person) => {
      await company.calmDown();
      const target = company.random.pick(company.targets);
      const change = company.random.pick([
        { on: [company.random.pick(["locked", "disabled"])] },
        { units: ["contractors"] },
        { never: [person.login] },
        { restore: false },
        { maxAccounts: 3 },
      ]);
      company.tell(`${target.name} gets ${JSON.stringify(change)}`);
      if (change.units) target.system.add({ keptOutSince: {}, letInAt: 0 }, { login: "temp", unit: "contractors" });
      company.hasKeptBlocks ||= change.restore === false;
      // Look-alikes outside the part that is searched cannot be known.
      if (change.units) for (const account of target.system.accounts) await forgetUnlessOwned(company, target, account);
      Object.assign(target, change);
      await company.configure();
    },
    true,
  ),
];

/** Once an admin is wrong about an account, the rules may be wrong about all with that person or their address. */
function misjudge(company, account) {
  for (const one of company.accounts)
    if (one.person === account.person || (one.address && one.address === account.person.address))
      one.isMisjudged = true;
  return account;
}

async function forgetUnlessOwned(company, { name }, account) {
  if ((await company.product.account(name, account.id))?.owner_id !== account.person.userId)
    Object.assign(account, { isMisjudged: true, isDismissed: true });
}
