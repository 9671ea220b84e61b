import { CLOSED, dateTime, wholeNumber } from "./fields.js";
import { PossibleAccount, Scan } from "./inventory.js";
import { LIMITS } from "./limits.js";
import { flag, integer, list, object, oneOf, optional, type Static, text } from "./schema.js";

/** Each is a file in `targets/kinds/`. */
export const TARGET_TYPES = [
  "scim",
  "openldap",
  "active-directory",
  "389ds",
  "entra",
  "okta",
  "google",
  "keycloak",
  "command",
] as const;
export type TargetType = (typeof TARGET_TYPES)[number];

export const BLOCKING_STATUSES = ["locked", "disabled"] as const;
export type BlockingStatus = (typeof BLOCKING_STATUSES)[number];

export const RECEIPT_STATES = [
  "waiting",
  "confirmed",
  "not-found",
  "failing",
  "skipped",
  "unverified",
  "held",
] as const;

const ReceiptState = oneOf(
  RECEIPT_STATES,
  "confirmed: read back as wanted. not-found: the target shows no account. failing is tried again. skipped: left alone on purpose. unverified: there is a sign that the person can still log in. held: the block stays until an admin releases it.",
);
export type ReceiptState = Static<typeof ReceiptState>;

export const RECEIPT_REASONS = [
  "waiting",
  "awaiting-scan",
  "block-failed",
  "restore-failed",
  "no-answer",
  "scan-failed",
  "too-many-accounts",
  "possible-account",
  "no-effect",
  "no-password",
  "drill-login-worked",
  "hidden-account",
  "may-be-hidden",
  "exempt",
  "held",
  "stale-evidence",
  "target-removed",
  "not-sent",
] as const;

const ReceiptReason = oneOf(RECEIPT_REASONS, "Why the target is not done for this user. Absent if it is done.");
export type ReceiptReason = Static<typeof ReceiptReason>;

const SessionsResult = oneOf(
  ["ended", "requested", "unsupported", "failed"],
  "With a block: what became of the sessions there. ended was read back; requested was only accepted.",
);
export type SessionsResult = Static<typeof SessionsResult>;

const receiptFields = {
  Target: text(),
  Wanted: oneOf(["blocked", "restored"]),
  State: ReceiptState,
  Time: dateTime("Of the last news."),
  Reason: optional(ReceiptReason),
  Detail: optional(text()),
  Since: optional(dateTime("When this status change was first confirmed.")),
  LastSeenBlocked: optional(dateTime("While the target does not answer: when the block was last read back.")),
  Possible: optional(list(PossibleAccount, { description: "Open accounts that may be this user's." })),
  Accounts: list(
    object({
      ID: text(),
      Name: text({ description: "A DN or a login name." }),
      Blocked: flag({ description: "As last read." }),
    }),
  ),
  Sessions: optional(SessionsResult),
  HoldBlocks: optional(flag({ description: "Present while the block is to outlast the lock or disable." })),
};

const Verdict = object(
  {
    State: oneOf(
      ["shut-out", "waiting", "open", "active"],
      "shut-out: every target is done. waiting: some have not answered yet. open: there may be a way in. active: not locked or disabled.",
    ),
    Text: text({ description: "The same in words." }),
    Targets: list(text(), { description: "Those that are not done." }),
    Unscanned: optional(
      list(text(), { description: "With shut-out: those with no good scan to find look-alikes in." }),
    ),
  },
  { description: "Whether this person can still get in, and where." },
);
export type Verdict = Static<typeof Verdict>;

export const ReceiptList = object({ Receipts: list(object(receiptFields)), Verdict }, { title: "ReceiptList" });
export type ReceiptList = Static<typeof ReceiptList>;
export type Receipt = ReceiptList["Receipts"][number];

export const ReleaseRequest = object(
  { Targets: optional(list(text(), { minItems: 1, maxItems: LIMITS.page, description: "Names. All unless given." })) },
  { ...CLOSED, title: "ReleaseRequest" },
);

