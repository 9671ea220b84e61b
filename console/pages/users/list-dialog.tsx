import type { VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { doubtfulAddress } from "../../../src/client/address-owner.js";
import { type FormerAddressOwner, isFault } from "../../../src/client/index.js";
import { pastedUsers } from "../../../src/client/pasted.js";
import { type Closing, Dialog } from "../../components/dialog.js";
import { Notice } from "../../components/feedback.js";
import { Form } from "../../components/form.js";
import { countOf } from "../../lib/format.js";
import { client } from "../../lib/session.js";
import { BulkDialog } from "./bulk-dialog.js";

interface Found {
  people: { id: string; Email: string }[];
  unknown: string[];
  /** The users whose account at a target has one of the unknown addresses. */
  owners: FormerAddressOwner[];
  /** Those who exist and cannot be locked, like the admin who pasted the list. */
  refused: { User: string; faultstring: string }[];
}

async function lookUp(users: string[], refused: Found["refused"] = []): Promise<Found> {
  const found: Found = { people: [], unknown: [], owners: [], refused };
  if (users.length === 0) return found;
  try {
    const onUnknown = (given: string[]): void => {
      found.unknown = given;
    };
    const onAccountOwners = (owners: FormerAddressOwner[]): void => {
      found.owners = owners;
    };
    const results = await client.users.setStatusOfMany(users, "locked", { dryRun: true, onUnknown, onAccountOwners });
    return { ...found, people: results.map(({ UserID, Email }) => ({ id: UserID, Email })) };
  } catch (error) {
    if (!isFault(error, "bulk-refused") || refused.length > 0) throw error;
    return lookUp(
      users.filter((user) => !error.refused.some(({ User }) => User === user)),
      error.refused,
    );
  }
}

function LeftOut({ unknown, owners, refused, onTake }: Found & { onTake(owner: FormerAddressOwner): void }): VNode {
  return (
    <>
      {unknown.length > 0 && (
        <Notice tone="warning">
          {unknown.length.toLocaleString()} not found, and so left out:{" "}
          <span class="left-out">{unknown.join(", ")}</span>
        </Notice>
      )}
      {owners.map((owner) => (
        <Notice key={`${owner.User} ${owner.UserID}`} tone="warning">
          <span class="left-out">
            The user {owner.Email} has an account with the address {owner.User}.
          </span>
          <button type="button" aria-label={`Include this user: ${owner.Email}`} onClick={() => onTake(owner)}>
            Include this user
          </button>
        </Notice>
      ))}
      {refused.map(({ User, faultstring }) => (
        <Notice key={User} tone="warning">
          {User} is left out. {faultstring}
        </Notice>
      ))}
    </>
  );
}

export function ListDialog(closing: Closing): VNode {
  const id = useId();
  const [found, setFound] = useState<Found>();
  const [users, setUsers] = useState<string[]>([]);
  const [doubtful, setDoubtful] = useState<string>();
  const read = (text: string): void => {
    setUsers([...new Set(pastedUsers(text))]);
    setDoubtful(doubtfulAddress(text));
  };
  const take = ({ User, UserID: id, Email }: FormerAddressOwner): void =>
    setFound(
      found && {
        ...found,
        people: [...found.people.filter((person) => person.id !== id), { id, Email }],
        unknown: found.unknown.filter((address) => address !== User),
        owners: found.owners.filter((owner) => owner.User !== User),
      },
    );
  if (found && found.people.length > 0) {
    return (
      <BulkDialog people={found.people} status="locked" offersDisable {...closing}>
        <LeftOut {...found} onTake={take} />
      </BulkDialog>
    );
  }
  return (
    <Dialog
      title="Lock a list"
      subtitle="You will see who was found. Then you can lock them, or disable them now or later."
      onClose={closing.onClose}
    >
      <Form
        submit={users.length > 0 ? `Find ${countOf(users.length, "user")}` : "Find users"}
        blocked={users.length === 0 || doubtful !== undefined}
        onSubmit={async () => setFound(await lookUp(users))}
        onCancel={closing.onClose}
      >
        <div class="field">
          <label for={id}>Addresses</label>
          <textarea
            id={id}
            rows={8}
            spellcheck={false}
            aria-describedby={`${id}-hint`}
            onInput={({ currentTarget }) => read(currentTarget.value)}
          />
          <small id={`${id}-hint`}>
            Put one on each line, or paste them from a mail or from a column of a spreadsheet. You can give up to
            10,000.
          </small>
        </div>
        {doubtful && (
          <Notice tone="warning">
            This is a table, and {doubtful} may not belong to the person that its row is about. Paste only the column
            with the addresses to lock.
          </Notice>
        )}
        {found && <LeftOut {...found} onTake={take} />}
      </Form>
    </Dialog>
  );
}
