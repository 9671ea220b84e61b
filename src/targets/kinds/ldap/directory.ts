import { Attribute, Change, type Control } from "ldapts";
import type { BlockAttributes, RemoteAccount } from "../kind.js";

/** Gives an attribute's first value, or an empty text. */
export type Values = (attribute: string) => string;

/** What a directory says of an account beyond its attributes. */
export type LoginStatus = Pick<RemoteAccount, "hasNoPassword" | "warning" | "mayLogIn">;

/** One question to the directory. Its control goes with a search that finds a single entry. */
export interface Inquiry {
  control: Control;
  loginStatusOf(dn: string, state: RemoteAccount["state"]): Promise<LoginStatus>;
}

/** How one kind of directory names and blocks an account. */
export interface Directory {
  idAttribute: string;
  idIsBinary: boolean;
  loginAttribute: string;
  attributes: string[];
  /** The class of the entries that can be accounts. */
  objectClass?: string;
  /** An LDAP filter for the entries that a scan lists. */
  listFilter: string;
  /** Ends the sentence "The service account needs …". */
  writeRight: string;
  stateOf(values: Values): Pick<RemoteAccount, "state" | "blockAttributes" | "attributesToSet">;
  changes(values: Values, blockAttributes: BlockAttributes): Change[];
  /** For a directory where the attributes can be stored and still have no effect. */
  inquire?(): Inquiry;
  /** Whether these attributes, which are only a part of a block, stop a login. Without this method they do. */
  stopsLogin?(blockAttributes: BlockAttributes): Promise<boolean>;
  /** Whether this error of a bind means a blocked account, where that is not "invalid credentials". */
  refusesLogin?(error: unknown): boolean;
  warnings?(): Promise<string[]>;
  /** Whether the service account may block this account. It changes nothing, and is undefined if it cannot tell. */
  mayWrite(dn: string): Promise<boolean | undefined>;
  /** Other faults that make a block fail or have no effect. */
  setupFaults?(): Promise<string[]>;
}

export function change(operation: "add" | "delete" | "replace", type: string, value: string): Change {
  return new Change({ operation, modification: new Attribute({ type, values: value === "" ? [] : [value] }) });
}

/** The same for every spelling of a DN. */
export function dnKey(dn: string): string {
  const unescaped = dn.replace(/(?:\\[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll("\\", ""), "hex")
      .toString()
      .replace(/[ "#+,;<=>\\]/g, "\\$&"),
  );
  return unescaped
    .replace(/\s*([,=+])\s*/g, "$1")
    .trim()
    .toLowerCase();
}
