import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { hasAdminLock } from "../../../src/client/index.js";
import { ActionDialog, type Closing, Dialog } from "../../components/dialog.js";
import { Notice } from "../../components/feedback.js";
import { Checkbox, NewPasswordField } from "../../components/form.js";
import { Findings } from "../../components/review.js";
import { ActivateDialog, StatusDialog } from "../../components/status-dialog.js";
import { navigate } from "../../lib/location.js";
import { isShutOut, type Person, statusActions, VERBS } from "../../lib/person.js";
import { useLoad } from "../../lib/requests.js";
import { client, providerTitle } from "../../lib/session.js";

type About = Closing & { person: Person };

function PasswordDialog({ person, ...closing }: About): VNode {
  return (
    <ActionDialog
      {...closing}
      title={`Set a password for ${person.name}`}
      subtitle="All their sessions end."
      submit="Set password"
      act={(values) =>
        client.users.changePassword(person.id, {
          NewPassword: values("password"),
          ForcePasswordChangeOnLogin: values("force") !== "",
        })
      }
      result="The password is set."
    >
      <NewPasswordField />
      <Checkbox label="They must change it at their next login" name="force" initial />
    </ActionDialog>
  );
}

function RoleDialog({ person, grant, ...closing }: About & { grant: boolean }): VNode {
  return (
    <ActionDialog
      {...closing}
      title={grant ? `Make ${person.name} a Site Admin` : `Revoke Site Admin from ${person.name}`}
      subtitle={person.Email}
      submit={grant ? "Grant the role" : "Revoke the role"}
      danger={!grant}
      act={() => (grant ? client.admins.grant(person.id) : client.admins.revoke(person.id))}
      result={`${person.name} is ${grant ? "now" : "no longer"} a Site Admin.`}
    >
      <p>
        {grant
          ? "They can then lock, change and delete every other user, you too."
          : "From their next request they can manage only their own account."}
      </p>
    </ActionDialog>
  );
}

function DeleteDialog({ person, onClose }: About): VNode {
  const hasTargets = Boolean(useLoad(() => client.targets.list()).data?.length);
  return (
    <ActionDialog
      title={`Delete ${person.name}`}
      subtitle={person.Email}
      submit="Delete for good"
      danger
      act={() => client.users.delete(person.id)}
      result={`${person.name} is deleted.`}
      onClose={onClose}
      onDone={() => navigate("/users", "replace")}
    >
      <p>
        Their sessions end, and their name and address are erased. The audit log keeps their UserID. This cannot be
        undone; disabling can.
      </p>
      <Notice tone="warning">
        Reports lose their name too, so an auditor can no longer see whose access ended. To keep that proof, leave them
        disabled.
      </Notice>
      {hasTargets && (isShutOut(person) || person.DisableDate) && (
        <Notice tone="info">
          {person.DisableDate && "They are disabled now, and not on their scheduled date. "}
          Their accounts in other systems are blocked, and stay blocked.
        </Notice>
      )}
      {hasTargets && !isShutOut(person) && (
        <Notice tone="warning">
          This blocks nothing at other systems. To end their access there, disable them first.
        </Notice>
      )}
    </ActionDialog>
  );
}

function UnlinkDialog({ person, ...closing }: About): VNode {
  return (
    <ActionDialog
      {...closing}
      title={`End the link of ${person.name}`}
      subtitle={person.Email}
      submit="End the link"
      act={() => client.users.unlink(person.id)}
      result="The link has ended."
    >
      <p>
        Their sessions through the provider end. Whoever next logs in there with this address is linked to this account.
      </p>
    </ActionDialog>
  );
}

function AllowSsoDialog({ person, ...closing }: About): VNode {
  return (
    <ActionDialog
      {...closing}
      title={`Allow the provider login of ${person.name}`}
      subtitle={person.Email}
      submit="Allow it"
      act={() => client.users.allowSsoLogin(person.id)}
      result="Their login through the provider counts again."
    >
      <p>
        Their last login was refused, because the provider did not show that it came after their last lock or disable.
        Some providers never show that. End their sessions at the provider first: after this, an old one counts too.
      </p>
    </ActionDialog>
  );
}

/** Whether their last login through the provider was refused as too old. */
async function isHeldAtProvider(userId: string): Promise<boolean> {
  if (!providerTitle.value) return false;
  const last = (await client.users.logins(userId)).find(({ Method }) => Method === "sso");
  return last?.Outcome === "fresh-login-required";
}

function ReviewDialog({ person, onClose, onDone }: About): VNode {
  return (
    <Dialog title={`Review ${person.name}`} subtitle={person.Email} onClose={onClose}>
      <Findings userId={person.id} onChange={onDone} />
      <div class="buttons">
        <button type="button" onClick={onClose}>
          Close
        </button>
      </div>
    </Dialog>
  );
}

interface ActionsProps {
  person: Person;
  siteAdmin?: boolean;
  viewerId: string;
  onDone(): void;
}

interface Offers {
  about: About;
  dialog: VNode | undefined;
  /** Gives a button that opens a dialog. */
  offer(label: string, opens: VNode, style?: string): VNode;
}

function useOffers({ person, onDone }: ActionsProps): Offers {
  const [dialog, setDialog] = useState<VNode>();
  const offer = (label: string, opens: VNode, style?: string): VNode => (
    <button key={label} type="button" class={style} onClick={() => setDialog(opens)}>
      {label}
    </button>
  );
  return { about: { person, onDone, onClose: () => setDialog(undefined) }, dialog, offer };
}

function loginOffers({ person, siteAdmin, viewerId }: ActionsProps, { about, offer }: Offers): (VNode | false)[] {
  if (person.State !== "registered") return [];
  return [
    person.id !== viewerId && offer("Set password", <PasswordDialog {...about} />),
    offer(siteAdmin ? "Revoke Site Admin" : "Make Site Admin", <RoleDialog {...about} grant={!siteAdmin} />),
  ];
}

/** The buttons about the login to Lockkeeper, for a person who has never used it. */
export function LoginActions(props: ActionsProps): VNode {
  const offers = useOffers(props);
  return (
    <div>
      <div class="buttons">{loginOffers(props, offers)}</div>
      {offers.dialog}
    </div>
  );
}

/** Offers only what applies to this user now. */
export function Actions({ usesLogin, ...props }: ActionsProps & { usesLogin: boolean }): VNode {
  const { person, viewerId } = props;
  const offers = useOffers(props);
  const { about, dialog, offer } = offers;
  const registered = person.State === "registered";
  const held = useLoad(() => isHeldAtProvider(person.id), [person.id]).data;
  return (
    <div class="actions">
      <div class="buttons">
        {!registered && offer("Activate", <ActivateDialog {...about} />, "primary")}
        {statusActions(person, viewerId).map((status, index) => {
          const emphasis = status === "locked" ? "danger" : "primary";
          return offer(VERBS[status], <StatusDialog {...about} status={status} />, index === 0 ? emphasis : undefined);
        })}
        {registered && hasAdminLock(person) && offer("Change lock", <StatusDialog {...about} status="locked" />)}
        {registered && offer("Review", <ReviewDialog {...about} />)}
        {usesLogin && loginOffers(props, offers)}
        {person.Domain === "OIDC" && offer("End provider link", <UnlinkDialog {...about} />)}
        {held && offer("Allow provider login", <AllowSsoDialog {...about} />)}
        {person.id !== viewerId && offer("Delete", <DeleteDialog {...about} />, "destructive")}
      </div>
      {dialog}
    </div>
  );
}
