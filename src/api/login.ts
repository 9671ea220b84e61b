import { dateTime, NewPassword } from "./fields.js";
import { integer, list, object, oneOf, optional, type Static, text } from "./schema.js";

export const LoginRequest = object({ email: text(), password: text() }, { title: "LoginRequest" });

export const LoginState = oneOf(["login.complete", "login.inprocess"]);

export const LoginResponse = object(
  {
    userName: text(),
    userFDN: text({ description: "The UserID." }),
    status: oneOf(["success"]),
    loginState: LoginState,
    loginDomainID: text(),
    pendingNotifications: integer(),
    authTokenValidUntil: dateTime("When the session ends at the latest."),
    sessionValidUntil: dateTime("When the session ends if it is not used again."),
    pendingTasks: optional(list(oneOf(["change.password"]))),
  },
  { title: "LoginResponse" },
);
export type LoginResponse = Static<typeof LoginResponse>;

export const CodeRequest = object({ emailAddress: text() }, { title: "CodeRequest" });

export const ResetPasswordRequest = object(
  { Email: text(), PasswordResetCode: text(), NewPassword },
  { title: "ResetPasswordRequest" },
);
export type ResetPasswordRequest = Static<typeof ResetPasswordRequest>;

export const ResetPasswordResponse = object(
  { ResetStatus: oneOf(["user.password.reset.valid.answer"]) },
  { title: "ResetPasswordResponse" },
);
