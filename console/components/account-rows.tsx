import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { PossibleAccount } from "../../src/client/index.js";
import { describeError } from "../lib/format.js";
import { userPage } from "../lib/location.js";
import { accountAnswers } from "../lib/receipts.js";
import { useAction } from "../lib/requests.js";
import { client } from "../lib/session.js";
import { ActionDialog } from "./dialog.js";
import { announce, Notice } from "./feedback.js";
import { Link } from "./link.js";
import { Badge } from "./person.js";

interface AccountRowProps {
  name: string;
  badge?: VNode | false;
  note: ComponentChildren;
  /** Its buttons. */
  children?: ComponentChildren;
  error?: unknown;
}

/** One account, under its system. */
export function AccountRow({ name, badge, note, children, error }: AccountRowProps): VNode {
  return (
    <div class="account">
      <span class="named">
        <bdi>{name}</bdi> {badge}
        <small>{note}</small>
      </span>
      <span class="buttons">{children}</span>
      {error !== undefined && <Notice tone="error">{describeError(error)}</Notice>}
    </div>
  );
}

interface Question {
  userId: string;
  account: Pick<PossibleAccount, "Target" | "ID" | "Name"> & Partial<PossibleAccount>;
}

const showAnswer = (): void => accountAnswers.set(accountAnswers.value + 1);

/** An account that may be this user's, with the two answers. Without `Why`, an admin has dismissed it. */
export function PossibleAccountRow({ userId, account }: Question): VNode {
  const { Target, ID, Name, Why, UserID: ownerId } = account;
  const { run, busy, error } = useAction();
  const [isMoving, setMoving] = useState(false);
  const answer = (request: () => Promise<unknown>, result: string): Promise<void> =>
    run(async () => {
      await request();
      announce(result);
      showAnswer();
    });
  const link = (move?: boolean): Promise<unknown> => client.targets.link(userId, Target, ID, { move });
  const linked = `${Name} is linked to them.`;
  // A grey badge would pass for "Blocked", which a dismissed account is not.
  const badge = Why ? (
    <Badge tone="timed" icon="alert">
      May be theirs
    </Badge>
  ) : (
    <span class="badge outlined">Dismissed</span>
  );
  const note = (
    <>
      {Why ?? "An admin has said that it is not theirs, so their lock does not reach it."}{" "}
      {ownerId && <Link to={userPage(ownerId)}>It belongs to another user.</Link>}
    </>
  );
  return (
    <AccountRow name={Name} badge={badge} note={note} error={error}>
      <button
        type="button"
        class={Why ? undefined : "quiet"}
        aria-label={`Theirs: ${Name}`}
        aria-busy={busy}
        onClick={() => (ownerId ? setMoving(true) : answer(link, linked))}
      >
        Theirs
      </button>
      {Why && (
        <button
          type="button"
          aria-label={`Not theirs: ${Name}`}
          aria-busy={busy}
          onClick={() => answer(() => client.targets.dismiss(userId, Target, ID), `${Name} is dismissed.`)}
        >
          Not theirs
        </button>
      )}
      {isMoving && (
        <ActionDialog
          title="Take this account from its owner"
          subtitle={Name}
          submit="Move the account"
          danger
          act={() => link(true)}
          result={linked}
          onClose={() => setMoving(false)}
          onDone={showAnswer}
        >
          <p>
            It belongs to another user now. From here on, a lock of this user blocks it, and a lock of the other does
            not.
          </p>
        </ActionDialog>
      )}
    </AccountRow>
  );
}
