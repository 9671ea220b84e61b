import type { ResetPasswordRequest } from "../api/login.js";
import type { SignupRequest, SignupResponse } from "../api/signup.js";
import type { Transport } from "./transport.js";

/** Signup and password reset, which need no login. */
export class SelfService {
  constructor(private readonly transport: Transport) {}

  signUp(user: SignupRequest): Promise<SignupResponse> {
    return this.transport.call("POST", "/api/users/signupUser", { json: user });
  }

  /** Leaves the code unused. */
  verifySignup(signupCode: string): Promise<SignupResponse> {
    return this.transport.call("POST", "/api/users/verifySignup", { form: { signupCode } });
  }

  /** Logs the user in. */
  completeSignup(code: string, password: string): Promise<SignupResponse> {
    return this.transport.call("POST", "/api/users/completeSignup", { json: { SignupCode: code, Password: password } });
  }

  async resendActivation(emailAddress: string): Promise<void> {
    await this.transport.send("POST", "/api/users/resendActivation", { form: { emailAddress } });
  }

  async sendResetCode(emailAddress: string): Promise<void> {
    await this.transport.send("POST", "/api/passwordmanagement/sendPasswordResetCode", { form: { emailAddress } });
  }

  /** Logs the user in. */
  async resetPassword(request: ResetPasswordRequest): Promise<void> {
    await this.transport.send("POST", "/api/login/authenticateWithPasswordResetCode", { json: request });
  }
}
