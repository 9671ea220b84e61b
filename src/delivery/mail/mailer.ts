import type { EventRow } from "../../audit/chain.js";
import { readEventRows } from "../../audit/read.js";
import { errorMessage } from "../../common/errors.js";
import type { Log } from "../../common/log.js";
import { singleLine } from "../../common/text.js";
import type { Site } from "../../users/site.js";
import { fullName } from "../../users/user.js";
import type { Delivered, Follower } from "../follow.js";
import { callsForMail, compose } from "./compose.js";
import {
  type DeferredMail,
  deferMail,
  dropDeferredMail,
  GIVE_UP_AFTER,
  hasDeferredMail,
  nextDueMail,
} from "./deferred.js";
import { MAIL_FOLLOWER } from "./position.js";
import type { MailRefusal } from "./refusal.js";
import { openSmtp, type Smtp } from "./smtp.js";

export interface MailSettings {
  smtpUrl: string;
  from: string;
  publicUrl: string;
}

export class Mailer implements Follower {
  readonly name: string = MAIL_FOLLOWER;
  readonly label: string = "mail";
  private readonly smtp: Smtp;

  constructor(
    private readonly site: Site,
    private readonly settings: MailSettings,
    private readonly log: Log,
  ) {
    this.smtp = openSmtp(settings.smtpUrl, settings.from);
  }

  async deliver(row: EventRow, signal: AbortSignal): Promise<Delivered> {
    if (row.user_id === null || !callsForMail(row)) return {};
    const { db, clock } = this.site;
    const mail = { sequence: row.sequence, user_id: row.user_id, tries: 0, deferred_at: clock() };
    if (await hasDeferredMail(db, row.user_id)) await deferMail(db, mail, clock());
    else await this.settle(mail, await this.send(row, row.user_id, signal));
    return { saveNow: true };
  }

  async catchUp(signal: AbortSignal): Promise<void> {
    const { db, clock } = this.site;
    const mail = await nextDueMail(db, clock());
    if (!mail) return;
    const [row] = await readEventRows(db, { after: mail.sequence - 1, count: 1 });
    let refusal: MailRefusal | undefined;
    try {
      refusal = row && (await this.send(row, mail.user_id, signal));
    } catch (error) {
      // An outage is not this recipient's refusal, so it gives them their full time again.
      this.log.warn({ to: this.label, sequence: mail.sequence, reason: errorMessage(error) }, "Delivery failed");
      return deferMail(db, { ...mail, tries: mail.tries + 1, deferred_at: clock() }, clock());
    }
    if (await this.settle(mail, refusal)) await dropDeferredMail(db, mail);
  }

  close(): void {
    this.smtp.close();
  }

  /** Resolves to false if the mail is to be tried again. */
  private async settle(mail: DeferredMail, refusal: MailRefusal | undefined): Promise<boolean> {
    if (!refusal) return true;
    const now = this.site.clock();
    const details = { userId: mail.user_id, sequence: mail.sequence, answer: refusal.answer };
    const deferred_at = refusal.cause === "set-up" ? now : mail.deferred_at;
    if (refusal.cause === "no-such-recipient" || now - deferred_at > GIVE_UP_AFTER) {
      this.log.warn(details, "Mail was refused for good, and is dropped");
      return true;
    }
    this.log.warn(details, "Mail was refused for now, and will be tried again");
    await deferMail(this.site.db, { ...mail, tries: mail.tries + 1, deferred_at }, now);
    return false;
  }

  /**
   * Only the first address's refusal counts. Any second one may be an intruder's, which must not hold the mail up,
   * or have it sent to the first again.
   */
  private async send(row: EventRow, userId: string, signal: AbortSignal): Promise<MailRefusal | undefined> {
    const letter = await compose(this.site, row, userId, this.settings.publicUrl);
    if (!letter) return undefined;
    const [first, ...others] = letter.addresses;
    const sendTo = (address: string): Promise<MailRefusal | undefined> =>
      this.smtp.send({ name: singleLine(fullName(letter.user)), address }, letter.message, signal);
    const refusal = await sendTo(first);
    if (refusal && refusal.cause !== "no-such-recipient") return refusal;
    for (const address of others) await sendTo(address);
    return refusal;
  }
}
