import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type AuditEvent, isFault } from "../../../src/client/index.js";
import { Empty, Loaded } from "../../components/feedback.js";
import { Card } from "../../components/frames.js";
import { Actor } from "../../components/person.js";
import { EVENT_LABELS, eventDetail, loadNames, type Names, toneOf } from "../../lib/events.js";
import { formatTime } from "../../lib/format.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";

const STEP = 25;

async function loadHistory(
  userId: string,
  most: number,
): Promise<{ events: AuditEvent[]; more: boolean; names: Names }> {
  const events: AuditEvent[] = [];
  try {
    for await (const event of client.audit.allHistory(userId, { count: Math.min(most + 1, 500) })) {
      if (events.push(event) > most) break;
    }
  } catch (error) {
    if (!isFault(error, "user-not-found")) throw error;
  }
  return {
    events: events.slice(0, most),
    more: events.length > most,
    names: await loadNames(events.map((event) => event.ActorID)),
  };
}

export function Timeline({ userId, version }: { userId: string; version: number }): VNode {
  const [most, setMost] = useState(STEP);
  const history = useLoad(() => loadHistory(userId, most), [userId, version, most]);
  return (
    <Card title="Timeline">
      <Loaded from={history}>
        {({ events, more, names }) => (
          <>
            {events.length === 0 && <Empty icon="audit" title="No events" />}
            <ol class="timeline">
              {events.map((event) => (
                <li key={event.Sequence} class={toneOf(event.Type)}>
                  <p>
                    <strong>{EVENT_LABELS[event.Type]}</strong> by <Actor event={event} names={names} />
                  </p>
                  <small>{[formatTime(event.Time), eventDetail(event)].filter(Boolean).join(" · ")}</small>
                  {event.Comments && <blockquote>{event.Comments}</blockquote>}
                </li>
              ))}
            </ol>
            {more && (
              <button type="button" onClick={() => setMost(most * 2)}>
                Show older
              </button>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
