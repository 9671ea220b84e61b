import type { EventState } from "../api/audit.js";
import { OFF, ON, type Settings, type SettingsGroup } from "../api/settings.js";
import type { AuditLog, Origin } from "../audit/log.js";
import type { CommitBatch, Database, Reader, Transaction } from "../db/database.js";

const DEFAULTS: Settings = {
  securitysettings: {
    WriteRequestCSRFSupport: ON,
    ReadRequestCSRFSupport: OFF,
    RequireFreshLogin: OFF,
    SecondFactorRequired: "nobody",
    RefuseCommonPasswords: OFF,
    RequireSso: OFF,
  },
  loginpolicy: {
    MaxSequentialFailureAttemptsAllowed: 6,
    AttemptsPeriod: 8,
    SuspensionMinutes: 30,
    InactiveSessionTimeout: 30,
    ActiveSessionTimeout: 720,
  },
  usersettings: { SelfSignup: OFF, ResetValidCodeHours: 48, SignupUserValidDays: 7 },
};

/** How long a node may go on with settings that another node has changed. */
const FRESH_FOR_MS = 1000;

/** When a period ends, for a setting in which 0 means no limit. */
export function endOfPeriod(start: number, amount: number, unit: number): number {
  return amount === 0 ? Number.POSITIVE_INFINITY : start + amount * unit;
}

export async function readSettings(reader: Reader): Promise<Settings> {
  const settings = structuredClone(DEFAULTS);
  for (const row of await reader.all<{ name: SettingsGroup; value: string }>("SELECT name, value FROM settings")) {
    Object.assign(settings[row.name], JSON.parse(row.value));
  }
  return settings;
}

export class SiteSettings {
  private cached: { settings: Promise<Settings>; until: number } | undefined;
  private readonly forgetOnCommit: CommitBatch<null> = {
    write: async () => undefined,
    committed: () => {
      this.cached = undefined;
    },
  };

  constructor(
    private readonly db: Database,
    private readonly audit: AuditLog,
  ) {}

  current(): Promise<Settings> {
    if (this.cached && performance.now() < this.cached.until) return this.cached.settings;
    const cached = { settings: readSettings(this.db), until: performance.now() + FRESH_FOR_MS };
    cached.settings.catch(() => {
      cached.until = 0;
    });
    this.cached = cached;
    return cached.settings;
  }

  /** Merges the given fields into a group, and resolves to what is then in force. */
  async change<Group extends SettingsGroup>(
    tx: Transaction,
    origin: Origin,
    group: Group,
    fields: Partial<Settings[Group]>,
  ): Promise<Settings[Group]> {
    const old = (await readSettings(tx))[group];
    const merged = { ...old, ...fields };
    const before: EventState = {};
    const after: EventState = {};
    for (const [name, value] of Object.entries(old as EventState)) {
      const next = (merged as EventState)[name];
      if (next === undefined || next === value) continue;
      before[name] = value;
      after[name] = next;
    }
    if (Object.keys(after).length === 0) return old;
    await tx.run(
      "INSERT INTO settings (name, value) VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
      [group, JSON.stringify(merged)],
    );
    this.audit.append(tx, origin, { type: "settings.changed", before, after });
    tx.defer(this.forgetOnCommit, null);
    return merged;
  }
}
