import type { VNode } from "preact";
import type { TargetAccount, TargetHealth } from "../../../src/client/index.js";
import { ActionDialog, type Closing } from "../../components/dialog.js";
import { Loaded } from "../../components/feedback.js";
import { ReasonField } from "../../components/form.js";
import { type Choice, Picker, requireChoice } from "../../components/picker.js";
import { StatusDialog } from "../../components/status-dialog.js";
import { personOf } from "../../lib/person.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { AddUserDialog } from "../users/add-dialog.js";

type About = Closing & { target: TargetHealth; account: TargetAccount };

async function findUsers(text: string): Promise<Choice[]> {
  const { items } = await client.users.search({ text, sortBy: "alphabetical", count: 8 });
  return items.map(({ guid, description, Email, Locked, Suspended, Disabled }) => ({
    value: guid.value,
    label: description,
    hint:
      Disabled || (Locked && !Suspended) ? `${Email} · locked or disabled, so the account is blocked at once` : Email,
  }));
}

function LinkToUserDialog({ target, account, ...closing }: About): VNode {
  return (
    <ActionDialog
      {...closing}
      title="Link this account to a user"
      subtitle={account.Name}
      submit="Link account"
      act={async (values) => client.targets.link(requireChoice(values("choice")), target.Name, account.ID)}
      result="The account is linked. A lock of that user now blocks it too."
    >
      <Picker label="Name or address of the user" search={findUsers} />
    </ActionDialog>
  );
}

function AddOwnerDialog({ target, account, ...closing }: About): VNode {
  const { FirstName, LastName, Addresses, ID } = account;
  return (
    <AddUserDialog
      {...closing}
      initial={{ FirstName, LastName, Email: Addresses[0] ?? "" }}
      afterAdding={(userId) => client.targets.link(userId, target.Name, ID)}
    />
  );
}

/** Sends the status that the owner has, or a disable if they are active. */
function OwnerStatusDialog({ target, account, ...closing }: About): VNode {
  const owner = useLoad(() => client.users.get(account.UserID ?? ""));
  return (
    <Loaded from={owner}>
      {(user) => {
        const disables = account.Finding === "blocked-there" || (user.Disabled && target.On.includes("disabled"));
        return <StatusDialog {...closing} person={personOf(user)} status={disables ? "disabled" : "locked"} />;
      }}
    </Loaded>
  );
}

function IgnoreDialog({ target, account, ...closing }: About): VNode {
  const ignores = !account.Ignored;
  return (
    <ActionDialog
      {...closing}
      title={ignores ? "This account is no person's" : "Stop ignoring this account"}
      subtitle={account.Name}
      submit={ignores ? "Ignore it" : "Stop ignoring it"}
      act={(values) =>
        client.targets.setIgnored(target.Name, account.ID, ignores, { reason: values("reason") || undefined })
      }
      result={ignores ? "The account is ignored." : "The account is no longer ignored."}
    >
      <p>An ignored account is no finding, and no lock asks whether it is someone's. That ends if it gains an owner.</p>
      <ReasonField />
    </ActionDialog>
  );
}

/** The label and the dialog of each way to fix an account's finding. */
export function fixesOf(about: About): [label: string, dialog: VNode][] {
  const { Finding, LinkID, Ignored } = about.account;
  const link: [string, VNode] = ["Link to a user", <LinkToUserDialog key="link" {...about} />];
  const status = <OwnerStatusDialog key="status" {...about} />;
  const ignore: [string, VNode] = [Ignored ? "Stop ignoring" : "Ignore", <IgnoreDialog key="ignore" {...about} />];
  if (Ignored) return [link, ignore];
  if (Finding === "no-owner") return [link, ["Add a user", <AddOwnerDialog key="add" {...about} />], ignore];
  if (Finding === "still-open") return [["Send the lock again", status]];
  if (Finding === "blocked-there") return [["Disable the owner", status]];
  return LinkID ? [] : [link];
}
