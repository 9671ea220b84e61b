import { type Command, InvalidArgumentError, Option } from "commander";
import { OperatorError } from "../common/errors.js";
import {
  type Config,
  parseConfig,
  type RawConfig,
  readVariable,
  VARIABLE_KEYS,
  VARIABLES,
  type VariableKey,
  variableName,
} from "../config/config.js";
import { parseWait } from "./duration.js";

const STORE_FLAGS: VariableKey[] = ["dataDir", "databaseUrl"];

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  lockkeeper ${line}`).join("\n")}`;
}

function flagName(key: VariableKey): string {
  return `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
}

export function withConfigFlags(command: Command, keys: VariableKey[] = STORE_FLAGS): Command {
  for (const key of keys) {
    command.option(`${flagName(key)} <value>`, `${VARIABLES[key].meaning} [${variableName(key)}]`);
  }
  return command;
}

function holdsPassword(text: string): boolean {
  // A database URL with a socket or several hosts is none that the parser knows.
  return URL.canParse(text) ? new URL(text).password !== "" : /^\w+:\/\/[^:/@]*:.+@/.test(text);
}

function pick(flags: RawConfig, keys: VariableKey[]): Config {
  const raw: RawConfig = {};
  for (const key of keys) {
    const flag = flags[key];
    if (flag !== undefined && holdsPassword(flag)) {
      throw new OperatorError(
        `${flagName(key)} holds a password, which others can see. Set ${variableName(key)} instead.`,
      );
    }
    raw[key] = flag ?? readVariable(key);
  }
  return parseConfig(raw);
}

/** A flag wins over its variable. */
export function serverConfig(flags: RawConfig): Config {
  return pick(flags, VARIABLE_KEYS);
}

/** Only what finds and opens the store, so that a fault in another setting does not stop a repair. */
export function storeConfig(flags: RawConfig): Config {
  return pick(flags, [...STORE_FLAGS, "secret", "tenant"]);
}

export function jsonOption(): Option {
  return new Option("--json", "print JSON for programs");
}

export function reasonOption(): Option {
  return new Option("-m, --reason <reason>", "why; kept in the audit log");
}

export function parseCount(value: string): number {
  if (!/^[1-9]\d*$/.test(value)) throw new InvalidArgumentError("Give a whole number from 1.");
  return Number(value);
}

export function limitOption(noun: string): Option {
  return new Option("--limit <number>", `the most ${noun} to print (default: all)`).argParser(parseCount);
}

export function checkOption(): Option {
  const description = "wait for the targets, up to 1m unless given, and fail unless everyone is proven to be shut out";
  return new Option("--check [time]", description).argParser(parseWait);
}
