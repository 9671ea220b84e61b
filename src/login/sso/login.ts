import { Fault } from "../../api/faults.js";
import { isEmail } from "../../common/email.js";
import { isInFuture, SECOND } from "../../common/time.js";
import { isGoogle } from "../../config/sso.js";
import type { Reader } from "../../db/database.js";
import { belongsToProvider } from "../../users/link.js";
import { findByEmail, findUsers, updateUser } from "../../users/queries.js";
import type { Site } from "../../users/site.js";
import { addressGivesAccess, type User } from "../../users/user.js";
import { attemptLogin } from "../attempt.js";
import { enter, type Login } from "../enter.js";
import type { Visitor } from "../visitor.js";
import { ssoFailed } from "./failure.js";
import type { Assertion, Challenge, Provider } from "./provider.js";
import { spendOnce } from "./spent.js";

/** One trip to the provider. The browser carries it, encrypted, so that strangers store nothing here. */
export interface Flow extends Challenge {
  finalUrl: string;
  /** Whether the provider was told to ask who the user is. */
  fresh: boolean;
  endsAt: number;
}

/** The provider's session is older than the user's last lock or disable, and they have not yet been sent back for that. */
export class MustLogInThere extends Error {}

/** As the standard has `sub`. It goes into an index, and into XML. */
export function isIdentifier(value: unknown): value is string {
  return typeof value === "string" && /^[ -~]{1,255}$/.test(value);
}

export async function findLinked(reader: Reader, issuer: string, subject: string): Promise<User | undefined> {
  return (await findUsers(reader, "sso_subject = ? AND sso_issuer = ?", [subject, issuer]))[0];
}

/** Google serves every company, and anyone can open a private account there with a company's address. */
export function isFromOurCompany(site: Site, issuer: string, hostedDomain: unknown): boolean {
  return !isGoogle(issuer) || (typeof hostedDomain === "string" && belongsToProvider(site, `@${hostedDomain}`));
}

async function trustedAddressOf(site: Site, assertion: Assertion): Promise<string | undefined> {
  const { email, email_verified } = await assertion.address();
  const usable = typeof email === "string" && isEmail(email) && !/^false$/i.test(String(email_verified));
  return usable && belongsToProvider(site, email) ? email : undefined;
}

async function findLinkable(reader: Reader, issuer: string, address: string | undefined): Promise<User | undefined> {
  const user = address === undefined ? undefined : await findByEmail(reader, address);
  return user?.state === "registered" && user.link?.issuer !== issuer && addressGivesAccess(user) ? user : undefined;
}

/** When the provider last checked who the user is, by our clock. It is 0 where that is unknown. */
function loginTimeOf({ auth_time = 0, iat }: Assertion["claims"], now: number): number {
  // A time that lies well ahead shows a wrong clock there, and proves nothing.
  if (isInFuture(auth_time * SECOND, now)) return 0;
  // A clock that is ahead there must not make an old login look new.
  const ahead = Math.max(0, Math.floor(iat) - Math.ceil(now / SECOND));
  return Math.max(0, Math.min((Math.floor(auth_time) - ahead) * SECOND, now));
}

function whyNotNew({ auth_time }: Assertion["claims"]): string {
  const cause =
    auth_time === undefined
      ? "The ID token has no auth_time, so it cannot show a login after the user's last lock or disable."
      : "The ID token's auth_time is from before the end of the user's last lock or disable, or the provider's clock is wrong.";
  return `${cause} End the user's sessions at the provider, then run: lockkeeper users allow-sso USER`;
}

function noSuchUser(): Fault {
  return new Fault("user-not-found", "The provider knows you, but this site has no account that it can match to you.");
}

/** Takes the provider's callback. Without a flow, it is not one that this browser asked for. */
export function logInBySso(
  site: Site,
  provider: Provider,
  callback: URL,
  flow: Flow | undefined,
  visitor: Visitor,
): Promise<Login> {
  const { issuer } = provider.settings;
  const fail = (cause: unknown): never => {
    throw ssoFailed(visitor.log, cause);
  };
  return attemptLogin(site, "sso", visitor, async (attempt) => {
    if (!flow || site.clock() > flow.endsAt) return fail("This browser started no such login in the last 10 minutes.");
    const assertion = await provider.assertion(callback, flow).catch(fail);
    const { sub: subject, sid, hd } = assertion.claims;
    if (!isIdentifier(subject)) return fail("The ID token's sub is not up to 255 ASCII characters.");
    if (!isFromOurCompany(site, issuer, hd)) throw noSuchUser();
    const address = (await findLinked(site.db, issuer, subject))
      ? undefined
      : await trustedAddressOf(site, assertion).catch(fail);
    const entering = site.db.write(async (tx) => {
      const now = site.clock();
      const linked = await findLinked(tx, issuer, subject);
      const seen = linked ?? (await findLinkable(tx, issuer, address));
      if (!seen) {
        const cause = address
          ? "No registered user has the address, or they are linked already, or it gets no codes, or the directory has given it up, or only a scan has added them."
          : "The address is missing (see LOCKKEEPER_SSO_EMAIL_CLAIM), marked unverified, or outside LOCKKEEPER_SSO_DOMAINS.";
        visitor.log.warn({ subject, cause }, "The provider's user matches nobody");
        throw noSuchUser();
      }
      attempt.userId = seen.id;
      const details = {
        sso_auth_time: loginTimeOf(assertion.claims, now),
        sso_session: isIdentifier(sid) ? sid : null,
      };
      const login = await enter(tx, site, { method: "sso", seen, seenAt: now, details }, visitor);
      if (!(await spendOnce(tx, `state ${flow.state}`, now))) return fail("This callback has been used before.");
      if (linked) return login;
      site.audit.append(tx, { source: "login", actorId: seen.id, time: now }, { type: "user.linked", userId: seen.id });
      return { ...login, user: await updateUser(tx, login.user, { link: { issuer, subject, since: now } }) };
    });
    const login = await entering.catch((error: unknown) => {
      if (!(error instanceof Fault) || error.code !== "fresh-login-required") throw error;
      if (!flow.fresh) throw new MustLogInThere();
      visitor.log.warn(
        { userId: attempt.userId, cause: whyNotNew(assertion.claims) },
        "The provider's login is not new enough",
      );
      throw error;
    });
    if (flow.fresh && assertion.claims.auth_time === undefined)
      visitor.log.warn(
        { userId: attempt.userId },
        "The provider's login has no auth_time, so it cannot count as fresh",
      );
    return login;
  });
}
