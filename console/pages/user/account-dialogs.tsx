import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TargetHealth, UserAccount } from "../../../src/client/index.js";
import { ActionDialog, type Closing } from "../../components/dialog.js";
import { Notice } from "../../components/feedback.js";
import { Select } from "../../components/form.js";
import { type Choice, Picker, requireChoice } from "../../components/picker.js";
import { isShutOut, type Person } from "../../lib/person.js";
import { client } from "../../lib/session.js";

type About = Closing & { person: Person };

async function unlinkedAccounts(target: string, q: string): Promise<Choice[]> {
  const { Accounts } = await client.targets.accounts(target, { q, count: 8, finding: q ? undefined : "no-owner" });
  return Accounts.filter(({ LinkID }) => !LinkID).map(({ ID, Name, Addresses, Email }) => ({
    value: ID,
    label: Name,
    hint: Email ? `Belongs to ${Email}.` : (Addresses[0] ?? "No address"),
  }));
}

export function LinkDialog({ person, targets, ...closing }: About & { targets: TargetHealth[] }): VNode {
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

export function DismissDialog({ person, account, ...closing }: About & { account: UserAccount }): VNode {
  return (
    <ActionDialog
      {...closing}
      title={`This account at ${account.Target} is not theirs`}
      subtitle={account.Name}
      submit="Not theirs"
      danger
      act={() => client.targets.dismiss(person.id, account.Target, account.ID)}
      result="The account is dismissed."
    >
      <p>A lock of {person.name} then no longer reaches this account, whatever address it has.</p>
      {account.Blocked && (
        <Notice tone="warning">If Lockkeeper has blocked it for them, it opens the account again now.</Notice>
      )}
    </ActionDialog>
  );
}
