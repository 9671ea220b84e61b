import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type ReceiptState, type TargetHealth, troubleOf } from "../../../src/client/index.js";
import { Loaded, Notice } from "../../components/feedback.js";
import { Card, PageHeading } from "../../components/frames.js";
import { Link } from "../../components/link.js";
import { Ago, Badge, UserLink } from "../../components/person.js";
import { StateBadge } from "../../components/receipts.js";
import { loadNames } from "../../lib/events.js";
import { targetPage } from "../../lib/location.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { refreshTargetHealth, useTargetHealth } from "../../lib/target-health.js";
import { CheckDialog, DrillDialog, SyncDialog } from "./dialogs.js";
import { NoTargets } from "./no-targets.js";
import { ScanStatus } from "./scan.js";

const MAX_LISTED = 20;

function UsersInState({ target, state, count }: { target: TargetHealth; state: ReceiptState; count: number }): VNode {
  const users = useLoad(async () => {
    const receipts = await client.targets.receipts(target.Name, { state, count: MAX_LISTED });
    return { receipts, names: await loadNames(receipts.map(({ UserID }) => UserID)) };
  }, [target.Name, state, count, target.LastError]);
  const phrases: Partial<Record<ReceiptState, string>> = { unverified: "may still get in", held: "has a held block" };
  return (
    <Loaded from={users}>
      {({ receipts, names }) => (
        <ul class="rows" aria-label={`Users whose receipt is ${state}`}>
          {receipts.map(({ UserID, Wanted, Reason, Time, Detail }) => (
            <li key={UserID}>
              <span>
                <UserLink id={UserID} names={names} />{" "}
                {Reason === "no-answer" ? "could not be checked again" : (phrases[state] ?? `is not yet ${Wanted}`)}
              </span>
              <small>
                {Detail} Last checked <Ago time={Time} />.
              </small>
            </li>
          ))}
          {count > MAX_LISTED && <li class="muted">And {(count - MAX_LISTED).toLocaleString()} more.</li>}
        </ul>
      )}
    </Loaded>
  );
}

function HealthBadge({ target }: { target: TargetHealth }): VNode | null {
  if (target.Health === "unknown")
    return (
      <Badge tone="pending" icon="clock">
        Not checked yet
      </Badge>
    );
  if (target.Health === "failing")
    return (
      <Badge tone="locked" icon="alert">
        Failing
      </Badge>
    );
  return troubleOf(target) ? null : (
    <Badge tone="unlocked" icon="check">
      Healthy
    </Badge>
  );
}

function Contacts({ target: { LastContact, LastDrill } }: { target: TargetHealth }): VNode {
  return (
    <p class="muted">
      Last contact: {LastContact ? <Ago time={LastContact} /> : "never"}. Last drill:{" "}
      {LastDrill ? (
        <>
          {LastDrill.Passed ? "passed" : "failed"} <Ago time={LastDrill.Time} />
        </>
      ) : (
        "none"
      )}
      .
    </p>
  );
}

function TargetCard({ target }: { target: TargetHealth }): VNode {
  const { Name, Title, On, Health, LastError, Warnings } = target;
  const [dialog, setDialog] = useState<VNode>();
  const about = { name: Name, onClose: () => setDialog(undefined), onDone: refreshTargetHealth };
  const all: [ReceiptState, number][] = [
    ["failing", target.Failing],
    ["unverified", target.Unverified],
    ["held", target.Held],
    ["waiting", target.Waiting],
  ];
  const counts = all.filter(([, count]) => count > 0);
  const badges = (
    <span class="badges">
      <HealthBadge target={target} />
      {counts.map(([state, count]) => (
        <StateBadge key={state} state={state} count={count} />
      ))}
    </span>
  );
  return (
    <Card title={Name} action={badges}>
      <p class="muted">
        {Title} · blocks those who are {On.join(" or ")}
      </p>
      {Health === "failing" && <Notice tone="error">{LastError}</Notice>}
      <Contacts target={target} />
      <ScanStatus target={target} />
      {Warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
      {counts.map(
        ([state, count]) =>
          state !== "waiting" && <UsersInState key={state} target={target} state={state} count={count} />,
      )}
      <div class="actions">
        <div class="buttons">
          <Link to={targetPage(Name)} class="button">
            Accounts and findings
          </Link>
          <button type="button" onClick={() => setDialog(<CheckDialog {...about} />)}>
            Test connection
          </button>
          {target.CanDrill && (
            <button type="button" onClick={() => setDialog(<DrillDialog {...about} />)}>
              Drill
            </button>
          )}
          <button type="button" onClick={() => setDialog(<SyncDialog {...about} />)}>
            Sync
          </button>
        </div>
      </div>
      {dialog}
    </Card>
  );
}

export function TargetsPage(): VNode {
  const health = useTargetHealth();
  return (
    <>
      <PageHeading title="Targets" lead="The other systems that a lock reaches." />
      <Loaded from={health}>
        {(targets) =>
          targets.length === 0 ? (
            <NoTargets />
          ) : (
            <div class="columns">
              {targets.map((target) => (
                <TargetCard key={target.Name} target={target} />
              ))}
            </div>
          )
        }
      </Loaded>
    </>
  );
}
