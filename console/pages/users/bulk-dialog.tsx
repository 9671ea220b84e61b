import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { type BulkResult, isFault, type StatusName, type UndoRange, weakening } from "../../../src/client/index.js";
import { ActionDialog, type Closing } from "../../components/dialog.js";
import { DirectoryNotices } from "../../components/directory-warnings.js";
import { Loaded, Notice } from "../../components/feedback.js";
import { Select } from "../../components/form.js";
import { StatusChanges } from "../../components/person.js";
import { receiptsAfter } from "../../components/receipts.js";
import { FindingsOfMany } from "../../components/review.js";
import { Consequences } from "../../components/status-dialog.js";
import { endsAccess, lacksDate, NO_CHOICE, StatusFields, toOptions } from "../../components/status-form.js";
import { UndoButton } from "../../components/undo.js";
import { countOf } from "../../lib/format.js";
import { type Person, VERBS } from "../../lib/person.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";

function warningFor({ Before, After }: BulkResult): string | undefined {
  const effect = weakening(Before, After);
  return effect && { lifts: "Lifts a lock", shortens: "Shortens a lock" }[effect];
}

function Preview({ results }: { results: BulkResult[] }): VNode {
  const weakened = results.filter(warningFor);
  return (
    <>
      {weakened.length > 0 && (
        <Notice tone="warning">This lifts or shortens {countOf(weakened.length, "lock")} that an admin set.</Notice>
      )}
      {results.map(
        ({ UserID, Email, Before, After, Directory }) =>
          Before.Disabled && !After.Disabled && <DirectoryNotices key={UserID} warnings={Directory} about={Email} />,
      )}
      <StatusChanges results={[...weakened, ...results.filter((result) => !warningFor(result))]} noteOf={warningFor} />
    </>
  );
}

interface BulkProps extends Closing {
  people: Pick<Person, "id" | "Email">[];
  status: StatusName;
  /** The admin may choose a disable, now or later, in place of the lock. */
  offersDisable?: boolean;
  /** Shown above the form. */
  children?: ComponentChildren;
}

const LIST_ACTIONS: [string, string][] = [
  ["locked", "Lock them now"],
  ["disabled", "Disable them now"],
  ["later", "Disable them at a date and time"],
];

export function BulkDialog({ people, status: offered, offersDisable, children, ...closing }: BulkProps): VNode {
  const [status, setStatus] = useState(offered);
  const [choice, setChoice] = useState(NO_CHOICE);
  const logged = useRef<UndoRange>(undefined);
  const isLater = choice.disableAt !== undefined;
  const ids = people.map(({ id }) => id);
  const preview = useLoad(
    () => client.users.setStatusOfMany(ids, status, { ...toOptions(choice), dryRun: true }),
    [status, ids.length, choice.end, choice.customEnd, choice.disableAt],
  );
  const refused = isFault(preview.error) ? preview.error.refused : [];
  const users = countOf(people.length, "user");
  const result = isLater ? `The disable of ${users} is scheduled.` : `${users} ${status}.`;
  const chooseAction = (action: string): void => {
    setStatus(action === "locked" ? "locked" : "disabled");
    setChoice({ ...NO_CHOICE, revokePassword: choice.revokePassword, disableAt: action === "later" ? "" : undefined });
  };
  const onLogged = (range: UndoRange): void => {
    logged.current = range;
  };
  const sequel = async (): Promise<VNode | undefined> => {
    const receipts = isLater ? undefined : await receiptsAfter(people);
    if (!endsAccess(status) || !logged.current) return receipts;
    return (
      <>
        {receipts ?? <Notice tone="info">{result}</Notice>}
        <UndoButton range={logged.current} {...closing} />
      </>
    );
  };
  return (
    <ActionDialog
      {...closing}
      title={`${VERBS[status]} ${users}`}
      subtitle="Either all of them are changed, or none."
      submit={`${isLater ? "Schedule" : VERBS[status]} ${users}`}
      danger={endsAccess(status)}
      blocked={preview.busy || !preview.data || lacksDate(choice)}
      act={(values) => client.users.setStatusOfMany(ids, status, { ...toOptions(choice, values("reason")), onLogged })}
      result={result}
      sequel={sequel}
    >
      {children}
      {!endsAccess(status) && <FindingsOfMany userIds={ids} />}
      {offersDisable && (
        <Select label="What to do" value={isLater ? "later" : status} options={LIST_ACTIONS} onChange={chooseAction} />
      )}
      <StatusFields status={status} choice={choice} knowsWhen={offersDisable} onChange={setChoice} />
      {refused.map(({ User, faultstring }) => (
        <Notice key={User} tone="error">
          {people.find(({ id }) => id === User)?.Email}: {faultstring}
        </Notice>
      ))}
      {refused.length === 0 && !lacksDate(choice) && (
        <Loaded from={preview}>{(results) => <Preview results={results} />}</Loaded>
      )}
      <Consequences status={status} options={toOptions(choice)} userIds={ids} />
    </ActionDialog>
  );
}
