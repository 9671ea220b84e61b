import type { Kind } from "./kind.js";
import type { LdapConnection } from "./ldap/connection.js";
import { change, type Directory, type Values } from "./ldap/directory.js";
import { directoryKind } from "./ldap/kind.js";

const CONTROL = "userAccountControl";
const DISABLED_BIT = 2;

function control(values: Values): number {
  if (!/^-?\d+$/.test(values(CONTROL))) throw new Error(`The service account cannot read ${CONTROL}.`);
  return Number(values(CONTROL));
}

const ACTIVE_DIRECTORY: Omit<Directory, "mayWrite"> = {
  idAttribute: "objectGUID",
  idIsBinary: true,
  loginAttribute: "sAMAccountName",
  attributes: [CONTROL, "userPrincipalName"],
  // A contact or a group can have the same address, and nobody logs in as one.
  objectClass: "user",
  // Computers and the accounts of trusts have the class "user" too.
  listFilter: "(sAMAccountType=805306368)",
  writeRight: `the right to write ${CONTROL} of this account. Members of protected groups, such as Domain Admins, do not inherit it`,
  stateOf(values): ReturnType<Directory["stateOf"]> {
    return (control(values) & DISABLED_BIT) === 0
      ? { state: "open", blockAttributes: { disabled: "false" }, attributesToSet: { disabled: "true" } }
      : { state: "blocked", blockAttributes: { disabled: "true" }, attributesToSet: {} };
  },
  changes(values, blockAttributes) {
    const next = blockAttributes.disabled === "true" ? control(values) | DISABLED_BIT : control(values) & ~DISABLED_BIT;
    // Unlike a replace, this fails if someone has changed another bit since we read it.
    return [change("delete", CONTROL, values(CONTROL)), change("add", CONTROL, String(next))];
  },
};

/** The server itself lists the attributes that the caller may write. */
async function mayWrite(connection: LdapConnection, dn: string): Promise<boolean> {
  const attribute = "allowedAttributesEffective";
  const { searchEntries } = await connection.use((client) =>
    client.search(dn, { scope: "base", attributes: [attribute] }),
  );
  return [searchEntries[0]?.[attribute]].flat().includes(CONTROL);
}

export const kind: Kind = directoryKind("Active Directory", (connection) => ({
  ...ACTIVE_DIRECTORY,
  mayWrite: (dn) => mayWrite(connection, dn),
}));
