import type { Receipt, TargetHealth, Verdict } from "../api/targets.js";

function users(count: number): string {
  return `${count.toLocaleString("en")} user${count === 1 ? "" : "s"}`;
}

/** One answer to "can they still get in, and where?" for all the users of a bulk change. The worst decides. */
export function verdictOfMany(verdicts: readonly Verdict[]): Verdict {
  if (verdicts.length === 1 && verdicts[0]) return verdicts[0];
  const inState = (state: Verdict["State"]): Verdict[] => verdicts.filter(({ State }) => State === state);
  const State = (["open", "active", "waiting"] as const).find((state) => inState(state).length > 0) ?? "shut-out";
  const Targets = [...new Set(inState(State).flatMap((verdict) => verdict.Targets))];
  const share = `${inState(State).length.toLocaleString("en")} of ${users(verdicts.length)}`;
  // Not made once for the module: that would load the locale's data at the start of every command and server.
  const inWords = new Intl.ListFormat("en-GB");
  const places = inWords.format(Targets);
  const unscanned = inWords.format(new Set(verdicts.flatMap(({ Unscanned = [] }) => Unscanned)));
  const texts = {
    open: `${share} may still get in, at ${places}.`,
    active: `${share} can get in.${places && ` Some accounts at ${places} are still blocked.`}`,
    waiting: `Shut out of Lockkeeper. Still blocking ${share} at ${places}.`,
    "shut-out": `${verdicts.length === 2 ? "Both users" : `All ${users(verdicts.length)}`} are shut out of Lockkeeper and of every target. Sessions that are already open at a target may go on.${unscanned && ` There is no good scan of ${unscanned}, so a second account under another address would be missed.`}`,
  };
  return { State, Text: texts[State], Targets };
}

/** What is wrong with a target, if anything is. */
export function troubleOf({ Name, Health, Failing, Unverified }: TargetHealth): string | undefined {
  if (Health === "failing") return `${Name} is failing, so a lock may not work there.`;
  if (Failing > 0) return `${Name} is failing for ${users(Failing)}.`;
  return Unverified > 0 ? `At ${Name}, ${users(Unverified)} may still get in.` : undefined;
}

/** The accounts that are blocked now and not held, each as "name at target". Letting the user in opens them. */
export function blockedAccountsOf(receipts: readonly Receipt[]): string[] {
  return receipts
    .filter(({ Wanted, HoldBlocks }) => Wanted === "blocked" && !HoldBlocks)
    .flatMap(({ Target, Accounts }) =>
      Accounts.filter(({ Blocked }) => Blocked).map(({ Name }) => `${Name} at ${Target}`),
    );
}
