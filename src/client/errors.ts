import type { FaultBody, FaultCode, Refusal } from "../api/faults.js";

/** The server refused the request. `code` is its fault code. */
export class FaultError extends Error {
  override readonly name: string = "FaultError";
  readonly code: FaultCode;
  /** With `bulk-refused`: every user who was refused. */
  readonly refused: Refusal[];

  constructor(
    readonly status: number,
    fault: FaultBody,
    /** With `rate-limited`: the seconds to wait. */
    readonly retryAfter?: number,
  ) {
    super(fault.faultstring);
    this.code = fault.faultcode;
    this.refused = fault.Refused ?? [];
  }
}

/** No answer came, or it was not Lockkeeper's. A write may or may not have been made. */
export class ConnectionError extends Error {
  override readonly name: string = "ConnectionError";
}

/** Whether an error is a fault, and if codes are given, one of them. */
export function isFault(error: unknown, ...codes: FaultCode[]): error is FaultError {
  return error instanceof FaultError && (codes.length === 0 || codes.includes(error.code));
}
