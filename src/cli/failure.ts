import { CommanderError } from "commander";
import { ConnectionError, isFault } from "../client/errors.js";
import { errorMessage, OperatorError } from "../common/errors.js";
import { tell } from "./output.js";

export const EXIT = { failed: 1, usage: 2, login: 3, unreachable: 4, unconfirmed: 5 } as const;

export const EXIT_CODES_HELP: string = `
Exit codes:
  0  done
  ${EXIT.failed}  refused or failed
  ${EXIT.usage}  the command line is wrong
  ${EXIT.login}  not logged in, or not as a Site Admin
  ${EXIT.unreachable}  the server cannot be reached
  ${EXIT.unconfirmed}  with --wait: the change is made, but a target has not confirmed it; with --check: someone may still get in;
     with report: there are exceptions`;

export class CommandError extends OperatorError {
  constructor(
    readonly exitCode: number,
    message: string,
  ) {
    super(message);
  }
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommandError) return error.exitCode;
  if (error instanceof ConnectionError) return EXIT.unreachable;
  return isFault(error) && error.status === 401 ? EXIT.login : EXIT.failed;
}

/** Says in one line what went wrong, after a line for each refused user, and returns the exit code. */
export function reportFailure(error: unknown): number {
  // Commander has said it already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.usage;
  if (isFault(error)) for (const { User, faultstring } of error.refused) tell(`${User}: ${faultstring}`);
  tell(`lockkeeper: ${errorMessage(error)}`);
  return exitCodeOf(error);
}
