import type { VNode } from "preact";
import type { StatusName } from "../../../src/client/index.js";
import { Link } from "../../components/link.js";
import { Ago, Avatar, StatusBadges } from "../../components/person.js";
import { userPage } from "../../lib/location.js";
import { type Person, statusActions, VERBS } from "../../lib/person.js";

export type RowAction = StatusName | "activate";

interface TableProps {
  people: Person[];
  /** Rows of an earlier search stay in view, but cannot be acted on. */
  stale: boolean;
  viewerId: string;
  selected: Person[];
  onSelect(people: Person[]): void;
  onAct(person: Person, action: RowAction): void;
}

function RowButton({
  person,
  viewerId,
  onAct,
}: { person: Person } & Pick<TableProps, "viewerId" | "onAct">): VNode | null {
  const action = person.State === "registered" ? statusActions(person, viewerId)[0] : "activate";
  if (!action) return person.id === viewerId ? <small>You</small> : null;
  const verb = action === "activate" ? "Activate" : VERBS[action];
  return (
    <button type="button" data-row-action aria-label={`${verb} ${person.name}`} onClick={() => onAct(person, action)}>
      {verb}
    </button>
  );
}

export function UserTable({ people, stale, selected, onSelect, ...acting }: TableProps): VNode {
  // The server would refuse a change of these, and with it the whole selection.
  const selectable = people.filter(({ id, State }) => State === "registered" && id !== acting.viewerId);
  const isSelected = (person: Person): boolean => selected.some(({ id }) => id === person.id);
  const checkbox = (group: Person[], label: string): VNode => {
    const others = selected.filter(({ id }) => !group.some((person) => person.id === id));
    const checked = group.length > 0 && group.every(isSelected);
    const toggle = (): void => onSelect(checked ? others : [...others, ...group]);
    return (
      <input type="checkbox" aria-label={label} checked={checked} disabled={group.length === 0} onChange={toggle} />
    );
  };
  return (
    <table class="users" inert={stale}>
      <thead>
        <tr>
          <th class="select">{checkbox(selectable, "Select all on this page")}</th>
          <th>User</th>
          <th class="status">Status</th>
          <th class="last-login">Last login</th>
          <th class="action">
            <span class="visually-hidden">Action</span>
          </th>
        </tr>
      </thead>
      <tbody>
        {people.map((person) => (
          <tr key={person.id} class={isSelected(person) ? "selected" : undefined}>
            <td class="select">{checkbox(selectable.includes(person) ? [person] : [], `Select ${person.name}`)}</td>
            <td>
              <Link to={userPage(person.id)} class="person">
                <Avatar name={person.name} />
                <span>
                  <strong>{person.name}</strong>
                  <small>{person.Email}</small>
                </span>
              </Link>
            </td>
            <td class="status">
              <StatusBadges status={person} />
            </td>
            <td class="last-login muted">{person.LastLoginDate ? <Ago time={person.LastLoginDate} /> : "Never"}</td>
            <td class="action">
              <RowButton person={person} {...acting} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
