import { Email, Name, NewPassword } from "./fields.js";
import { LoginState } from "./login.js";
import { object, oneOf, optional, type Static, text } from "./schema.js";
import { UserState } from "./users.js";

export const SignupRequest = object(
  { FirstName: Name, LastName: Name, Email, Password: NewPassword },
  { title: "SignupRequest" },
);
export type SignupRequest = Static<typeof SignupRequest>;

export const VerifySignupRequest = object({ signupCode: text() }, { title: "VerifySignupRequest" });

export const CompleteSignupRequest = object(
  { SignupCode: text(), Password: NewPassword },
  { title: "CompleteSignupRequest" },
);

export const SignupResponse = object(
  {
    userID: text(),
    userName: text(),
    firstName: text(),
    lastName: text(),
    profileName: text(),
    emailAddress: text(),
    domainName: text(),
    state: UserState,
    signupStatus: oneOf(["user.signup.confirm.email", "user.signup.complete"]),
    loginState: optional(LoginState),
  },
  { title: "SignupResponse" },
);
export type SignupResponse = Static<typeof SignupResponse>;
