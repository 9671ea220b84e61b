import { TROUBLE_EVENTS } from "../../api/audit.js";
import { inWords } from "../../common/text.js";
import type { Site } from "../../users/site.js";
import type { Delivered, Follower } from "../follow.js";
import type { MailSettings } from "../mail/mailer.js";
import { openSmtp } from "../mail/smtp.js";
import { describeBatch } from "./describe.js";
import { type Batch, gather, isWorthTelling } from "./gather.js";
import { alertMailName } from "./names.js";

/** Holds only names of targets, which the operator chose. */
function subjectOf({ groups }: Batch): string {
  const targets = inWords([...new Set(groups.flatMap(({ event }) => event.After?.Target ?? []).map(String))]);
  if (targets === "") return "Lockkeeper: a token has reached its limit";
  const isGoodNews = groups.every(({ event }) => event.Type === "target.up");
  return isGoodNews ? `Lockkeeper: ${targets} works again` : `Lockkeeper: trouble at ${targets}`;
}

/** Mails the trouble to one address, as plain text. */
export function alertMailFollower(site: Site, { smtpUrl, from, publicUrl }: MailSettings, address: string): Follower {
  const smtp = openSmtp(smtpUrl, from);
  return {
    name: alertMailName(address),
    label: "alert mail",
    async deliver(row, signal): Promise<Delivered> {
      if (!isWorthTelling(row, TROUBLE_EVENTS)) return {};
      const batch = await gather(site.db, row, TROUBLE_EVENTS, signal);
      const alerts = await describeBatch(site.db, batch, publicUrl, (text) => text);
      const text = alerts.map(({ text, link }) => `${text}\n${link}\n`).join("\n");
      const refusal = await smtp.send({ name: "", address }, { subject: subjectOf(batch), text }, signal);
      const mayPass = refusal && (refusal.cause === "set-up" || refusal.answer.startsWith("4"));
      if (mayPass) throw new Error(refusal.answer);
      return { saveNow: true, through: batch.through, refusal: refusal?.answer };
    },
    close: () => smtp.close(),
  };
}
