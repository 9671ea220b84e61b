import { hash } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { toEvent } from "../../audit/read.js";
import type { HttpProxy } from "../../common/http-client.js";
import { SECOND } from "../../common/time.js";
import { displayUrl, receiverName, type SignedReceiver } from "../../config/webhooks.js";
import { findUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import type { Delivered, Follower } from "../follow.js";
import { Poster } from "./post.js";

export function webhookFollower(site: Site, receiver: SignedReceiver, proxy: HttpProxy | undefined): Follower {
  const signer = new Webhook(receiver.secret);
  const poster = new Poster(receiver.url, proxy);
  return {
    name: receiverName(receiver),
    label: displayUrl(receiver),
    async deliver(row, signal): Promise<Delivered> {
      if (receiver.types && !receiver.types.includes(row.type)) return {};
      const event = toEvent(row);
      const user = event.UserID === undefined ? undefined : await findUser(site.db, event.UserID);
      const body = JSON.stringify({ type: event.Type, timestamp: event.Time, data: { ...event, Email: user?.email } });
      // As unguessable as the keyed seal, the same on every retry, and new even if a restored backup reuses a Sequence.
      const id = `msg_${hash("sha256", row.mac).slice(0, 32)}`;
      const sentAt = new Date();
      await poster.post(body, signal, {
        "webhook-id": id,
        "webhook-timestamp": String(Math.floor(sentAt.getTime() / SECOND)),
        "webhook-signature": signer.sign(id, sentAt, body),
      });
      return {};
    },
    close: () => poster.close(),
  };
}
