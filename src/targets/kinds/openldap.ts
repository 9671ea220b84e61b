import { randomUUID } from "node:crypto";
import { type BerReader, Control, type SearchOptions } from "ldapts";
import { SECOND } from "../../common/time.js";
import type { BlockAttributes, Kind, RemoteAccount } from "./kind.js";
import type { LdapConnection } from "./ldap/connection.js";
import { change, type Directory, type Inquiry, type LoginStatus, type Values } from "./ldap/directory.js";
import type { LdapSettings } from "./ldap/driver.js";
import { directoryKind } from "./ldap/kind.js";
import { isResult, LdapRefusal, RESULT } from "./ldap/refusal.js";

/** ppolicy's value for a lock by an admin. Any other is a lockout after failed binds, which ends by itself. */
const LOCKED_FOR_GOOD = "000001010000Z";
const LONG_AGO = "20000101000000Z";
const NOBODYS_TIME = "19110203040506Z";

/** Long enough to spare a bulk change one search for each user. */
const POLICY_SEARCH_LASTS = 5 * SECOND;
/** How many accounts a probe asks about, to find one with a password. */
const SAMPLE_SIZE = 5;

const NO_POLICY_VISIBLE =
  "The service account sees no password policy. Without one, OpenLDAP lets a blocked user log in. Load the ppolicy overlay, add a policy, and name it in ppolicy_default.";
const NO_POLICY_APPLIES =
  "No password policy applies to the account, so OpenLDAP ignores the block. Check the ppolicy overlay, its ppolicy_default, and the account's pwdPolicySubentry.";
const STILL_USABLE =
  "OpenLDAP says that the account can still be used. Check its password policy, and the server's clock.";
const NO_COMPARE_RIGHT =
  "The service account lacks the right compare on userPassword, so OpenLDAP does not tell whether a block stops a login. Grant that right.";

