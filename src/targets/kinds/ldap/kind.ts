import { type Filter, FilterParser } from "ldapts";
import type { Fields } from "../fields.js";
import type { Kind, Setup } from "../kind.js";
import { LdapConnection } from "./connection.js";
import { type Directory, dnKey } from "./directory.js";
import { LdapDriver, type LdapSettings } from "./driver.js";

const SERVER_URL = /^ldaps?:\/\/[^/?#]+\/?$/i;
const URL_FORM = "ldaps://host or ldap://host, perhaps with a port";
const ATTRIBUTE = /^[A-Za-z][A-Za-z0-9-]*$/;

function serverUrl(fields: Fields, field: string, text: string): string {
  return fields.parseUrl(field, text, URL_FORM).href.replace(/\/+$/, "");
}

function readFilter(fields: Fields): Filter | undefined {
  const requirement = "an LDAP filter, like (objectClass=inetOrgPerson)";
  const text = fields.text("filter", /\S/, requirement, "").trim();
  try {
    return text === "" ? undefined : FilterParser.parseString(text);
  } catch {
    return fields.refuse("filter", requirement);
  }
}

function readReplicas(drill: Fields): Setup["replicas"] {
  // A drill without a login would prove no more than a receipt does.
  drill.text("password", /./s, "the test account's password");
  const urls = drill.list("replicas", SERVER_URL, `a list of URLs: ${URL_FORM}`);
  return {
    urls: urls.map((url) => serverUrl(drill, "replicas", url)),
    waitSeconds: drill.number("waitSeconds", 0, 600, 30),
  };
}

/** Makes a kind of target from the way in which an LDAP directory blocks an account. */
export function directoryKind(
  title: string,
  describe: (connection: LdapConnection, settings: LdapSettings) => Directory,
): Kind {
  return {
    title,
    hasGlobalIds: true,
    nameKey: dnKey,
    configure(fields, drill): Setup {
      const settings: LdapSettings = {
        url: serverUrl(fields, "url", fields.text("url", SERVER_URL, URL_FORM)),
        ca: fields.authority(),
        bindDn: fields.text("bindDn", /\S/, "the service account's name"),
        // With an empty password, LDAP would log us in as nobody.
        password: fields.text("password", /./s, "the service account's password"),
        bases: fields.oneOrMore("base", /=/, "a DN, like ou=people,dc=example,dc=com"),
        match: fields.oneOrMore("match", ATTRIBUTE, "an attribute, like mail", "mail"),
        filter: readFilter(fields),
      };
      const { url, bases, match, filter } = settings;
      return {
        systemId: [url, ...bases],
        match: match.join(" or ") + (filter ? `, with the filter ${filter}` : ""),
        replicas: drill && readReplicas(drill),
        openDriver(): LdapDriver {
          const connection = new LdapConnection(settings);
          return new LdapDriver(connection, settings, describe(connection, settings));
        },
      };
    },
  };
}
