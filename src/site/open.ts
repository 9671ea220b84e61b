import { AuditLog, type Origin } from "../audit/log.js";
import { OperatorError } from "../common/errors.js";
import type { Clock } from "../common/time.js";
import type { Config } from "../config/config.js";
import { receiverName } from "../config/webhooks.js";
import { Announcing } from "../db/announcing.js";
import type { Database, Role } from "../db/database.js";
import { FORMAT_VERSION, migrate, storedVersion } from "../db/migrate.js";
import { registerFollowers } from "../db/positions.js";
import { SiteSettings } from "../settings/settings.js";
import { recordChanges } from "../targets/changes.js";
import { createUser } from "../users/lifecycle.js";
import { generatePassword, hashPassword } from "../users/passwords/hash.js";
import { setSiteAdmin } from "../users/roles.js";
import type { Site, UserChange } from "../users/site.js";
import { connect, noStore } from "./connect.js";
import { ensureSecret, prepareDataDir, readSecret, secretFile } from "./data-dir.js";
import { readIdentity, secretCheck } from "./identity.js";

export interface FirstAdmin {
  email: string;
  /** Only where it was generated. It must be changed at the first login. */
  password?: string;
}

export function assembleSite(
  db: Database,
  { ssoDomains = [] }: Config,
  tenant: string,
  secret: string,
  clock: Clock,
): Site {
  const audit = new AuditLog(secret);
  const userChanges = new Announcing<UserChange>((tx, changes) => recordChanges(tx, site, changes));
  const site: Site = {
    db,
    tenant,
    secret,
    clock,
    ssoDomains,
    audit,
    settings: new SiteSettings(db, audit),
    userChanges,
  };
  return site;
}

/** Refuses a tenant or secret other than the store's own. */
async function identify(db: Database, config: Config, clock: Clock): Promise<Site> {
  const identity = await readIdentity(db);
  if (!identity) throw noStore(config);
  if (config.tenant !== undefined && config.tenant !== identity.tenant) {
    throw new OperatorError(`LOCKKEEPER_TENANT is ${config.tenant}, but this store's tenant is ${identity.tenant}.`);
  }
  const secret = config.secret ?? readSecret(config.dataDir);
  if (secretCheck(secret) !== identity.secret_check) {
    const origin = config.secret === undefined ? secretFile(config.dataDir) : "LOCKKEEPER_SECRET";
    throw new OperatorError(
      `${origin} differs from the secret that this store was made with. If that is lost, see: lockkeeper admin new-secret --help`,
    );
  }
  return assembleSite(db, config, identity.tenant, secret, clock);
}

/** Makes the tables, the site and its first Site Admin in one commit, unless another node just has. */
async function found(db: Database, config: Config, clock: Clock): Promise<FirstAdmin | undefined> {
  const site = assembleSite(db, config, config.tenant ?? "local", config.secret ?? ensureSecret(config.dataDir), clock);
  const generated = config.adminPassword === undefined;
  const password = config.adminPassword ?? generatePassword();
  const email = config.adminEmail;
  const passwordHash = await hashPassword(password);
  return db.write(async (tx) => {
    await migrate(tx);
    if (await readIdentity(tx)) return undefined;
    await tx.insertRows("site", [
      { tenant: site.tenant, secret_check: secretCheck(site.secret), user_count: 0, anonymous_requests: 0 },
    ]);
    // Before the first event, so that receivers hear of the first admin too.
    await registerFollowers(tx, (config.webhooks ?? []).map(receiverName));
    const origin: Origin = { source: "system", time: clock() };
    const draft = { email, firstName: "Site", lastName: "Admin", passwordHash, mustChangePassword: generated };
    await setSiteAdmin(tx, site, origin, await createUser(tx, site, origin, draft), true);
    return generated ? { email, password } : { email };
  });
}

/** Makes the store, or brings it to today's format. Resolves to the first Site Admin if this call made one. */
export async function prepareStore(config: Config, clock: Clock): Promise<FirstAdmin | undefined> {
  if (config.databaseUrl === undefined) prepareDataDir(config.dataDir);
  const db = await connect(config, "command");
  try {
    const version = await storedVersion(db);
    if (version === 0) return await found(db, config, clock);
    if (version < FORMAT_VERSION) {
      await identify(db, config, clock);
      await db.write(migrate);
    }
    return undefined;
  } finally {
    await db.close();
  }
}

/** Opens a store that exists and has today's format. It never makes or migrates one. */
export async function openSite(config: Config, role: Role, clock: Clock = Date.now): Promise<Site> {
  const db = await connect(config, role);
  try {
    const version = await storedVersion(db);
    if (version === 0) throw noStore(config);
    if (version < FORMAT_VERSION) {
      throw new OperatorError("The store has an older format. Back it up, then start this version's server once.");
    }
    return await identify(db, config, clock);
  } catch (error) {
    await db.close();
    throw error;
  }
}

export async function withSite<T>(config: Config, role: Role, work: (site: Site) => Promise<T>): Promise<T> {
  const site = await openSite(config, role);
  try {
    return await work(site);
  } finally {
    await site.db.close();
  }
}
