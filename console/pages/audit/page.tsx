import type { VNode } from "preact";
import type { AuditEvent, AuditQuery, EventType } from "../../../src/client/index.js";
import { Empty, Loaded } from "../../components/feedback.js";
import { Select } from "../../components/form.js";
import { Card, PageHeading } from "../../components/frames.js";
import { Link } from "../../components/link.js";
import { Actor, UserLink } from "../../components/person.js";
import { EVENT_LABELS, eventDetail, loadNames, type Names, toneOf } from "../../lib/events.js";
import { formatTime } from "../../lib/format.js";
import { navigate, useLocation, withParameters } from "../../lib/location.js";
import { useLoad } from "../../lib/requests.js";
import { client } from "../../lib/session.js";
import { StatusChart } from "./chart.js";

const PAGE_SIZE = 25;
const DAYS = 30;

interface EventPage {
  events: AuditEvent[];
  more: boolean;
  names: Names;
  /** Who can be chosen in the filter: the admins, and whoever acted on this page. */
  actors: string[];
}

async function loadPage(filter: AuditQuery): Promise<EventPage> {
  const [found, admins] = await Promise.all([
    client.audit.events({ ...filter, sort: "desc", count: PAGE_SIZE + 1 }),
    client.admins.list(),
  ]);
  const events = found.slice(0, PAGE_SIZE);
  const actors = [
    ...new Set([...admins, filter.actor, ...events.map((event) => event.ActorID)].flatMap((id) => id ?? [])),
  ];
  const names = await loadNames([...actors, ...events.map((event) => event.UserID)]);
  return { events, more: found.length > PAGE_SIZE, names, actors };
}

function EventTable({ events, names }: EventPage): VNode {
  return (
    <table class="events">
      <thead>
        <tr>
          <th>Time</th>
          <th>Event</th>
          <th>User</th>
          <th>By</th>
          <th>Reason and details</th>
        </tr>
      </thead>
      <tbody>
        {events.map((event) => (
          <tr key={event.Sequence}>
            <td class="muted">{formatTime(event.Time)}</td>
            <td>
              <span class={`badge ${toneOf(event.Type)}`}>{EVENT_LABELS[event.Type]}</span>
            </td>
            <td>{event.UserID && <UserLink id={event.UserID} names={names} />}</td>
            <td class="by">
              <Actor event={event} names={names} />
            </td>
            <td class="reason">
              {event.Comments}
              <small>{eventDetail(event)}</small>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function AuditPage(): VNode {
  const { searchParams } = useLocation();
  const type = (Object.keys(EVENT_LABELS) as EventType[]).find((known) => known === searchParams.get("type"));
  const filter = {
    type,
    actor: searchParams.get("actor") || undefined,
    before: Number(searchParams.get("before")) || undefined,
  };
  const summary = useLoad(() => client.audit.summary(DAYS));
  const page = useLoad(() => loadPage(filter), [filter]);
  const actors = page.data?.actors.map((id): [string, string] => [id, page.data?.names.get(id) ?? id]) ?? [];
  const filterBy = (name: string) => (value: string) => navigate(withParameters({ [name]: value, before: "" }));
  return (
    <>
      <PageHeading title="Audit" lead="Who did what, when and why." />
      <Card title={`Status changes in the last ${DAYS} days (UTC)`}>
        <Loaded from={summary}>{(days) => <StatusChart days={days} />}</Loaded>
      </Card>
      <section class="card flush" aria-label="Events" aria-busy={page.busy}>
        <div class="filters">
          <Select
            label="Event"
            value={type ?? ""}
            options={[["", "All events"], ...Object.entries(EVENT_LABELS)]}
            onChange={filterBy("type")}
          />
          <Select
            label="Done by"
            value={filter.actor ?? ""}
            options={[["", "Anyone"], ...actors]}
            onChange={filterBy("actor")}
          />
        </div>
        <Loaded from={page}>
          {(data) => (
            <>
              {data.events.length === 0 ? <Empty icon="audit" title="No event matches" /> : <EventTable {...data} />}
              {(data.more || filter.before) && (
                <nav class="pager" aria-label="Pages">
                  {filter.before && (
                    <Link to={withParameters({ before: "" })} class="button">
                      Newest
                    </Link>
                  )}
                  {data.more && (
                    <Link to={withParameters({ before: String(data.events.at(-1)?.Sequence) })} class="button">
                      Older
                    </Link>
                  )}
                </nav>
              )}
            </>
          )}
        </Loaded>
      </section>
    </>
  );
}
