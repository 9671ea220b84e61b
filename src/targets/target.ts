import { hash } from "node:crypto";
import { BLOCKING_STATUSES, type BlockingStatus, TARGET_TYPES, type TargetType } from "../api/targets.js";
import { isEmail } from "../common/email.js";
import type { HttpProxy } from "../common/http-client.js";
import { parseValue, variableName } from "../config/config.js";
import { BadValue } from "../config/values.js";
import { Fields } from "./kinds/fields.js";
import type { Kind, Setup } from "./kinds/kind.js";
import type { Rules } from "./rules.js";

/** A system that a lock reaches, as the operator has configured it, with all that is needed to work there. */
export interface Target extends Rules, Omit<Setup, "systemId"> {
  rules: Rules;
  /** Two nodes with the same fingerprint block the same accounts. */
  fingerprint: string;
  kind: Kind;
  /** Addresses and names of accounts that are never blocked. */
  never: string[];
  drill: { address: string; password: string | undefined } | undefined;
}

type Derived = "title" | "hidesAccounts" | "hasGlobalIds" | "hasDrill";

export function toTarget(
  given: Omit<Rules, Derived>,
  parts: Omit<Target, keyof Rules | "rules" | "fingerprint">,
): Target {
  const { kind, match, never, drill } = parts;
  const { title, hidesAccounts = false, hasGlobalIds = false } = kind;
  const rules = { ...given, title, hidesAccounts, hasGlobalIds, hasDrill: drill !== undefined };
  const fingerprint = hash("sha256", JSON.stringify([rules, match, never, drill?.address]));
  return { ...parts, ...rules, rules, fingerprint };
}

const USUAL_SCAN_MINUTES = 15;
const NAME = /^[A-Za-z0-9-]{1,40}$/;

function isAmong(values: readonly unknown[]): (value: unknown) => boolean {
  return (value) => values.includes(value);
}

function readStatuses(fields: Fields): BlockingStatus[] {
  const fits = (value: unknown): boolean =>
    Array.isArray(value) && value.length > 0 && value.every(isAmong(BLOCKING_STATUSES));
  const on = fields.take<string[]>("on", fits, 'a list of "locked", "disabled" or both', [...BLOCKING_STATUSES]);
  return BLOCKING_STATUSES.filter((status) => on.includes(status));
}

function readDrill(drill: Fields): Target["drill"] {
  const isAddress = (value: unknown): boolean => typeof value === "string" && isEmail(value);
  return {
    address: drill.take("address", isAddress, "the address of a test account"),
    password: drill.text("password", /./s, "the test account's password", "") || undefined,
  };
}

/** What reading one entry needs to know of the others. */
interface Surroundings {
  entries: readonly unknown[];
  kinds: Map<TargetType, Kind>;
  proxy: HttpProxy | undefined;
}

function readMatchLogin(fields: Fields, name: string, { entries }: Surroundings): string | undefined {
  const others = entries.map((entry) => Object(entry).name).filter((other) => other !== name);
  return fields.take("matchLogin", isAmong(others), "the name of another target", "") || undefined;
}

function readTarget(entry: unknown, index: number, surroundings: Surroundings): Target {
  const { entries, kinds, proxy } = surroundings;
  const given = String(Object(entry).name ?? "");
  const fields = new Fields(entry, NAME.test(given) ? `the target ${given}` : `entry ${index + 1}`);
  const name = fields.text("name", NAME, "1 to 40 letters, digits and hyphens");
  const types = `one of: ${TARGET_TYPES.join(", ")}`;
  const type = fields.take<TargetType>("type", isAmong(TARGET_TYPES), types);
  const kind = kinds.get(type) ?? fields.refuse("type", types);
  const drill = fields.section("drill", 'an object, like {"address": "…", "password": "…"}');
  const importUsers = fields.flag("importUsers", false);
  const matchLogin = readMatchLogin(fields, name, surroundings);
  const isScanned = importUsers || matchLogin || entries.some((other) => Object(other).matchLogin === name);
  const { systemId, ...setup } = kind.configure(fields, drill, proxy);
  const rules = {
    name,
    type,
    // Stored with each account, so its input must stay as it is.
    systemId: hash("sha256", [type, ...systemId].join(" ")).slice(0, 16),
    on: readStatuses(fields),
    restore: fields.flag("restore", true),
    fromScim: fields.flag("fromScim", false),
    maxAccounts: Math.floor(fields.number("maxAccounts", 1, 100, 1)),
    matchLogin,
    recheckSeconds: fields.number("recheckSeconds", 1, 86_400, 60),
    scanMinutes: fields.number("scanMinutes", 0, 525_600, isScanned ? USUAL_SCAN_MINUTES : 0),
    importUsers,
  };
  const never = fields.list("never", /\S/, "a list of addresses, or of accounts' names");
  const target = toTarget(rules, { ...setup, kind, never, drill: drill && readDrill(drill) });
  drill?.refuseOthers();
  fields.refuseOthers();
  return target;
}

/** Checks the entries of `LOCKKEEPER_TARGETS`. A kind and its libraries are loaded only if an entry has that type. */
export async function loadTargets(entries: readonly unknown[] = [], proxy?: HttpProxy): Promise<Target[]> {
  const kinds = new Map<TargetType, Kind>();
  for (const type of TARGET_TYPES.filter((type) => entries.some((entry) => Object(entry).type === type))) {
    const file: { kind: Kind } = await import(/* @vite-ignore */ `./kinds/${type}.js`);
    kinds.set(type, file.kind);
  }
  const read = (given: readonly unknown[]): Target[] => {
    const targets = given.map((entry, index) => readTarget(entry, index, { entries: given, kinds, proxy }));
    const twice = targets.find(({ name }, index) => targets.findIndex((other) => other.name === name) < index);
    if (twice) throw new BadValue(`has the "name" ${twice.name} twice`);
    return targets;
  };
  return parseValue(variableName("targets"), read, entries);
}
