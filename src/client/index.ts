export type { AuditEvent, AuditQuery, AuditSummary, EventSource, EventType, HistoryQuery } from "../api/audit.js";
export type { FaultCode, Refusal } from "../api/faults.js";
export type {
  AccountFinding,
  IgnoredAccount,
  PossibleAccount,
  Scan,
  TargetAccount,
  TargetAccountList,
  TargetAccountQuery,
  UserAccount,
  UserAccountList,
} from "../api/inventory.js";
export type { LoginRecord, LoginResponse, PendingTask, ResetPasswordRequest } from "../api/login.js";
export type { ReportPage, ReportRow } from "../api/reports.js";
export type { Finding, Review } from "../api/review.js";
export type { SearchItem, StatusFilter } from "../api/search.js";
export type { Enrolment, SecondFactor } from "../api/second-factor.js";
export type { Settings, SettingsGroup } from "../api/settings.js";
export type { SignupRequest, SignupResponse } from "../api/signup.js";
export type { SiteInfo, WebhookHealth } from "../api/site.js";
export type { LoginDomain } from "../api/sso.js";
export type { BulkResult, FormerAddressOwner, StatusSnapshot, UndoResponse } from "../api/status.js";
export type {
  DrillResult,
  Receipt,
  ReceiptList,
  ReceiptQuery,
  ReceiptReason,
  ReceiptState,
  TargetCheck,
  TargetHealth,
  TargetReceipt,
  Verdict,
} from "../api/targets.js";
export type { CreatedToken, CreateTokenRequest, Scope, TokenInfo } from "../api/tokens.js";
export type {
  AddedUser,
  AddUserRequest,
  ChangePasswordRequest,
  DirectoryWarnings,
  SessionInfo,
  UpdateUserRequest,
  User,
} from "../api/users.js";
export { ConnectionError, FaultError, isFault } from "./errors.js";
export { Lockkeeper } from "./lockkeeper.js";
export { hasAdminLock, weakening } from "./locks.js";
export { formatSeconds, type Removal, ReportSummary } from "./report-summary.js";
export type { ReportPeriod } from "./reports.js";
export { isDone, isUnderWay } from "./targets.js";
export type { ClientOptions, SavedSession } from "./transport.js";
export type { BulkOptions, SearchOptions, SearchPage, StatusName, StatusOptions, UndoRange } from "./users.js";
export { troubleOf, verdictOfMany } from "./verdict.js";
