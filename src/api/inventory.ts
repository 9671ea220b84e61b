import { CLOSED, Comments, dateTime, wholeNumber } from "./fields.js";
import { LIMITS } from "./limits.js";
import { flag, integer, list, object, oneOf, optional, type Static, text } from "./schema.js";

export const Scan = object({
  Started: dateTime(),
  Finished: optional(dateTime("Absent while the scan runs.")),
  Accounts: integer({ description: "How many accounts it has read." }),
  Added: integer({ description: "How many users it has added." }),
  Error: optional(text({ description: "Why it failed." })),
});
export type Scan = Static<typeof Scan>;

export const ScanResponse = object({ LastScan: Scan }, { title: "ScanResponse" });
export type ScanResponse = Static<typeof ScanResponse>;

export const ACCOUNT_FINDINGS = ["no-owner", "still-open", "blocked-there"] as const;
export type AccountFinding = (typeof ACCOUNT_FINDINGS)[number];

const AccountFinding = oneOf(
  ACCOUNT_FINDINGS,
  "no-owner: open, and it belongs to no user. still-open: open, though its owner is locked or disabled. blocked-there: blocked by someone else, while its owner is active.",
);

export const TargetAccountQuery = object(
  {
    finding: optional(AccountFinding),
    q: optional(text({ maxLength: 500, description: "A part of a name or an address." })),
    start: wholeNumber(0, 2 ** 31 - 1, "How many to skip; 0 unless given."),
    count: wholeNumber(0, LIMITS.page, "100 unless given."),
  },
  CLOSED,
);
export type TargetAccountQuery = Static<typeof TargetAccountQuery>;

const accountFields = { ID: text(), Name: text({ description: "A DN or a login name." }), Blocked: flag() };

export const TargetAccountList = object(
  {
    Total: integer(),
    Accounts: list(
      object({
        ...accountFields,
        LoginName: optional(text()),
        Addresses: list(text(), { description: "The main address comes first." }),
        FirstName: text(),
        LastName: text(),
        UserID: optional(text({ description: "The owner." })),
        Email: optional(text({ description: "The owner's address." })),
        LinkID: optional(text({ description: "Present if it is linked to its owner." })),
        Ignored: optional(flag({ description: "Present if an admin has marked it as no person's." })),
        Finding: optional(AccountFinding),
        Detail: optional(text({ description: "Why it is never blocked, or why it has no owner." })),
      }),
    ),
  },
  { title: "TargetAccountList" },
);
export type TargetAccountList = Static<typeof TargetAccountList>;
export type TargetAccount = TargetAccountList["Accounts"][number];

export const PossibleAccount = object({
  Target: text(),
  ID: text(),
  Name: text(),
  Why: text({ description: "Why it may be this user's, in words." }),
  UserID: optional(text({ description: "Its present owner." })),
});
export type PossibleAccount = Static<typeof PossibleAccount>;

export const MATCHED_BY = ["link", "scan", "address", "login-name"] as const;
export type MatchedBy = (typeof MATCHED_BY)[number];

export const UserAccountList = object(
  {
    Accounts: list(
      object({
        Target: text(),
        ...accountFields,
        Addresses: list(text(), { description: "The main address comes first." }),
        MatchedBy: oneOf(MATCHED_BY, "How it became theirs. scan: the scan that added this user linked it."),
        LinkID: optional(text({ description: "Present if it is linked." })),
        Missing: optional(flag({ description: "Present if the last scan, or the last read, did not find it." })),
        Detail: optional(text({ description: "Why a lock may not block it." })),
      }),
    ),
    Possible: list(PossibleAccount, { description: "Open accounts that may be theirs. A lock does not block them." }),
    Dismissed: list(object({ Target: text(), ID: text(), Name: text() }), {
      description: "Accounts of which an admin has said that they are not this user's.",
    }),
  },
  { title: "UserAccountList" },
);
export type UserAccountList = Static<typeof UserAccountList>;
export type UserAccount = UserAccountList["Accounts"][number];

const targetName = text({ minLength: 1, maxLength: 40 });
const accountId = text({ minLength: 1, maxLength: 500, description: "Of an account that a scan or a lock has seen." });

export const LinkAccountRequest = object(
  {
    Target: targetName,
    ID: accountId,
    Move: optional(flag({ description: "Takes an account that is linked to another user." })),
  },
  { ...CLOSED, title: "LinkAccountRequest" },
);

export const DismissAccountRequest = object(
  { Target: targetName, ID: accountId },
  { ...CLOSED, title: "DismissAccountRequest" },
);

export const IgnoreAccountRequest = object(
  { ID: accountId, Ignored: flag(), Comments },
  { ...CLOSED, title: "IgnoreAccountRequest" },
);

export const IgnoredAccount = object({ ID: text(), Name: text(), Ignored: flag() }, { title: "IgnoredAccount" });
export type IgnoredAccount = Static<typeof IgnoredAccount>;
