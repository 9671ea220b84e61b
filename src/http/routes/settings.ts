import type { Schema } from "../../api/schema.js";
import { SETTINGS_SCHEMAS, type Settings, type SettingsGroup } from "../../api/settings.js";
import { sweepSessions } from "../../sessions/sweep.js";
import { readSettings } from "../../settings/settings.js";
import { guardSensitiveChange, writeAs } from "../../users/caller.js";
import { answers, type Route, route } from "../route.js";

function routesOf(group: SettingsGroup, name: string, noun: string): Route[] {
  const schema: Schema<Partial<Settings[SettingsGroup]>> = SETTINGS_SCHEMAS[group];
  const shared = {
    path: `/api/businesses/{BusinessID}/${group}`,
    access: "admin",
    answer: answers.json(schema),
  } as const;
  return [
    route({
      ...shared,
      id: `get${name}`,
      summary: `Read the ${noun}`,
      method: "GET",
      handle: async ({ site }) => (await readSettings(site.db))[group],
    }),
    route({
      ...shared,
      id: `change${name}`,
      summary: `Change the ${noun}`,
      description: "Changes only the given fields, and answers with all the settings. Every node follows within 5 s.",
      method: "PUT",
      fresh: "sensitive",
      body: schema,
      async handle({ site, caller, body }) {
        // A longer time-out must not bring back sessions that the present one has ended.
        if ("InactiveSessionTimeout" in body || "ActiveSessionTimeout" in body) await sweepSessions(site);
        return writeAs(site, caller, {}, async (tx, origin, callerState) => {
          await guardSensitiveChange(tx, callerState, origin.time);
          return site.settings.change(tx, origin, group, body);
        });
      },
    }),
  ];
}

export const settingsRoutes: Route[] = [
  ...routesOf("securitysettings", "SecuritySettings", "security settings"),
  ...routesOf("loginpolicy", "LoginPolicy", "login policy"),
  ...routesOf("usersettings", "UserSettings", "signup and reset settings"),
];
