import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TargetHealth, UserAccount } from "../../../src/client/index.js";
import { ActionDialog, type Closing } from "../../components/dialog.js";
import { Loaded, Notice } from "../../components/feedback.js";
import { Select } from "../../components/form.js";
import { Card } from "../../components/frames.js";
import { Link } from "../../components/link.js";
import { BlockedBadge } from "../../components/person.js";
import { type Choice, Picker, requireChoice } from "../../components/picker.js";
import { targetPage } from "../../lib/location.js";
import { isShutOut, type Person } from "../../lib/person.js";
import { receiptStates } from "../../lib/receipts.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { useStore } from "../../lib/store.js";

type About = Closing & { person: Person };

async function unlinkedAccounts(target: string, q: string): Promise<Choice[]> {
  const { Accounts } = await client.targets.accounts(target, { q, count: 8, finding: q ? undefined : "no-owner" });
  return Accounts.filter(({ LinkID }) => !LinkID).map(({ ID, Name, Addresses, Email }) => ({
    value: ID,
    label: Name,
    hint: Email ? `Belongs to ${Email} by its address.` : (Addresses[0] ?? "No address"),
  }));
}

function LinkDialog({ person, targets, ...closing }: About & { targets: TargetHealth[] }): VNode {
  const [target, setTarget] = useState(targets[0]?.Name ?? "");
  return (
    <ActionDialog
      {...closing}
      title={`Link an account to ${person.name}`}
      subtitle="A lock then blocks this account too, whatever address it has."
      submit="Link account"
      act={async (values) => client.targets.link(person.id, target, requireChoice(values("choice")))}
      result="The account is linked."
    >
      {targets.length > 1 && (
        <Select label="System" value={target} options={targets.map(({ Name }) => [Name, Name])} onChange={setTarget} />
      )}
      <Picker label="Name or address of the account" scope={target} search={(q) => unlinkedAccounts(target, q)} />
      {isShutOut(person) && (
        <Notice tone="warning">They are locked or disabled, so the account is blocked at once.</Notice>
      )}
    </ActionDialog>
  );
}

function UnlinkDialog({ person, account, ...closing }: About & { account: UserAccount }): VNode {
  return (
    <ActionDialog
      {...closing}
      title={`End the link at ${account.Target}`}
      subtitle={account.Name}
      submit="End the link"
      danger
      act={() => client.targets.unlink(person.id, account.LinkID ?? "")}
      result="The link has ended."
    >
      <p>A lock of {person.name} then reaches this account only if it has their address.</p>
      {isShutOut(person) && <Notice tone="warning">If it does not, Lockkeeper opens the account again now.</Notice>}
    </ActionDialog>
  );
}

function explain({ LinkID, Missing, Detail }: UserAccount): string {
  const why = LinkID ? "Linked to them." : "Has their address.";
  return [why, Missing && "The last scan did not find it.", Detail].filter(Boolean).join(" ");
}

export function AccountsCard({
  person,
  version,
  onChange,
}: {
  person: Person;
  version: number;
  onChange(): void;
}): VNode | null {
  const [dialog, setDialog] = useState<VNode>();
  const loading = useLoad(
    () => Promise.all([client.targets.accountsOf(person.id), client.targets.list()]),
    [person.id, version, useStore(receiptStates)],
  );
  if (loading.data?.[1].length === 0 || (loading.busy && !loading.data) || person.State !== "registered") return null;
  const about = { person, onClose: () => setDialog(undefined), onDone: onChange };
  const scanned = loading.data?.[1].filter(({ LastScan }) => LastScan) ?? [];
  const link = scanned.length > 0 && (
    <button type="button" onClick={() => setDialog(<LinkDialog {...about} targets={scanned} />)}>
      Link an account
    </button>
  );
  return (
    <Card title="Their accounts" action={link}>
      <Loaded from={loading}>
        {([accounts, targets]) => (
          <ul class="rows headed accounts">
            {accounts.map((account) => (
              <li key={`${account.Target} ${account.ID}`}>
                <span>
                  <strong>{account.Target}</strong> <bdi>{account.Name}</bdi>
                </span>
                <span class="badges">
                  {!account.Missing && <BlockedBadge blocked={account.Blocked} />}
                  {account.LinkID && (
                    <button
                      type="button"
                      aria-label={`Unlink ${account.Name}`}
                      onClick={() => setDialog(<UnlinkDialog {...about} account={account} />)}
                    >
                      Unlink
                    </button>
                  )}
                </span>
                <small>{explain(account)}</small>
              </li>
            ))}
            {targets
              .filter(({ Name }) => !accounts.some(({ Target }) => Target === Name))
              .map(({ Name, LastScan }) => (
                <li key={Name}>
                  <strong>{Name}</strong>
                  <small>
                    {LastScan ? (
                      "No account of theirs is known there."
                    ) : (
                      <Link to={targetPage(Name)}>Scan it to see their accounts.</Link>
                    )}{" "}
                    A lock still searches there for their address.
                  </small>
                </li>
              ))}
          </ul>
        )}
      </Loaded>
      {dialog}
    </Card>
  );
}
