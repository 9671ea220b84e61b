import { csvLine } from "../common/csv-line.js";
import { formatDate } from "../common/time.js";
import { findUsers } from "../users/queries.js";
import type { Site } from "../users/site.js";
import { snapshot } from "../users/status/rule.js";
import type { User } from "../users/user.js";
import { EXPORTED_COLUMNS } from "./columns/shapes.js";

export type ExportFormat = "csv" | "json" | "jsonl";

type Exported = Record<(typeof EXPORTED_COLUMNS)[number], string | boolean | undefined>;

function toExported(user: User, now: number): Exported {
  // A suspension would come back from an import as an admin's lock.
  const { Locked, LockExpirationDate, Disabled } = snapshot({ ...user.status, suspendedUntil: null }, now);
  return {
    UserID: user.id,
    Email: user.email,
    FirstName: user.firstName,
    LastName: user.lastName,
    UserName: user.userName,
    ProfileName: user.profileName,
    Title: user.title,
    Industry: user.industry,
    State: user.state,
    Locked,
    LockExpirationDate,
    Disabled,
    ForcePasswordChangeOnLogin: user.mustChangePassword,
    LastLoginDate: user.lastLoginAt === null ? undefined : formatDate(user.lastLoginAt),
  };
}

interface Layout {
  opening: string;
  row(user: Exported, first: boolean): string;
  closing: string;
}

const LAYOUTS: Record<ExportFormat, Layout> = {
  // Without the byte-order mark, Excel garbles all but ASCII.
  csv: {
    opening: `\ufeff${csvLine([...EXPORTED_COLUMNS])}`,
    row: (user) => csvLine(EXPORTED_COLUMNS.map((column) => String(user[column] ?? ""))),
    closing: "",
  },
  json: { opening: "[", row: (user, first) => `${first ? "" : ","}\n${JSON.stringify(user)}`, closing: "\n]\n" },
  jsonl: { opening: "", row: (user) => `${JSON.stringify(user)}\n`, closing: "" },
};

/** The text of an export, in whole rows, ordered by UserID. */
export async function* exportUsers(site: Site, format: ExportFormat): AsyncGenerator<string> {
  const { opening, row, closing } = LAYOUTS[format];
  yield opening;
  for (let after: string | undefined = ""; after !== undefined; ) {
    const users: User[] = await findUsers(site.db, "id > ? ORDER BY id LIMIT 1000", [after]);
    yield users.map((user, index) => row(toExported(user, site.clock()), after === "" && index === 0)).join("");
    after = users.at(-1)?.id;
  }
  yield closing;
}
