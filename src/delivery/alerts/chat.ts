import type { HttpProxy } from "../../common/http-client.js";
import { type ChatReceiver, displayUrl, receiverName } from "../../config/webhooks.js";
import type { Site } from "../../users/site.js";
import type { Delivered, Follower } from "../follow.js";
import { Poster, ReceiverRefusal } from "../webhooks/post.js";
import { type Alert, describeBatch } from "./describe.js";
import { gather, isWorthTelling } from "./gather.js";

const ZERO_WIDTH_SPACE = "\u200b";
const LOOK_ALIKES: Record<string, string> = { "<": "‹", ">": "›", "[": "(", "]": ")", "`": "'" };

/**
 * Slack, Mattermost, Google Chat and Teams each have their own markup and their own escapes. So brackets are replaced,
 * and an invisible space breaks up whatever one of them would read as a mention, an entity or an address.
 */
export function withoutMarkup(text: string): string {
  return text
    .replace(/[<>[\]`]/g, (character) => LOOK_ALIKES[character] ?? "")
    .replace(/[@#~&!:.{。](?=\S)/g, `$&${ZERO_WIDTH_SPACE}`);
}

function slackMessage(alerts: Alert[]): object {
  return { text: alerts.map(({ text, link }) => `${text}\n${link}`).join("\n\n") };
}

function teamsMessage(alerts: Alert[]): object {
  // Unlike a TextBlock, a TextRun is never read as Markdown.
  const body = alerts.flatMap(({ text, link }) => [
    { type: "RichTextBlock", inlines: [{ type: "TextRun", text }] },
    { type: "ActionSet", actions: [{ type: "Action.OpenUrl", title: "Open in Lockkeeper", url: link }] },
  ]);
  const content = { type: "AdaptiveCard", version: "1.2", body };
  return { type: "message", attachments: [{ contentType: "application/vnd.microsoft.card.adaptive", content }] };
}

function isForGood(error: unknown): error is ReceiverRefusal {
  return error instanceof ReceiverRefusal && error.status < 500 && error.status !== 408 && error.status !== 429;
}

export function chatFollower(
  site: Site,
  receiver: ChatReceiver,
  publicUrl: string,
  proxy: HttpProxy | undefined,
): Follower {
  const poster = new Poster(receiver.url, proxy);
  const toMessage = receiver.format === "slack" ? slackMessage : teamsMessage;
  return {
    name: receiverName(receiver),
    label: displayUrl(receiver),
    async deliver(row, signal): Promise<Delivered> {
      if (!isWorthTelling(row, receiver.types)) return {};
      const batch = await gather(site.db, row, receiver.types, signal);
      const delivered = { saveNow: true, through: batch.through };
      try {
        await poster.post(
          JSON.stringify(toMessage(await describeBatch(site.db, batch, publicUrl, withoutMarkup))),
          signal,
        );
        return delivered;
      } catch (error) {
        if (!isForGood(error)) throw error;
        return { ...delivered, refusal: `${error.message} That message was dropped.` };
      }
    },
    close: () => poster.close(),
  };
}
