import { followsAnotherChange } from "../../src/client/findings.js";
import type { Finding } from "../../src/client/index.js";
import { eventDetail } from "./events.js";
import { client } from "./session.js";

export interface Fix {
  label: string;
  run(): Promise<unknown>;
}

export interface Remedy {
  /** What was done. The name of the user whom it concerns follows. */
  change: string;
  detail?: string;
  /** Each of these fixes it in one step. */
  fixes: Fix[];
}

const reason = "Cleaning up after a takeover";

/** Whoever read the other address may have reset the password by now. */
async function changeAddressBack({ Event }: Finding, Email: string, reviewedId: string): Promise<void> {
  const id = Event.UserID ?? "";
  const later = (await client.audit.history(id)).filter(({ Sequence }) => Sequence > Event.Sequence);
  const last = later.find(({ Type }) => Type.startsWith("user.password."));
  if (last?.Type === "user.password.changed")
    await client.users.setStatus(id, "locked", { reason, revokePassword: true });
  // An intruder may have changed it back already, which clears nothing.
  if ((await client.users.get(id)).Email === Email) await client.users.acceptFindings(reviewedId, [Event.Sequence]);
  else await client.users.update(id, { Email });
}

/** A signup that is still pending has no status to change. */
async function disableOrDelete(id: string): Promise<unknown> {
  if ((await client.users.get(id)).State !== "registered") return client.users.delete(id);
  return client.users.setStatus(id, "disabled", { reason, revokePassword: true });
}

async function changeSettingsBack(before: object): Promise<void> {
  // A group ignores the fields of the others.
  for (const group of ["securitysettings", "loginpolicy", "usersettings"] as const)
    await client.changeSettings(group, before);
}

function addressRemedy(finding: Finding, all: Finding[], reviewedId: string): Remedy {
  const { PreviousEmail, CodesStopped } = finding;
  const stopped = CodesStopped
    ? " The present address gets no reset codes. Accept this only if that address is really theirs."
    : "";
  if (followsAnotherChange(finding, all))
    return {
      change: "Made a further change to the address of",
      detail: `Fix the first change, below.${stopped}`,
      fixes: [],
    };
  if (!PreviousEmail) return { change: "Changed the address of", detail: stopped, fixes: [] };
  return {
    change: "Changed the address of",
    detail: `It was ${PreviousEmail}. If the password has changed since, changing it back also locks them and revokes the password.${stopped}`,
    fixes: [{ label: "Change it back", run: () => changeAddressBack(finding, PreviousEmail, reviewedId) }],
  };
}

function remedyOfKind(finding: Finding, all: Finding[], reviewedId: string): Remedy {
  const { Kind, Event } = finding;
  const id = Event.UserID ?? "";
  const lock = (revokePassword: boolean) => () => client.users.setStatus(id, "locked", { reason, revokePassword });
  const withFix = (change: string, label: string, run: Fix["run"]): Remedy => ({ change, fixes: [{ label, run }] });
  switch (Kind) {
    case "address-changed":
      return addressRemedy(finding, all, reviewedId);
    case "password-set": {
      const change = Event.After?.Code ? "Used a changed address to reset the password of" : "Set the password of";
      return withFix(change, "Lock, and revoke it", lock(true));
    }
    case "provider-linked":
      return withFix("Linked a login at the provider to", "End the link", () => client.users.unlink(id));
    case "account-link-changed": {
      const { Target, LinkID } = Event.After ?? {};
      if (Event.Type === "user.account.linked")
        return withFix(`Linked an account at ${Target} to`, "End the link", () =>
          client.targets.unlink(id, String(LinkID)),
        );
      if (Event.Type === "target.account.ignored") {
        const detail = "No lock asks about it any more. Find it among that target's accounts, and stop ignoring it.";
        return { change: `Said that an account at ${Target} is no person's`, detail, fixes: [] };
      }
      const detail = "A lock may no longer reach that account. Link it again on their page.";
      const verb = Event.Type === "user.account.dismissed" ? "Dismissed" : "Ended a link to";
      return { change: `${verb} an account at ${Target} of`, detail, fixes: [] };
    }
    case "user-created":
      return withFix(Event.ActorID ? "Added the user" : "Allowed the signup of", "Disable them", () =>
        disableOrDelete(id),
      );
    case "admin-granted":
      return withFix("Gave the role Site Admin to", "Revoke the role", () => client.admins.revoke(id));
    case "user-let-in": {
      if (Event.Type === "target.released") {
        const hold = (): Promise<unknown> => client.users.setStatus(id, "locked", { reason, holdBlocks: true });
        return withFix(`Released the block at ${Event.After?.Target} of`, "Lock, and hold the blocks", hold);
      }
      if (Event.Type.startsWith("user.disable.")) {
        const date = new Date(String(Event.Before?.DisableDate));
        const at = date.getTime() > Date.now() ? date : undefined;
        const change = Event.After?.DisableDate ? "Postponed the disable of" : "Cancelled the disable of";
        return withFix(change, at ? "Set the date again" : "Disable them", () =>
          client.users.setStatus(id, "disabled", { reason, at }),
        );
      }
      const disable = { label: "Disable them again", run: () => client.users.setStatus(id, "disabled", { reason }) };
      return {
        change: Event.Type === "user.sso.allowed" ? "Allowed old provider logins of" : "Let in",
        fixes: [...(Event.Before?.Disabled ? [disable] : []), { label: "Lock them", run: lock(false) }],
      };
    }
    case "token-created":
      return withFix("Made an API token for", "Revoke it", () =>
        client.tokens.revoke(id, String(Event.After?.TokenID)),
      );
    case "second-factor-changed":
      return Event.Type === "user.secondfactor.added"
        ? withFix("Added a second factor to", "Remove it", () => client.secondFactor.remove(id))
        : { change: "Removed the second factor of", detail: "Only they can add one again.", fixes: [] };
    case "settings-changed":
      return {
        ...withFix("Changed settings", "Change them back", () => changeSettingsBack(Event.Before ?? {})),
        detail: `${eventDetail(Event)}. This stays listed until you accept it.`,
      };
  }
}

export function remedyOf(finding: Finding, all: Finding[], reviewedId: string): Remedy {
  const remedy = remedyOfKind(finding, all, reviewedId);
  if (!finding.Targets) return remedy;
  const detail = `The user is deleted, but their account at ${finding.Targets.join(", ")} may be open. Block it there by hand, then accept this.`;
  return { change: remedy.change, detail, fixes: [] };
}
