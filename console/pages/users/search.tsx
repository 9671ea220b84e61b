import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { StatusFilter } from "../../../src/client/index.js";
import { Icon } from "../../components/icon.js";
import { Link } from "../../components/link.js";
import { navigate, withParameters } from "../../lib/location.js";
import { client } from "../../lib/session.js";

export const FILTERS: [StatusFilter | undefined, string][] = [
  [undefined, "All"],
  ["active", "Active"],
  ["locked", "Locked"],
  ["disabled", "Disabled"],
  ["pending", "Pending"],
];

const TYPING_PAUSE_MS = 100;

export function SearchBox({ text }: { text: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState(text);
  useLayoutEffect(() => input.current?.focus(), []);
  // The address changes by itself when the user goes back.
  useLayoutEffect(() => setTyped(text), [text]);
  useEffect(() => {
    if (typed === text) return;
    const timer = setTimeout(() => navigate(withParameters({ q: typed, page: "" }), "replace"), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed, text]);
  return (
    <div class="search">
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label="Search users"
        placeholder="Search by name, e-mail or UserID"
        autocomplete="off"
        spellcheck={false}
        maxLength={400}
        value={typed}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
    </div>
  );
}

/** In the order of `FILTERS`. */
export function loadCounts(text: string): Promise<number[]> {
  return Promise.all(FILTERS.map(async ([status]) => (await client.users.search({ text, status, count: 0 })).total));
}

export function StatusTabs({ current, counts }: { current?: StatusFilter; counts?: number[] }): VNode {
  return (
    <nav class="tabs" aria-label="Filter by status">
      {FILTERS.map(([status, label], index) => (
        <Link key={label} to={withParameters({ status: status ?? "", page: "" })} current={status === current}>
          {label} <span class="count">{counts?.[index]?.toLocaleString() ?? "–"}</span>
        </Link>
      ))}
    </nav>
  );
}

/** The arrow keys move between the search box and the rows' buttons, so a lock needs no mouse. */
export function moveByArrows(event: KeyboardEvent): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [...document.querySelectorAll<HTMLElement>(".search input, [data-row-action]")];
  const from = stops.indexOf(event.target as HTMLElement);
  if (step === undefined || from < 0) return;
  event.preventDefault();
  stops[from + step]?.focus();
}
