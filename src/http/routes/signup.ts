import { CodeRequest, ResetPasswordRequest, ResetPasswordResponse } from "../../api/login.js";
import { CompleteSignupRequest, SignupRequest, SignupResponse, VerifySignupRequest } from "../../api/signup.js";
import { LOCAL_DOMAIN } from "../../api/users.js";
import { completeSignup, resetPassword } from "../../login/code.js";
import { type CodeKind, requestCode, requireCodeOwner } from "../../users/codes.js";
import { signUp } from "../../users/registration.js";
import type { User } from "../../users/user.js";
import { setCookies, toProgress, visitorOf } from "../login-answer.js";
import { answers, type Route, route } from "../route.js";

const open = { method: "POST", access: "anyone", rateLimited: true } as const;

function toSignupResponse(user: User): SignupResponse {
  return {
    userID: user.id,
    userName: user.userName,
    firstName: user.firstName,
    lastName: user.lastName,
    profileName: user.profileName,
    emailAddress: user.email,
    domainName: LOCAL_DOMAIN,
    state: user.state,
    signupStatus: user.state === "registered" ? "user.signup.complete" : "user.signup.confirm.email",
  };
}

function codeRoute(kind: CodeKind, names: Pick<Route, "id" | "summary" | "path">): Route {
  return route({
    ...open,
    ...names,
    description:
      "The answer is the same whether or not the address is known. One address gets at most 5 codes an hour.",
    body: CodeRequest,
    reads: ["form", "json"],
    answer: answers.empty,
    handle: ({ site, body }) => requestCode(site, body.emailAddress, kind),
  });
}

export const signupRoutes: Route[] = [
  route({
    ...open,
    id: "signUp",
    summary: "Sign up",
    description: "The user is pending until a Site Admin, or the mailed code, activates them.",
    path: "/api/users/signupUser",
    body: SignupRequest,
    answer: answers.json(SignupResponse),
    faults: ["signup-closed", "email-taken"],
    async handle(call) {
      const { site, body } = call;
      const draft = { email: body.Email, firstName: body.FirstName, lastName: body.LastName };
      return toSignupResponse(await signUp(site, draft, body.Password, visitorOf(call)));
    },
  }),
  route({
    ...open,
    id: "verifySignup",
    summary: "Look at an activation code without using it",
    path: "/api/users/verifySignup",
    body: VerifySignupRequest,
    reads: ["form", "json"],
    answer: answers.json(SignupResponse),
    faults: ["invalid-code"],
    handle: async ({ site, body }) =>
      toSignupResponse(await requireCodeOwner(site.db, body.signupCode, "activation", site.clock())),
  }),
  route({
    ...open,
    id: "completeSignup",
    summary: "Activate with the mailed code, and log in",
    description: "Password replaces the one given at signup.",
    path: "/api/users/completeSignup",
    body: CompleteSignupRequest,
    answer: answers.json(SignupResponse),
    faults: ["invalid-code"],
    async handle(call): Promise<SignupResponse> {
      const login = await completeSignup(call.site, call.body.SignupCode, call.body.Password, visitorOf(call));
      setCookies(call, login);
      return { ...toSignupResponse(login.user), loginState: toProgress(login).loginState };
    },
  }),
  codeRoute("activation", {
    id: "resendActivation",
    summary: "Mail a new activation code",
    path: "/api/users/resendActivation",
  }),
  codeRoute("reset", {
    id: "sendPasswordResetCode",
    summary: "Mail a password reset code",
    path: "/api/passwordmanagement/sendPasswordResetCode",
  }),
  route({
    ...open,
    id: "resetPassword",
    summary: "Set a new password with the mailed code, and log in",
    description: "Ends the user's other sessions and a suspension. It never lifts an admin's lock.",
    path: "/api/login/authenticateWithPasswordResetCode",
    body: ResetPasswordRequest,
    answer: answers.json(ResetPasswordResponse),
    faults: ["sso-required", "invalid-code", "second-factor-required"],
    async handle(call) {
      const login = await resetPassword(call.site, call.body, visitorOf(call));
      setCookies(call, login);
      return { ResetStatus: "user.password.reset.valid.answer", pendingTasks: toProgress(login).pendingTasks } as const;
    },
  }),
];
