import { type Static, Type } from "typebox";
import { dateTime, NewPassword, oneOf } from "./fields.js";

export const LoginRequest = Type.Object({ email: Type.String(), password: Type.String() }, { title: "LoginRequest" });

export const LoginState = oneOf(["login.complete", "login.inprocess"]);

export const LoginResponse = Type.Object(
  {
    userName: Type.String(),
    userFDN: Type.String({ description: "The UserID." }),
    status: oneOf(["success"]),
    loginState: LoginState,
    loginDomainID: Type.String(),
    pendingNotifications: Type.Integer(),
    authTokenValidUntil: dateTime("When the session ends at the latest."),
    sessionValidUntil: dateTime("When the session ends if it is not used again."),
    pendingTasks: Type.Optional(Type.Array(oneOf(["change.password"]))),
  },
  { title: "LoginResponse" },
);
export type LoginResponse = Static<typeof LoginResponse>;

export const CodeRequest = Type.Object({ emailAddress: Type.String() }, { title: "CodeRequest" });

export const ResetPasswordRequest = Type.Object(
  { Email: Type.String(), PasswordResetCode: Type.String(), NewPassword },
  { title: "ResetPasswordRequest" },
);
export type ResetPasswordRequest = Static<typeof ResetPasswordRequest>;

export const ResetPasswordResponse = Type.Object(
  { ResetStatus: oneOf(["user.password.reset.valid.answer"]) },
  { title: "ResetPasswordResponse" },
);
