import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Receipt, ReceiptList, TargetHealth, UserAccount, UserAccountList } from "../../../src/client/index.js";
import { AccountRow, PossibleAccountRow } from "../../components/account-rows.js";
import { Loaded } from "../../components/feedback.js";
import { Card } from "../../components/frames.js";
import { ReleaseDialog } from "../../components/holds.js";
import { Link } from "../../components/link.js";
import { BlockedBadge } from "../../components/person.js";
import { explain, ReceiptBadge, STAYS_HELD } from "../../components/receipts.js";
import { targetPage } from "../../lib/location.js";
import type { Person } from "../../lib/person.js";
import { type Loading, useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { DismissDialog, LinkDialog } from "./account-dialogs.js";

const NO_ACCOUNTS: UserAccountList = { Accounts: [], Possible: [], Dismissed: [] };

const HOW: Record<UserAccount["MatchedBy"], string> = {
  link: "An admin linked it to them.",
  scan: "A scan added them for it.",
  address: "It is theirs by their address.",
  "login-name": "It is theirs by their login name.",
};

interface SystemProps {
  name: string;
  /** Undefined for a system that is no longer a target. */
  target: TargetHealth | undefined;
  receipt: Receipt | undefined;
  list: UserAccountList;
  userId: string;
  /** Undefined for a deleted user. */
  person: Person | undefined;
  open(dialog: VNode | undefined): void;
  onChange(): void;
}

function System({ name, target, receipt, list, userId, person, open, onChange }: SystemProps): VNode {
  const here = <Item extends { Target: string }>(items: Item[]): Item[] =>
    items.filter(({ Target }) => Target === name);
  const accounts = here(list.Accounts);
  const onlyInReceipt = target && person ? [] : (receipt?.Accounts ?? []);
  const closing = { onClose: () => open(undefined), onDone: onChange };
  return (
    <li>
      <strong>{name}</strong>
      {receipt && <ReceiptBadge receipt={receipt} />}
      {receipt && <small>{explain(receipt)}</small>}
      {receipt?.HoldBlocks && receipt.Wanted === "blocked" && <small>{STAYS_HELD}</small>}
      {accounts.map((account) => (
        <AccountRow
          key={account.ID}
          name={account.Name}
          badge={!(account.Missing && !account.Blocked) && <BlockedBadge blocked={account.Blocked} />}
          note={[HOW[account.MatchedBy], account.Missing && "It was not found lately.", account.Detail]
            .filter(Boolean)
            .join(" ")}
        >
          {person && (
            <button
              type="button"
              class="quiet"
              aria-label={`Not theirs: ${account.Name}`}
              onClick={() => open(<DismissDialog {...closing} person={person} account={account} />)}
            >
              Not theirs
            </button>
          )}
        </AccountRow>
      ))}
      {onlyInReceipt.map(({ ID, Name, Blocked }) => (
        <AccountRow key={ID} name={Name} badge={<BlockedBadge blocked={Blocked} />} note="As it was last read." />
      ))}
      {[...here(list.Possible), ...here(list.Dismissed)].map((account) => (
        <PossibleAccountRow key={account.ID} userId={userId} account={account} />
      ))}
      {accounts.length === 0 && target && receipt?.Wanted !== "blocked" && (
        <small>
          {target.LastScan ? (
            "No account of theirs is known there."
          ) : (
            <Link to={targetPage(name)}>Scan it to see their accounts.</Link>
          )}{" "}
          A lock still searches there for their address.
        </small>
      )}
      {receipt?.HoldBlocks && (
        <span>
          <button type="button" onClick={() => open(<ReleaseDialog {...closing} userId={userId} target={name} />)}>
            Release at {name}
          </button>
        </span>
      )}
    </li>
  );
}

interface SystemsCardProps {
  userId: string;
  person?: Person;
  access: Loading<Map<string, ReceiptList>>;
  version: number;
  onChange(): void;
}

/** Each system, with how far a lock has come there, the person's accounts, and those that may be theirs. */
export function SystemsCard({ userId, person, access, version, onChange }: SystemsCardProps): VNode | null {
  const [dialog, setDialog] = useState<VNode>();
  const receipts = access.data?.get(userId)?.Receipts ?? [];
  const loading = useLoad(
    () =>
      Promise.all([person ? client.targets.accountListOf(userId) : NO_ACCOUNTS, person ? client.targets.list() : []]),
    [userId, version, receipts.map(({ State, Accounts, Possible }) => [State, Accounts, Possible])],
  );
  const targets = loading.data?.[1] ?? [];
  const names = [...new Set([...targets.map(({ Name }) => Name), ...receipts.map(({ Target }) => Target)])].sort();
  if ((names.length === 0 && loading.error === undefined) || (person && person.State !== "registered")) return null;
  const scanned = targets.filter(({ LastScan }) => LastScan);
  const closing = { onClose: () => setDialog(undefined), onDone: onChange };
  const link = person && scanned.length > 0 && (
    <button type="button" onClick={() => setDialog(<LinkDialog {...closing} person={person} targets={scanned} />)}>
      Link an account
    </button>
  );
  return (
    <Card title="Other systems" action={link}>
      <Loaded from={loading}>
        {([list]) => (
          <ul class="rows headed" aria-label="Systems" aria-live="polite">
            {names.map((name) => (
              <System
                key={name}
                {...{ name, list, userId, person, onChange }}
                target={targets.find(({ Name }) => Name === name)}
                receipt={receipts.find(({ Target }) => Target === name)}
                open={setDialog}
              />
            ))}
          </ul>
        )}
      </Loaded>
      {dialog}
    </Card>
  );
}
