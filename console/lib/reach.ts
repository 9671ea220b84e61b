import {
  type StatusName,
  type TargetHealth,
  troubleOf,
  type UserAccount,
  type UserAccountList,
} from "../../src/client/index.js";
import { useLoad } from "./requests.js";
import { client } from "./session.js";

const inWords = new Intl.ListFormat("en");

const NO_ACCOUNTS: UserAccountList = { Accounts: [], Possible: [], Dismissed: [] };

function accountLine({ Target, Name, Detail }: UserAccount): string {
  return Detail ? `At ${Target}, ${Name} may stay open. ${Detail}` : `At ${Target}, this blocks ${Name}.`;
}

function targetLines(
  targets: TargetHealth[],
  { Accounts: accounts, Possible }: UserAccountList,
  status: StatusName,
  holdBlocks: boolean,
): string[] {
  const line = (chosen: TargetHealth[], text: (names: string) => string): string[] =>
    chosen.length > 0 ? [text(inWords.format(chosen.map(({ Name }) => Name)))] : [];
  if (status === "unlocked" || status === "enabled") {
    const blocked = accounts
      .filter(({ Blocked }) => Blocked && status === "enabled")
      .map(({ Name, Target }) => `${Name} at ${Target}`);
    return [
      ...line(
        targets,
        (names) => `Lockkeeper undoes its own blocks at ${names}, except those that are held or still needed.`,
      ),
      ...(blocked.length > 0 ? [`These accounts then open with their old passwords: ${blocked.join("; ")}.`] : []),
    ];
  }
  const reached = targets.filter(({ On }) => On.includes(status));
  return [
    ...line(reached, (names) => `Lockkeeper then blocks their accounts at ${names}, and shows whether that worked.`),
    ...accounts
      .filter(({ Target, Missing }) => !Missing && reached.some(({ Name }) => Name === Target))
      .map(accountLine),
    ...Possible.map(
      ({ Target, Name, Why }) => `At ${Target}, ${Name} may be theirs. ${Why} It stays open until you say so.`,
    ),
    ...line(
      targets.filter((target) => !reached.includes(target)),
      (names) => `This does not reach ${names}.`,
    ),
    ...line(holdBlocks ? targets : [], (names) => `Their passwords at ${names} are not changed. Change them there.`),
    ...line(
      holdBlocks ? reached : [],
      (names) => `The blocks at ${names} stay when they are let back in, until you release them.`,
    ),
    ...reached.flatMap((target) => troubleOf(target) ?? []),
  ];
}

async function tokenLines(status: StatusName, userIds: string[]): Promise<string[]> {
  if (status === "unlocked" || status === "enabled") return [];
  const owners = (await client.admins.list()).filter((id) => userIds.includes(id));
  const tokens = (await Promise.all(owners.map((id) => client.tokens.list(id)))).flat();
  const names = inWords.format(tokens.map(({ Name }) => `“${Name}”`));
  return tokens.length > 0 ? [`These API tokens end for good: ${names}.`] : [];
}

/** What a change does beyond this site's logins. A dialog never waits for this. */
export function useReach(status: StatusName, userIds: string[], holdBlocks: boolean): string[] {
  const targets = useLoad(() => client.targets.list());
  const tokens = useLoad(() => tokenLines(status, userIds), [status, userIds]);
  const [only, another] = userIds;
  const accounts = useLoad(
    async () => (only && !another ? client.targets.accountListOf(only) : NO_ACCOUNTS),
    [userIds],
  );
  return [...targetLines(targets.data ?? [], accounts.data ?? NO_ACCOUNTS, status, holdBlocks), ...(tokens.data ?? [])];
}
