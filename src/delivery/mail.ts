import { createTransport } from "nodemailer";
import { type Account, fullName } from "../accounts/account.js";
import { issueCode } from "../accounts/codes.js";
import { findAccount } from "../accounts/queries.js";
import type { Site } from "../accounts/site.js";
import { STATUS_EVENTS } from "../api/audit.js";
import type { EventRow } from "../audit/chain.js";
import { toEvent } from "../audit/read.js";
import type { Log } from "../common/log.js";
import { singleLine } from "../common/text.js";
import type { Follower } from "./follow.js";
import { codeMessage, type Message, statusMessage } from "./messages.js";
import { MAIL_FOLLOWER } from "./positions.js";

export interface MailSettings {
  smtpUrl: string;
  from: string;
  publicUrl: string;
}

/** Nodemailer's options, unless the URL's query sets them. Retrying is left to the follower. */
const TRANSPORT_DEFAULTS = {
  pool: true,
  maxConnections: 1,
  maxRequeues: 0,
  connectionTimeout: 15_000,
  greetingTimeout: 30_000,
  socketTimeout: 60_000,
};

async function compose(site: Site, row: EventRow, publicUrl: string): Promise<[Account, Message] | undefined> {
  if (row.user_id === null) return undefined;
  const { After = {} } = toEvent(row);
  if (row.type === "user.code.requested") {
    const kind = After.Code === "activation" ? "activation" : "reset";
    const issued = await issueCode(site, row.user_id, kind, row.sequence);
    return issued && [issued.account, codeMessage(issued.account, kind, issued.code, publicUrl)];
  }
  const byAdmin = STATUS_EVENTS.includes(row.type) && (row.source === "api" || row.source === "bulk");
  if (!byAdmin || row.state_before === row.state_after) return undefined;
  const account = await findAccount(site.db, row.user_id);
  return account && [account, statusMessage(account, After, publicUrl)];
}

/** Whether this recipient or message is refused for good. A refusal of our login or sender is the operator's to mend. */
function isRefusedForGood(error: unknown): boolean {
  const { code, command, responseCode = 0 }: { code?: string; command?: string; responseCode?: number } = Object(error);
  if (code === "EENVELOPE" && command === "API") return true;
  const needsLogin = responseCode === 530;
  return responseCode >= 500 && !needsLogin && (command === "RCPT TO" || command === "DATA");
}

function unlessAborted(work: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

export function mailFollower(site: Site, { smtpUrl, from, publicUrl }: MailSettings, log: Log): Follower {
  const url = new URL(smtpUrl);
  for (const [option, value] of Object.entries(TRANSPORT_DEFAULTS)) {
    if (!url.searchParams.has(option)) url.searchParams.set(option, String(value));
  }
  const transport = createTransport(url.href);
  return {
    name: MAIL_FOLLOWER,
    label: "mail",
    async deliver(row, signal): Promise<boolean> {
      const [account, message] = (await compose(site, row, publicUrl)) ?? [];
      if (!account) return false;
      signal.throwIfAborted();
      const to = { name: singleLine(fullName(account)), address: account.email };
      const headers = { "Auto-Submitted": "auto-generated" };
      try {
        await unlessAborted(transport.sendMail({ from, to, headers, ...message }), signal);
      } catch (error) {
        if (!isRefusedForGood(error)) throw error;
        const { responseCode }: { responseCode?: number } = Object(error);
        log.warn(
          { userId: account.id, sequence: row.sequence, responseCode },
          "Mail was refused for good, and is passed over",
        );
      }
      return true;
    },
    close: () => transport.close(),
  };
}
