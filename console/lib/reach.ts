import {
  type StatusName,
  type TargetHealth,
  troubleOf,
  type UserAccount,
  type UserAccountList,
} from "../../src/client/index.js";
import { blockedAccountsOf } from "../../src/client/verdict.js";
import { useLoad } from "./requests.js";
import { client } from "./session.js";

/** Each user costs a request, and a longer list would not be read. */
const MAX_NAMED_USERS = 10;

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
    return line(
      targets,
      (names) => `Lockkeeper undoes its own blocks at ${names}, except those that are held or still needed.`,
    );
  }
  const reached = targets.filter(({ On }) => On.includes(status));
  const isReached = ({ Target }: { Target: string }): boolean => reached.some(({ Name }) => Name === Target);
  return [
    ...line(reached, (names) => `Lockkeeper then blocks their accounts at ${names}, and shows whether that worked.`),
    ...accounts.filter((account) => !account.Missing && isReached(account)).map(accountLine),
    ...Possible.filter(isReached).map(
      ({ Target, Name, Why }) =>
        `At ${Target}, ${Name} may be theirs, and is not blocked until you say that it is. ${Why}`,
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

async function reopenedLines(status: StatusName, userIds: string[]): Promise<string[]> {
  if (status !== "enabled") return [];
  if (userIds.length > MAX_NAMED_USERS) return ["Accounts that open again still have their old passwords."];
  const names = blockedAccountsOf((await Promise.all(userIds.map((id) => client.targets.receiptsOf(id)))).flat());
  if (names.length === 0) return [];
  return [`If Lockkeeper has blocked them, these accounts open again with their old passwords: ${names.join("; ")}.`];
}

/** What a change does beyond this site's logins. A dialog never waits for this. */
export function useReach(status: StatusName, userIds: string[], holdBlocks: boolean): string[] {
  const targets = useLoad(() => client.targets.list());
  const tokens = useLoad(() => tokenLines(status, userIds), [status, userIds]);
  const reopened = useLoad(() => reopenedLines(status, userIds), [status, userIds]);
  const [only, another] = userIds;
  const accounts = useLoad(
    async () => (only && !another ? client.targets.accountListOf(only) : NO_ACCOUNTS),
    [userIds],
  );
  return [
    ...targetLines(targets.data ?? [], accounts.data ?? NO_ACCOUNTS, status, holdBlocks),
    ...(targets.data?.length ? (reopened.data ?? []) : []),
    ...(tokens.data ?? []),
  ];
}
