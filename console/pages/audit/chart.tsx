import type { VNode } from "preact";
import type { AuditSummary, EventType } from "../../../src/client/index.js";
import { Empty } from "../../components/feedback.js";
import { EVENT_LABELS, toneOf } from "../../lib/events.js";
import { countOf } from "../../lib/format.js";

const SERIES: EventType[] = ["user.locked", "user.disabled", "user.suspended", "user.unlocked", "user.enabled"];
const dayName = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", timeZone: "UTC" });

type Day = AuditSummary["Days"][number];

function sum(days: Day[], types: EventType[]): number {
  return days.flatMap((day) => types.map((type) => day.Counts[type] ?? 0)).reduce((total, count) => total + count, 0);
}

function describeDay(day: Day): string {
  const counts = SERIES.filter((type) => day.Counts[type]).map(
    (type) => `${day.Counts[type]} ${EVENT_LABELS[type].toLowerCase()}`,
  );
  return `${dayName.format(new Date(day.Date))}: ${counts.join(", ") || "none"}`;
}

export function StatusChart({ days }: { days: Day[] }): VNode {
  const total = sum(days, SERIES);
  if (total === 0) return <Empty icon="check" title="No status changes in these days" />;
  const busiest = Math.max(...days.map((day) => sum([day], SERIES)));
  // Even, so that the middle line has a whole number too.
  const top = Math.ceil(busiest / 2) * 2;
  const ticks = days.filter((_day, index) => [0, Math.floor(days.length / 2), days.length - 1].includes(index));
  const summary = `${countOf(total, "status change")}. ${days
    .filter((day) => sum([day], SERIES))
    .map(describeDay)
    .join(". ")}`;
  return (
    <>
      <div class="chart" role="img" aria-label={summary}>
        <div class="scale">
          {[top, top / 2, 0].map((value) => (
            <small key={value}>{value.toLocaleString()}</small>
          ))}
        </div>
        <div class="bars">
          {days.map((day) => (
            <div key={day.Date} title={describeDay(day)}>
              {SERIES.map((type) => (
                <i key={type} class={toneOf(type)} style={{ height: `${(sum([day], [type]) / top) * 100}%` }} />
              ))}
            </div>
          ))}
        </div>
        <div class="ticks">
          {ticks.map((day) => (
            <small key={day.Date}>{dayName.format(new Date(day.Date))}</small>
          ))}
        </div>
      </div>
      <ul class="legend">
        {SERIES.map((type) => (
          <li key={type} class={toneOf(type)}>
            {EVENT_LABELS[type]} <strong>{sum(days, [type]).toLocaleString()}</strong>
          </li>
        ))}
      </ul>
    </>
  );
}