/** LDAP's generalized time: the hour at least, then a fraction perhaps, and a zone. */
function isPast(time: string): boolean {
  const [, year, month, day, hour, minute = "00", second = "00", zone] =
    /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(Z|[+-]\d{4})$/.exec(time) ?? [];
  return Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}`) < Date.now();
}

/** Asks ppolicy whether an account can log in. It answers only where a policy applies, and with the right `compare`. */
class AccountUsability extends Control {
  usable: boolean | undefined;

  constructor() {
    super("1.3.6.1.4.1.42.2.27.9.5.8");
  }

  /** The answer is a choice: [0] is "available", and [1] "not available". */
  protected override parseControl(reader: BerReader): void {
    this.usable = reader.peek() !== 0xa1;
  }
}

class OpenLdap implements Directory {
  readonly idAttribute: string = "entryUUID";
  readonly idIsBinary: boolean = false;
  readonly loginAttribute: string = "uid";
  /** The first alone does nothing without `pwdLockout: TRUE`, and a change of password removes it. */
  readonly attributes: string[] = ["pwdAccountLockedTime", "pwdEndTime"];
  readonly listFilter: string =
    "(|(objectClass=person)(objectClass=account)(objectClass=posixAccount)(objectClass=simpleSecurityObject))";
  readonly writeRight: string = "the right to write pwdAccountLockedTime and pwdEndTime of this account";
  private policySearch: { found: Promise<boolean>; at: number } | undefined;
  /** Asked once, since each scan has a driver of its own. */
  private enforcesLockout: Promise<boolean> | undefined;

  constructor(
    private readonly connection: LdapConnection,
    private readonly settings: LdapSettings,
  ) {}

  stateOf(values: Values): ReturnType<Directory["stateOf"]> {
    const blockAttributes = { pwdAccountLockedTime: values("pwdAccountLockedTime"), pwdEndTime: values("pwdEndTime") };
    const attributesToSet = {
      ...(blockAttributes.pwdAccountLockedTime !== LOCKED_FOR_GOOD && { pwdAccountLockedTime: LOCKED_FOR_GOOD }),
      ...(!isPast(blockAttributes.pwdEndTime) && { pwdEndTime: LONG_AGO }),
    };
    const missing = Object.keys(attributesToSet).length;
    return {
      state: missing === 0 ? "blocked" : missing === 1 ? "partly-blocked" : "open",
      blockAttributes,
      attributesToSet,
    };
  }

  changes: Directory["changes"] = (_values, blockAttributes) =>
    Object.entries(blockAttributes).map(([attribute, value]) => change("replace", attribute, value));

  inquire(): Inquiry {
    const control = new AccountUsability();
    const loginStatusOf = async (dn: string, state: RemoteAccount["state"]): Promise<LoginStatus> => {
      if (control.usable) return state === "blocked" ? { warning: STILL_USABLE } : { mayLogIn: true };
      if (control.usable === false) return {};
      const cause = await this.whyNoAnswer(dn);
      if (cause === "no password") return { hasNoPassword: true };
      if (!(await this.seesPolicy())) return { warning: NO_POLICY_VISIBLE };
      return cause === "no policy" ? { warning: NO_POLICY_APPLIES } : {};
    };
    return { control, loginStatusOf };
  }

  /** A list cannot ask about each account, so `pwdAccountLockedTime` alone counts only where every policy enforces it. */
  async stopsLogin({ pwdEndTime = "" }: BlockAttributes): Promise<boolean> {
    if (isPast(pwdEndTime)) return true;
    this.enforcesLockout ??= (async () =>
      (await this.hasEntry("(pwdLockout=TRUE)")) &&
      !(await this.hasEntry("(&(objectClass=pwdPolicy)(!(pwdLockout=TRUE)))")))();
    return this.enforcesLockout;
  }

  /** Deletes a value that no entry has. The server checks the right first, and then refuses the whole change. */
  async mayWrite(dn: string): Promise<boolean | undefined> {
    const changes = this.attributes.map((attribute) => change("delete", attribute, NOBODYS_TIME));
    try {
      await this.connection.use((client) => client.modify(dn, changes));
      return undefined;
    } catch (error) {
      if (!isResult(error, RESULT.noSuchAttribute, RESULT.insufficientAccess)) throw error;
      return error.code === RESULT.noSuchAttribute;
    }
  }

  async setupFaults(): Promise<string[]> {
    const sample = await this.askAboutSample();
    const lacksPolicy = sample !== "answered" && !(await this.seesPolicy());
    return [
      lacksPolicy && NO_POLICY_VISIBLE,
      !lacksPolicy && sample === "no policy" && NO_POLICY_APPLIES.replace("the account,", "some accounts,"),
      sample === "no right" && NO_COMPARE_RIGHT,
    ].filter((fault) => typeof fault === "string");
  }

  async warnings(): Promise<string[]> {
    const faults = await this.setupFaults();
    const mechanisms = await this.connection.rootValues("supportedSASLMechanisms");
    const named = mechanisms.filter((name) => /^[\w-]{1,20}$/.test(name) && name !== "ANONYMOUS").slice(0, 20);
    const sasl = `The server offers SASL logins (${named.join(", ")}). A block stops only simple binds, so turn off those that your users can use.`;
    return named.length > 0 ? [...faults, sasl] : faults;
  }

  /** Never ask where a policy applies: there a wrong password counts as a failed login. */
  private async whyNoAnswer(dn: string): Promise<"no policy" | "no password" | "no right"> {
    try {
      await this.connection.use((client) => client.compare(dn, "userPassword", randomUUID()));
      return "no policy";
    } catch (error) {
      if (!(error instanceof LdapRefusal)) throw error;
      return isResult(error, RESULT.noSuchAttribute) ? "no password" : "no right";
    }
  }

  private async askAboutSample(): Promise<"answered" | "no policy" | "no right" | undefined> {
    const { bases, match } = this.settings;
    for (const dn of await this.names(bases[0] ?? "", { filter: `(${match[0]}=*)`, sizeLimit: SAMPLE_SIZE })) {
      const control = new AccountUsability();
      await this.names(dn, { scope: "base" }, control);
      const result = control.usable === undefined ? await this.whyNoAnswer(dn) : "answered";
      if (result !== "no password") return result;
    }
    return undefined;
  }

  /** We may not read the overlay's own settings, so a policy in the database is the best sign that there is. */
  private seesPolicy(): Promise<boolean> {
    if (!this.policySearch || performance.now() - this.policySearch.at > POLICY_SEARCH_LASTS) {
      this.policySearch = { found: this.hasEntry("(objectClass=pwdPolicy)"), at: performance.now() };
      this.policySearch.found.catch(() => {
        this.policySearch = undefined;
      });
    }
    return this.policySearch.found;
  }

  private async hasEntry(filter: string): Promise<boolean> {
    const suffixes = await this.connection.rootValues("namingContexts");
    for (const base of suffixes.length > 0 ? suffixes : this.settings.bases) {
      if ((await this.names(base, { filter, sizeLimit: 1 })).length > 0) return true;
    }
    return false;
  }

  /** The DNs that a search finds. None if it is refused. */
  private async names(base: string, options: SearchOptions, control?: Control): Promise<string[]> {
    try {
      const result = await this.connection.use((client) =>
        client.search(base, { ...options, attributes: ["1.1"] }, control),
      );
      return result.searchEntries.map(({ dn }) => dn);
    } catch (error) {
      if (error instanceof LdapRefusal) return [];
      throw error;
    }
  }
}

export const kind: Kind = {
  ...directoryKind("OpenLDAP", (connection, settings) => new OpenLdap(connection, settings)),
  hasAddressCards: true,
};
