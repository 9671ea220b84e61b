import type { Kind } from "./kind.js";
import type { LdapConnection } from "./ldap/connection.js";
import { change, type Directory } from "./ldap/directory.js";
import { directoryKind } from "./ldap/kind.js";
import { isResult, RESULT } from "./ldap/refusal.js";

const LOCK = "nsAccountLock";

const DIRECTORY_SERVER: Omit<Directory, "mayWrite"> = {
  idAttribute: "nsUniqueId",
  idIsBinary: false,
  loginAttribute: "uid",
  attributes: [LOCK],
  listFilter:
    "(|(objectClass=person)(objectClass=nsPerson)(objectClass=nsAccount)(objectClass=account)(objectClass=posixAccount))",
  writeRight: `the right to write ${LOCK} of this account`,
  stateOf(values): ReturnType<Directory["stateOf"]> {
    const blockAttributes = { [LOCK]: values(LOCK) };
    return values(LOCK).toLowerCase() === "true"
      ? { state: "blocked", blockAttributes, attributesToSet: {} }
      : { state: "open", blockAttributes, attributesToSet: { [LOCK]: "true" } };
  },
  changes(values, blockAttributes) {
    const value = blockAttributes[LOCK] ?? "";
    // A lock that we may not read looks like none. Adding to it fails, so it never becomes ours to undo.
    return [change(values(LOCK) === "" && value !== "" ? "add" : "replace", LOCK, value)];
  },
  refusesLogin: (error) => isResult(error, RESULT.unwillingToPerform) && /inactivated/i.test(error.message),
};

/** Deletes a value that no entry has. The server checks the right first, and then refuses the change. */
async function mayWrite(connection: LdapConnection, dn: string): Promise<boolean | undefined> {
  try {
    await connection.use((client) => client.modify(dn, change("delete", LOCK, "lockkeeper-check")));
    return undefined;
  } catch (error) {
    if (!isResult(error, RESULT.noSuchAttribute, RESULT.insufficientAccess, RESULT.unwillingToPerform)) throw error;
    return error.code === RESULT.unwillingToPerform ? undefined : error.code === RESULT.noSuchAttribute;
  }
}

export const kind: Kind = directoryKind("389 Directory Server", (connection) => ({
  ...DIRECTORY_SERVER,
  mayWrite: (dn) => mayWrite(connection, dn),
}));
