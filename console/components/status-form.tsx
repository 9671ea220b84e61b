import type { VNode } from "preact";
import type { StatusName, StatusOptions } from "../../src/client/index.js";
import { Checkbox, Field, ReasonField, Select } from "./form.js";

/** What has been chosen in a status dialog. */
export interface StatusChoice {
  /** Hours, or empty for no end, or `custom`. */
  end: string;
  customEnd: string;
  revokePassword: boolean;
}

export const NO_CHOICE: StatusChoice = { end: "", customEnd: "", revokePassword: false };

const ENDS: [string, string][] = [
  ["", "When an admin unlocks"],
  ["1", "In 1 hour"],
  ["24", "In 24 hours"],
  ["168", "In 7 days"],
  ["custom", "At a time that I choose"],
];

export function endsAccess(status: StatusName): boolean {
  return status === "locked" || status === "disabled";
}

export function toOptions({ end, customEnd, revokePassword }: StatusChoice, reason = ""): StatusOptions {
  const custom = customEnd ? new Date(customEnd) : undefined;
  const preset = end ? new Date(Date.now() + Number(end) * 3_600_000) : undefined;
  return { reason: reason || undefined, until: end === "custom" ? custom : preset, revokePassword };
}

interface StatusFieldsProps {
  status: StatusName;
  choice: StatusChoice;
  onChange(choice: StatusChoice): void;
}

export function StatusFields({ status, choice, onChange }: StatusFieldsProps): VNode {
  return (
    <>
      <ReasonField placeholder={status === "locked" ? "For example: opened a phishing link" : undefined} />
      {status === "locked" && (
        <Select
          label="The lock ends"
          value={choice.end}
          options={ENDS}
          onChange={(end) => onChange({ ...choice, end })}
        />
      )}
      {choice.end === "custom" && (
        <Field
          label="End time"
          name="end"
          type="datetime-local"
          initial={choice.customEnd}
          hint="In your time zone."
          required
          onInput={(event) => onChange({ ...choice, customEnd: event.currentTarget.value })}
        />
      )}
      {endsAccess(status) && (
        <Checkbox
          label="The password may be stolen"
          name="revoke"
          onChange={(revokePassword) => onChange({ ...choice, revokePassword })}
        />
      )}
    </>
  );
}
