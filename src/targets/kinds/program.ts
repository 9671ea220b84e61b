import { type ChildProcess, type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { errorCode } from "../../common/errors.js";
import { isObject, parseJson } from "../../common/json.js";
import { SECOND } from "../../common/time.js";
import { MAX_BYTES, Refused, TIMEOUT_SECONDS } from "./errors.js";

/** Lockkeeper's other variables hold its secrets. */
const INHERITED = ["PATH", "HOME", "LANG"];
/** How long a child of the program may go on writing after the program itself has exited. */
const GRACE_MS = 250;
/** Hiding a shorter value, like "1", would garble a message and protect nothing. */
const SHORTEST_SECRET = 4;

const WRITES = ["block", "restore", "end-sessions"];

const START_ADVICE: Record<string, string> = {
  ENOENT: 'It does not exist, or the interpreter in its first line does not. Check "command".',
  EACCES: "Lockkeeper's user may not run it. Check its mode and owner.",
};

export interface Input {
  action: string;
  address?: string;
  id?: string;
  cursor?: unknown;
  password?: string;
}

interface Ending {
  code: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

function cannotStart(error: unknown): Refused {
  const code = errorCode(error) ?? "no reason given";
  return new Refused(`The program cannot be started (${code}). ${START_ADVICE[code] ?? ""}`.trim());
}

/** The program leads a process group, which its children inherit. */
function killGroup({ pid }: ChildProcessWithoutNullStreams): void {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGKILL");
  } catch {
    // None of them is left.
  }
}

/**
 * Starts a process that kills the program's group as soon as this server has died. Otherwise no time limit would be left,
 * and a block that hangs could land long after an unlock. It waits for the end of a pipe that only we hold open.
 */
function startGuard(pid: number): ChildProcess {
  const guard = spawn("/bin/sh", ["-c", 'read _; kill -s KILL -- "-$0"', String(pid)], {
    stdio: ["pipe", "ignore", "ignore"],
    env: {},
    detached: true,
  });
  return guard.on("error", () => undefined);
}

/** Also the password inside a URL, which a message may show alone. */
function secretsIn(value: string): string[] {
  const password = URL.canParse(value) ? new URL(value).password : "";
  const decoded = new URLSearchParams(`=${password.replace(/[&+]/g, encodeURIComponent)}`).get("") ?? "";
  return [value, ...value.split("\n"), password, decoded].filter(({ length }) => length >= SHORTEST_SECRET);
}

/** Runs a target's program, once for each call. No shell starts it, and data goes only to its standard input. */
export class Program {
  private readonly stoppers = new Set<(reason: string) => void>();
  private closed = false;

  constructor(
    private readonly command: string[],
    private readonly env: Record<string, string>,
  ) {}

  async call(input: Input): Promise<Record<string, unknown>> {
    const { code, signal, stdout, stderr } = await this.run(input);
    if (code !== 0) {
      const lastLine = this.withoutSecrets(stderr, input).trim().split("\n").at(-1)?.trim();
      const ending = code === null ? `was ended by ${signal}` : `exited with ${code}`;
      throw new Error(lastLine || `The program ${ending} at "${input.action}", and wrote no reason to standard error.`);
    }
    const answer = parseJson(stdout);
    if (isObject(answer)) return answer;
    const printed = stdout.trim() === "" ? "nothing" : "something else";
    throw new Error(`The program must answer "${input.action}" with one JSON object, but printed ${printed}.`);
  }

  /** Kills the calls under way. */
  close(): void {
    this.closed = true;
    for (const stop of this.stoppers) stop("The program was killed, because Lockkeeper has stopped using it.");
  }

  private start(): ChildProcessWithoutNullStreams {
    if (this.closed) throw new Refused("The program is no longer in use.");
    const [file = "", ...args] = this.command;
    const inherited = Object.fromEntries(INHERITED.map((name) => [name, process.env[name]]));
    try {
      return spawn(file, args, { env: { ...inherited, ...this.env }, detached: true });
    } catch (error) {
      throw cannotStart(error);
    }
  }

  private run(input: Input): Promise<Ending> {
    return new Promise((resolve, reject) => {
      const child = this.start();
      child.on("error", (error) => reject(cannotStart(error)));
      if (child.pid === undefined) return;
      const guard = WRITES.includes(input.action) ? startGuard(child.pid) : undefined;
      const output = { stdout: [] as Buffer[], stderr: [] as Buffer[], bytes: 0 };
      const stop = (reason: string): void => {
        reject(new Error(reason));
        cleanUp();
      };
      const late = `The program did not answer "${input.action}" within ${TIMEOUT_SECONDS} s, and was killed.`;
      const timers = [setTimeout(stop, TIMEOUT_SECONDS * SECOND, late)];
      const cleanUp = (): void => {
        if (!this.stoppers.delete(stop)) return;
        for (const timer of timers) clearTimeout(timer);
        killGroup(child);
        guard?.kill("SIGKILL");
        for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      };
      const finish = (): void => {
        const [stdout, stderr] = [Buffer.concat(output.stdout).toString(), Buffer.concat(output.stderr).toString()];
        resolve({ code: child.exitCode, signal: child.signalCode, stdout, stderr });
        cleanUp();
      };
      this.stoppers.add(stop);
      for (const name of ["stdout", "stderr"] as const) {
        child[name].on("data", (chunk: Buffer) => {
          output.bytes += chunk.length;
          if (output.bytes <= MAX_BYTES) output[name].push(chunk);
          else stop(`The program printed over ${MAX_BYTES / 1024 / 1024} MiB, and was killed.`);
        });
      }
      child.on("close", finish);
      // A child that is left behind would keep the output open. The immediate lets what is in the pipes be read first.
      child.on("exit", () => this.stoppers.has(stop) && timers.push(setTimeout(() => setImmediate(finish), GRACE_MS)));
      // A program may exit without reading its input.
      child.stdin.on("error", () => undefined).end(`${JSON.stringify(input)}\n`);
    });
  }

  private withoutSecrets(text: string, { password }: Input): string {
    const secrets = Object.entries(this.env).flatMap(([name, value]) => secretsIn(value).map((one) => [one, name]));
    if (password) secrets.push([password, "password"], [JSON.stringify(password).slice(1, -1), "password"]);
    // The longest first, since one may be a part of another.
    return secrets
      .sort(([one = ""], [other = ""]) => other.length - one.length)
      .reduce((rest, [secret = "", name]) => rest.replaceAll(secret, () => `[${name}]`), text);
  }
}
