import { field, isObject } from "../../common/json.js";
import { plural } from "../../common/text.js";
import { Refused } from "./errors.js";
import type { Fields } from "./fields.js";
import type { AccountPage, BlockAttributes, Driver, Kind, RemoteAccount, RemoteRef } from "./kind.js";
import { type Input, Program } from "./program.js";
import { idOf, PROBE_ADDRESS, requireId, textAt, textsAt, withoutRepeats } from "./values.js";

function wrongAnswer(action: string, form: string): Error {
  return new Error(`The program must answer "${action}" with ${form}.`);
}

function toAccount(action: string, given: unknown): RemoteAccount {
  const [id, name, addresses] = [idOf(given), textAt(given, "name"), textsAt(given, "addresses")];
  const [listed, blocked] = [field(given, "addresses"), field(given, "blocked")];
  if (!id || !name || !Array.isArray(listed) || listed.length !== addresses.length || typeof blocked !== "boolean") {
    throw wrongAnswer(action, 'accounts like {"id": "7", "name": "pip", "addresses": ["…"], "blocked": false}');
  }
  return {
    id,
    name,
    addresses,
    state: blocked ? "blocked" : "open",
    blockAttributes: { blocked: String(blocked) },
    attributesToSet: blocked ? {} : { blocked: "true" },
  };
}

function toAccounts(action: string, { accounts }: Record<string, unknown>): RemoteAccount[] {
  if (!Array.isArray(accounts)) throw wrongAnswer(action, '{"accounts": […]}');
  return accounts.map((account) => toAccount(action, account));
}

class CommandDriver implements Driver {
  /** Each is a process on this machine. */
  readonly concurrency: number = 4;

  constructor(private readonly program: Program) {}

  async find(spellings: string[]): Promise<RemoteAccount[]> {
    const found: RemoteAccount[] = [];
    for (const address of spellings) found.push(...toAccounts("find", await this.require({ action: "find", address })));
    return withoutRepeats(found);
  }

  async read({ id }: RemoteRef): Promise<RemoteAccount | undefined> {
    const { account } = await this.require({ action: "read", id });
    if (account === undefined) throw wrongAnswer("read", '{"account": {…}} or {"account": null}');
    return account === null ? undefined : requireId(id, toAccount("read", account));
  }

  /** A program that fails may have done its work first, so its failure is no refusal. */
  async write({ id }: RemoteAccount, blockAttributes: BlockAttributes): Promise<void> {
    await this.require({ action: blockAttributes.blocked === "true" ? "block" : "restore", id });
  }

  async endSessions({ id }: RemoteAccount): Promise<"ended" | "requested" | "unsupported"> {
    const answer = await this.program.call({ action: "end-sessions", id });
    const { unsupported, open } = answer;
    if (unsupported === true) return "unsupported";
    if (Object.keys(answer).length === 0) return "requested";
    if (open === 0) return "ended";
    if (typeof open === "number" && open > 0) throw new Error(`The program still counts ${plural(open, "session")}.`);
    throw wrongAnswer("end-sessions", '{"open": NUMBER} or {}');
  }

  /** Our cursor is the program's as JSON, so that the program gets back just what it gave. */
  async list(next?: string): Promise<AccountPage> {
    const answer = await this.require({ action: "list", cursor: next && JSON.parse(next) });
    const following = (answer.cursor ?? "") === "" ? undefined : JSON.stringify(answer.cursor);
    if (next !== undefined && following === next)
      throw new Error('The program answers "list" with the same cursor again.');
    return { accounts: toAccounts("list", answer), next: following };
  }

  async tryLogin({ id }: RemoteAccount, password: string): Promise<boolean | "unsupported"> {
    const { unsupported, accepted } = await this.program.call({ action: "login", id, password });
    if (unsupported === true) return "unsupported";
    if (typeof accepted !== "boolean") throw wrongAnswer("login", '{"accepted": true} or {"accepted": false}');
    return accepted;
  }

  async probe(): Promise<string[]> {
    await this.find([PROBE_ADDRESS]);
    return [];
  }

  close(): void {
    this.program.close();
  }

  private async require(input: Input): Promise<Record<string, unknown>> {
    const answer = await this.program.call(input);
    if (answer.unsupported === true) throw new Refused(`The program does not support "${input.action}".`);
    return answer;
  }
}

function isText(value: unknown): value is string {
  return typeof value === "string" && !value.includes("\0");
}

function readCommand(fields: Fields): string[] {
  const fits = (value: unknown): boolean => Array.isArray(value) && value.every(isText) && Boolean(value[0]?.trim());
  return fields.take(
    "command",
    fits,
    'a list of the program and its arguments, like ["/usr/local/bin/accounts", "-v"]',
  );
}

function readEnv(fields: Fields): Record<string, string> {
  const fits = (value: unknown): boolean =>
    isObject(value) && Object.entries(value).every(([name, text]) => /^[A-Za-z_]\w*$/.test(name) && isText(text));
  return fields.take("env", fits, 'an object of variables and their texts, like {"PGPORT": "5432"}', {});
}

export const kind: Kind = {
  title: "Command",
  configure(fields) {
    const [command, env] = [readCommand(fields), readEnv(fields)];
    return {
      // One program can serve several systems, by `env`. That holds secrets, so the target's name tells them apart.
      systemId: [fields.text("name", /./, "a name"), ...command],
      match: "the program's answer",
      openDriver: () => new CommandDriver(new Program(command, env)),
    };
  },
};
