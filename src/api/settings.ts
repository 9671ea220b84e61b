import { type Static, type TInteger, type TOptional, Type } from "typebox";
import { oneOf, wholeNumber } from "./fields.js";
import { OFF, ON } from "./vocabulary.js";

const Switch = Type.Optional(oneOf([ON, OFF]));

function amount(description: string): TOptional<TInteger> {
  return wholeNumber(0, 2 ** 31 - 1, description);
}

export const SETTINGS_SCHEMAS = {
  securitysettings: Type.Object(
    { WriteRequestCSRFSupport: Switch, ReadRequestCSRFSupport: Switch },
    { title: "SecuritySettings" },
  ),
  loginpolicy: Type.Object(
    {
      MaxSequentialFailureAttemptsAllowed: amount("The failure that suspends. 0: no suspension."),
      AttemptsPeriod: amount("Minutes within which failures count together. 0: no suspension."),
      SuspensionMinutes: amount("0: no suspension."),
      InactiveSessionTimeout: amount("Minutes from a session's last use to its end. 0: no limit."),
      ActiveSessionTimeout: amount("Minutes from login to a session's end. 0: no limit."),
    },
    { title: "LoginPolicy" },
  ),
  usersettings: Type.Object(
    {
      SelfSignup: Switch,
      ResetValidCodeHours: amount("0: no limit."),
      SignupUserValidDays: amount("Days until an uncompleted signup is deleted. 0: no limit."),
    },
    { title: "UserSettings" },
  ),
};

export type SettingsGroup = keyof typeof SETTINGS_SCHEMAS;
export type Settings = { [Group in SettingsGroup]: Required<Static<(typeof SETTINGS_SCHEMAS)[Group]>> };
