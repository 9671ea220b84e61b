import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AccountFinding, TargetAccount, TargetHealth } from "../../../src/client/index.js";
import { Empty, Loaded } from "../../components/feedback.js";
import { Field } from "../../components/form.js";
import { PageHeading } from "../../components/frames.js";
import { Link, Redirect } from "../../components/link.js";
import { PAGE_SIZE, Pager, pageNumber } from "../../components/pager.js";
import { BlockedBadge } from "../../components/person.js";
import { navigate, useLocation, userPage, withParameters } from "../../lib/location.js";
import { receiptStates } from "../../lib/receipts.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { useStore } from "../../lib/store.js";
import { useTargetHealth } from "../../lib/target-health.js";
import { useSearchWords } from "../users/search.js";
import { fixesOf } from "./fixes.js";
import { ScanButton, ScanStatus } from "./scan.js";

/** The most urgent comes first. */
const TABS: { finding: AccountFinding | undefined; label: string; meaning: string }[] = [
  {
    finding: "still-open",
    label: "Should be blocked",
    meaning: "These accounts are open, though their owner is locked or disabled.",
  },
  {
    finding: "no-owner",
    label: "No owner",
    meaning: "These accounts are open and belong to no user, so no lock reaches them.",
  },
  {
    finding: "blocked-there",
    label: "Blocked there",
    meaning: "Someone else has blocked these accounts, while their owner is active here and in other systems.",
  },
  { finding: undefined, label: "All accounts", meaning: "These are all the accounts that the last scan found." },
];

function AccountRow({ account, children }: { account: TargetAccount; children: VNode[] }): VNode {
  const { Name, Addresses, Blocked, UserID, Email, LinkID, Ignored, Detail } = account;
  return (
    <li>
      <strong>
        <bdi>{Name}</bdi>
      </strong>
      <BlockedBadge blocked={Blocked} />
      <small>
        {Addresses.slice(0, 3).join(", ") || "No address"}
        {UserID && (
          <>
            {LinkID ? " · linked to " : " · belongs to "}
            <Link to={userPage(UserID)}>{Email}</Link>
          </>
        )}
        {Ignored && " · ignored"}
        {Detail && ` · ${Detail}`}
      </small>
      {children.length > 0 && <span class="buttons">{children}</span>}
    </li>
  );
}

function Accounts({ target }: { target: TargetHealth }): VNode {
  const url = useLocation();
  const text = url.searchParams.get("q") ?? "";
  const { words: q } = useSearchWords(text);
  const [changes, setChanges] = useState(0);
  const [dialog, setDialog] = useState<VNode>();
  const version = [target.Name, target.LastScan?.Finished, target.Waiting, useStore(receiptStates), changes, q];
  const counts = useLoad(
    () =>
      Promise.all(
        TABS.map(async ({ finding }) => (await client.targets.accounts(target.Name, { finding, q, count: 0 })).Total),
      ),
    version,
  );
  const asked = TABS.find(({ finding = "all" }) => finding === url.searchParams.get("finding"));
  const tab = asked ?? TABS.find((_, index) => counts.data?.[index]) ?? TABS.at(-1);
  const query = { finding: tab?.finding, q, start: (pageNumber(url) - 1) * PAGE_SIZE, count: PAGE_SIZE };
  const list = useLoad(() => client.targets.accounts(target.Name, query), [version, query]);
  const closing = { onClose: () => setDialog(undefined), onDone: () => setChanges((last) => last + 1) };
  return (
    <>
      <Field
        label="Search accounts"
        name="q"
        initial={text}
        placeholder="A part of a name or an address"
        maxLength={400}
        onInput={(event) => navigate(withParameters({ q: event.currentTarget.value, page: "" }), "replace")}
      />
      <section class="card flush" aria-label="Accounts" aria-busy={list.busy}>
        <nav class="tabs" aria-label="Filter by finding">
          {TABS.map((one, index) => (
            <Link
              key={one.label}
              to={withParameters({ finding: one.finding ?? "all", page: "" })}
              current={one === tab}
            >
              {one.label} <span class="count">{counts.data?.[index]?.toLocaleString() ?? "–"}</span>
            </Link>
          ))}
        </nav>
        <Loaded from={list}>
          {({ Total, Accounts: accounts }) => {
            if (accounts.length === 0 && query.start > 0 && !list.busy)
              return <Redirect to={withParameters({ page: "" })} />;
            if (accounts.length === 0) return <Empty icon="search" title="No such account" />;
            return (
              <>
                <ul class="rows headed padded">
                  <li class="muted">{tab?.meaning}</li>
                  {accounts.map((account) => (
                    <AccountRow key={account.ID} account={account}>
                      {fixesOf({ target, account, ...closing }).map(([label, opens]) => (
                        <button key={label} type="button" onClick={() => setDialog(opens)}>
                          {label}
                        </button>
                      ))}
                    </AccountRow>
                  ))}
                </ul>
                <Pager page={pageNumber(url)} total={Total} />
              </>
            );
          }}
        </Loaded>
      </section>
      {dialog}
    </>
  );
}

/** One target's accounts, with the findings of its last scan. */
export function TargetAccountsPage({ name }: { name: string }): VNode {
  const health = useTargetHealth();
  return (
    <>
      <Link to="/targets" class="back">
        ← Targets
      </Link>
      <Loaded from={health}>
        {(targets) => {
          const target = targets.find(({ Name }) => Name === name);
          if (!target) return <PageHeading title="No such target" lead={`The server has no target named ${name}.`} />;
          return (
            <>
              <PageHeading title={`Accounts at ${name}`} lead={target.Title}>
                <ScanButton target={target} />
              </PageHeading>
              <ScanStatus target={target} />
              {target.LastScan ? (
                <Accounts target={target} />
              ) : (
                <p>
                  A scan lists every account there, and shows those that no lock would reach. It changes nothing there.
                </p>
              )}
            </>
          );
        }}
      </Loaded>
    </>
  );
}
