import { type Static, Type } from "typebox";
import { Email, Name, NewPassword, oneOf } from "./fields.js";
import { LoginState } from "./login.js";
import { UserState } from "./users.js";

export const SignupRequest = Type.Object(
  { FirstName: Name, LastName: Name, Email, Password: NewPassword },
  { title: "SignupRequest" },
);
export type SignupRequest = Static<typeof SignupRequest>;

export const VerifySignupRequest = Type.Object({ signupCode: Type.String() }, { title: "VerifySignupRequest" });

export const CompleteSignupRequest = Type.Object(
  { SignupCode: Type.String(), Password: NewPassword },
  { title: "CompleteSignupRequest" },
);

export const SignupResponse = Type.Object(
  {
    userID: Type.String(),
    userName: Type.String(),
    firstName: Type.String(),
    lastName: Type.String(),
    profileName: Type.String(),
    emailAddress: Type.String(),
    domainName: Type.String(),
    state: UserState,
    signupStatus: oneOf(["user.signup.confirm.email", "user.signup.complete"]),
    loginState: Type.Optional(LoginState),
  },
  { title: "SignupResponse" },
);
export type SignupResponse = Static<typeof SignupResponse>;