export const TargetReceiptList = object(
  { Receipts: list(object({ UserID: text(), ...receiptFields })) },
  { title: "TargetReceiptList" },
);
export type TargetReceiptList = Static<typeof TargetReceiptList>;
export type TargetReceipt = TargetReceiptList["Receipts"][number];

export const ReceiptQuery = object(
  {
    state: optional(ReceiptState),
    start: wholeNumber(0, 2 ** 31 - 1, "How many to skip; 0 unless given."),
    count: wholeNumber(1, LIMITS.page, "100 unless given."),
  },
  CLOSED,
);
export type ReceiptQuery = Static<typeof ReceiptQuery>;

export const TargetList = object(
  {
    Targets: list(
      object({
        Name: text(),
        Type: oneOf(TARGET_TYPES),
        Title: text({ description: "The type in words." }),
        On: list(oneOf(BLOCKING_STATUSES), { description: "The statuses that block there." }),
        Waiting: integer(),
        Failing: integer(),
        Unverified: integer(),
        Held: integer(),
        NotDone: integer({ description: "The locked or disabled users for whom it is not done, for any reason." }),
        Health: oneOf(
          ["unknown", "ok", "failing"],
          "failing if the last probe, drill or test of the set-up failed, or if the last good probe is too old.",
        ),
        LastError: optional(text({ description: "Present while Health or a receipt is failing." })),
        LastContact: optional(dateTime("Of the last good answer to a probe or drill.")),
        Warnings: list(text(), { description: "What limits the proof at this target." }),
        Problems: optional(list(text(), { description: "What the last test of the set-up found, until it is fixed." })),
        CanDrill: flag({ description: "Whether it has a test account." }),
        LastDrill: optional(object({ Time: dateTime(), Passed: flag(), Detail: optional(text()) })),
        ImportsUsers: flag({ description: "Whether its scans add users." }),
        LastScan: optional(Scan),
      }),
    ),
  },
  { title: "TargetList" },
);
export type TargetList = Static<typeof TargetList>;
export type TargetHealth = TargetList["Targets"][number];

export const TargetCheckRequest = object(
  {
    Email: optional(
      text({
        minLength: 1,
        maxLength: LIMITS.email,
        pattern: "\\S",
        description: "Without it, the set-up alone is tested.",
      }),
    ),
  },
  { ...CLOSED, title: "TargetCheckRequest" },
);

export const TargetCheck = object(
  {
    Reached: flag({ description: "It answered, and took our credentials." }),
    Found: flag({ description: "An account has the address, and no more than maxAccounts do." }),
    Blocked: flag(),
    Detail: optional(text()),
    Warnings: optional(list(text(), { description: "If it was reached: what limits the proof there." })),
    Problems: optional(
      list(text(), {
        description: "Without Email: those of the Warnings that must be fixed, each with how to fix it.",
      }),
    ),
  },
  { title: "TargetCheck" },
);
export type TargetCheck = Static<typeof TargetCheck>;

export const DrillResult = object(
  {
    Passed: flag(),
    Steps: list(
      object({
        Step: oneOf(["find", "login", "block", "login-refused", "end-sessions", "restore", "login-again"]),
        Passed: flag(),
        Detail: optional(text()),
      }),
    ),
  },
  { title: "DrillResult" },
);
export type DrillResult = Static<typeof DrillResult>;
export type DrillStep = DrillResult["Steps"][number];

export const SyncRequest = object(
  { DryRun: optional(flag({ description: "Only counts." })) },
  { ...CLOSED, title: "SyncRequest" },
);

export const SyncResponse = object(
  { Count: integer({ description: "The locked or disabled users who are to be blocked there." }) },
  { title: "SyncResponse" },
);
export type SyncResponse = Static<typeof SyncResponse>;
