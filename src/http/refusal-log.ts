import type { FastifyRequest } from "fastify";
import type { FaultCode } from "../api/faults.js";
import type { Log } from "../common/log.js";
import { type Clock, MINUTE } from "../common/time.js";
import { TOKEN_PREFIX } from "../users/api-tokens.js";
import { bearerValue } from "./guard.js";

/** Refusals that may show an intruder at work. Logins have lines of their own. */
const ALWAYS_LOGGED: readonly FaultCode[] = [
  "not-permitted",
  "csrf-invalid",
  "fresh-login-required",
  "bad-credentials",
  "invalid-code",
];

const LINES_A_MINUTE = { forEachAddressAndFault: 5, inAll: 100 };

/** Writes the log's `Refused` lines. Those that a stranger or one page load can cause by the hundred are limited. */
export class RefusalLog {
  private minuteStarted = 0;
  private written = 0;
  private readonly writtenByKey = new Map<string, number>();
  private skipped = 0;

  constructor(
    private readonly log: Log,
    private readonly clock: Clock,
  ) {}

  note(request: FastifyRequest, route: string, fault: FaultCode): void {
    const line = (): object => ({ method: request.method, route, fault, address: request.ip });
    const isCheck = route === "/auth/check";
    const isLogin = route.startsWith("/api/login");
    const deadToken =
      fault === "login-required" && !isCheck && !isLogin && bearerValue(request)?.startsWith(TOKEN_PREFIX);
    if (deadToken || fault === "rate-limited" || (isCheck && fault === "not-permitted")) {
      this.writeLimited(`${fault} ${request.ip}`, line());
    } else if (ALWAYS_LOGGED.includes(fault) && !isLogin) {
      this.log.info(line(), "Refused");
    }
  }

  private writeLimited(key: string, line: object): void {
    if (Math.abs(this.clock() - this.minuteStarted) >= MINUTE) {
      this.minuteStarted = this.clock();
      this.written = 0;
      this.writtenByKey.clear();
    }
    const ofKey = this.writtenByKey.get(key) ?? 0;
    if (ofKey >= LINES_A_MINUTE.forEachAddressAndFault || this.written >= LINES_A_MINUTE.inAll) {
      this.skipped++;
      return;
    }
    this.writtenByKey.set(key, ofKey + 1);
    this.written++;
    this.log.info({ ...line, skipped: this.skipped || undefined }, "Refused");
    this.skipped = 0;
  }
}
