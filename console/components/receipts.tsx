import type { VNode } from "preact";
import { isUnderWay, type Receipt, type ReceiptList, type ReceiptState } from "../../src/client/index.js";
import { formatTime } from "../lib/format.js";
import { userPage } from "../lib/location.js";
import { accountAnswers, useAccess } from "../lib/receipts.js";
import { client } from "../lib/session.js";
import { useStore } from "../lib/store.js";
import { PossibleAccountRow } from "./account-rows.js";
import { Loaded } from "./feedback.js";
import type { IconName } from "./icon.js";
import { Link } from "./link.js";
import { Badge } from "./person.js";
import { VerdictLine } from "./verdict.js";

const STATES: Record<ReceiptState, { tone: string; icon: IconName; label: string }> = {
  waiting: { tone: "pending", icon: "clock", label: "Waiting" },
  confirmed: { tone: "unlocked", icon: "check", label: "Confirmed" },
  "not-found": { tone: "timed", icon: "search", label: "Not found" },
  failing: { tone: "locked", icon: "alert", label: "Failing" },
  skipped: { tone: "disabled", icon: "ban", label: "Skipped" },
  unverified: { tone: "locked", icon: "alert", label: "Unverified" },
  held: { tone: "timed", icon: "pause", label: "Held" },
};

export function StateBadge({ state, count }: { state: ReceiptState; count?: number }): VNode {
  const { tone, icon, label } = STATES[state];
  return (
    <Badge tone={tone} icon={icon}>
      {count === undefined ? label : `${count.toLocaleString()} ${label.toLowerCase()}`}
    </Badge>
  );
}

export const STAYS_HELD = "This block stays when they are let back in, until an admin releases it.";

const SESSIONS: Record<NonNullable<Receipt["Sessions"]>, string | undefined> = {
  ended: "Their sessions there have ended.",
  requested: "It was asked to end their sessions.",
  unsupported: "Sessions that are already open there may go on.",
  failed: undefined,
};

/** A state that rests on old evidence must not look like a good one. */
export function ReceiptBadge({ receipt: { State, Reason } }: { receipt: Receipt }): VNode {
  if (Reason !== "stale-evidence" && Reason !== "no-answer") return <StateBadge state={State} />;
  return (
    <Badge tone="locked" icon="alert">
      No answer
    </Badge>
  );
}

export function explain({
  Wanted,
  State,
  Reason,
  Time,
  Since = Time,
  Detail,
  LastSeenBlocked,
  Sessions,
  HoldBlocks,
}: Receipt): string {
  if (Reason === "possible-account")
    return "An open account there may be theirs. It is not blocked until you say that it is.";
  if (Reason === "stale-evidence")
    return `${LastSeenBlocked ? `Last seen blocked: ${formatTime(LastSeenBlocked)}. ` : ""}${Detail}`;
  if (Reason === "no-answer") return `${Detail}`;
  const act = Wanted === "blocked" || HoldBlocks ? "block" : "restore";
  const again = formatTime(Time) === formatTime(Since) ? undefined : `Last checked: ${formatTime(Time)}.`;
  const byState: Record<ReceiptState, (string | undefined)[]> = {
    waiting: [Detail ?? `The ${act} is on its way.`],
    confirmed: [`Read back as ${Wanted}: ${formatTime(Since)}.`, again, Detail, Sessions && SESSIONS[Sessions]],
    "not-found": ["It shows no account with their address.", Detail],
    failing: [Detail, `The ${act} is tried again.`],
    skipped: [Detail],
    unverified: [Detail],
    held: [Detail],
  };
  return byState[State].filter(Boolean).join(" ");
}

function ReceiptRows({ userId, receipts }: { userId: string; receipts: Receipt[] }): VNode {
  return (
    <ul class="rows headed" aria-label="Receipts" aria-live="polite">
      {receipts.map((receipt) => (
        <li key={receipt.Target}>
          <strong>{receipt.Target}</strong>
          <ReceiptBadge receipt={receipt} />
          <small>{explain(receipt)}</small>
          {receipt.Accounts.map(({ ID, Name, Blocked }) => (
            <small key={ID}>
              <bdi>{Name}</bdi>: {Blocked ? "blocked" : "not blocked"}
            </small>
          ))}
          {receipt.Possible?.map((account) => (
            <PossibleAccountRow key={account.ID} userId={userId} account={account} />
          ))}
          {receipt.HoldBlocks && receipt.Wanted === "blocked" && <small>{STAYS_HELD}</small>}
        </li>
      ))}
    </ul>
  );
}

interface Recipient {
  id: string;
  Email: string;
}

const MOST_NAMED = 10;

function ReceiptTotals({ people, byUser }: { people: Recipient[]; byUser: Map<string, ReceiptList> }): VNode {
  const all = people.flatMap((person) =>
    (byUser.get(person.id)?.Receipts ?? []).map((receipt) => ({ ...receipt, person })),
  );
  return (
    <ul class="rows headed" aria-label="Receipts" aria-live="polite">
      {[...new Set(all.map(({ Target }) => Target))].map((target) => {
        const there = all.filter(({ Target }) => Target === target);
        const troubled = there.filter(
          ({ State, Reason }) => State === "not-found" || (Reason !== undefined && State !== "waiting"),
        );
        return (
          <li key={target}>
            <strong>{target}</strong>
            <span class="badges">
              {(Object.keys(STATES) as ReceiptState[]).map((state) => {
                const count = there.filter(({ State }) => State === state).length;
                return count > 0 && <StateBadge key={state} state={state} count={count} />;
              })}
            </span>
            {troubled.slice(0, MOST_NAMED).map((receipt) => (
              <small key={receipt.person.id}>
                <Link to={userPage(receipt.person.id)}>{receipt.person.Email}</Link>: {explain(receipt)}
              </small>
            ))}
          </li>
        );
      })}
    </ul>
  );
}

function LiveReceipts({ people }: { people: Recipient[] }): VNode {
  const access = useAccess(
    people.map(({ id }) => id),
    useStore(accountAnswers),
  );
  const [only] = people;
  return (
    <>
      <VerdictLine access={access} />
      <Loaded from={access}>
        {(byUser) => {
          const receipts = [...byUser.values()].flatMap(({ Receipts }) => Receipts);
          return (
            <>
              {only && people.length === 1 ? (
                <ReceiptRows userId={only.id} receipts={receipts} />
              ) : (
                <ReceiptTotals people={people} byUser={byUser} />
              )}
              {receipts.some(isUnderWay) && (
                <p class="muted">Lockkeeper keeps working on this. You can close this window.</p>
              )}
            </>
          );
        }}
      </Loaded>
    </>
  );
}

/** What a dialog shows after a status change, on a site that has targets. */
export async function receiptsAfter(people: Recipient[]): Promise<VNode | undefined> {
  const targets = await client.targets.list().catch(() => undefined);
  // If that is not known, the dialog must not close as if all were done.
  return targets?.length === 0 ? undefined : <LiveReceipts people={people} />;
}
