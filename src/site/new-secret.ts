import { randomBytes } from "node:crypto";
import { readHead } from "../audit/chain.js";
import { type FormerSecret, readFormerSecrets, storeFormerSecrets } from "../audit/former-secrets.js";
import type { Origin } from "../audit/log.js";
import { fingerprintOf } from "../audit/verify.js";
import { OperatorError } from "../common/errors.js";
import type { Config } from "../config/config.js";
import type { Transaction } from "../db/database.js";
import { migrate, storedVersion } from "../db/migrate.js";
import { resealFactors } from "../login/second-factor/codes.js";
import { requireUser } from "../users/queries.js";
import { removeSecondFactor } from "../users/second-factor.js";
import type { Site } from "../users/site.js";
import { connect, noStore } from "./connect.js";
import { secretFile } from "./data-dir.js";
import { readIdentity, secretCheck } from "./identity.js";
import { assembleSite } from "./open.js";
import { draftFile, installDraft, readIfPresent, writeDraft } from "./secret-files.js";

export interface NewSecretRequest {
  /** The present secret is gone. */
  lost: boolean;
  /** Made at random unless given. */
  secret?: string;
}

export interface Replacement {
  /** The file that holds the new secret, unless it is given in a variable. */
  file?: string;
  /** The file that now holds the old one. */
  oldFile?: string;
  removedFactors: number;
}

async function removeAllFactors(tx: Transaction, site: Site, origin: Origin): Promise<number> {
  const owners = await tx.all<{ user_id: string }>("SELECT user_id FROM second_factors WHERE secret IS NOT NULL");
  for (const { user_id } of owners) await removeSecondFactor(tx, site, origin, await requireUser(tx, user_id));
  await tx.run("DELETE FROM second_factors");
  return owners.length;
}

/** `site` has the new secret already. Resolves to the number of second factors that had to be removed. */
async function switchSecret(tx: Transaction, site: Site, oldSecret: string | undefined): Promise<number> {
  // A server cannot bring a store up to date without the secret, so this must.
  await migrate(tx);
  const { sequence: lastSequence } = await readHead(tx);
  const former: FormerSecret[] =
    oldSecret === undefined
      ? [{ lastSequence, fingerprint: await fingerprintOf(tx, lastSequence) }]
      : [...(await readFormerSecrets(tx, oldSecret)), { lastSequence, secret: oldSecret }];
  if (former.some(({ secret }) => secret === site.secret))
    throw new OperatorError("This site has used LOCKKEEPER_NEW_SECRET before. Make another: openssl rand -hex 32");
  await storeFormerSecrets(tx, site.secret, former);
  await tx.run("UPDATE site SET secret_check = ?", [secretCheck(site.secret)]);
  const origin: Origin = { source: "cli", time: site.clock() };
  site.audit.append(tx, origin, { type: "site.secret.changed", after: { Lost: oldSecret === undefined } });
  if (oldSecret === undefined) return removeAllFactors(tx, site, origin);
  await resealFactors(tx, oldSecret, site.secret);
  return 0;
}

function refuseWrongClaim(lost: boolean, secretFits: boolean): void {
  if (lost && secretFits) {
    throw new OperatorError(
      "The present secret opens this store. Run this without --lost, which keeps second factors.",
    );
  }
  if (!lost && !secretFits) {
    throw new OperatorError(
      "The present secret is missing, or is not this store's. If it is gone for good, add --lost.",
    );
  }
}

/** Replaces the secret of a site whose servers are all stopped. */
export async function replaceSecret(config: Config, request: NewSecretRequest): Promise<Replacement> {
  const { dataDir } = config;
  const db = await connect(config, "alone");
  try {
    const identity = (await storedVersion(db)) > 0 && (await readIdentity(db));
    if (!identity) throw noStore(config);
    const fits = (secret: string | undefined): boolean =>
      secret !== undefined && secretCheck(secret) === identity.secret_check;
    const inFile = config.secret === undefined ? readIfPresent(secretFile(dataDir)) : undefined;
    const usesFile = config.secret === undefined && (inFile !== undefined || request.secret === undefined);
    const finish = (removedFactors: number): Replacement =>
      usesFile ? { oldFile: installDraft(dataDir), file: secretFile(dataDir), removedFactors } : { removedFactors };
    // An earlier run was cut off between the store's commit and the renaming of the file.
    if (usesFile && fits(readIfPresent(draftFile(dataDir)))) return finish(0);
    if (!usesFile && request.secret === undefined) {
      throw new OperatorError("Set LOCKKEEPER_NEW_SECRET to the new secret, such as one from: openssl rand -hex 32");
    }
    if (fits(request.secret)) throw new OperatorError("LOCKKEEPER_NEW_SECRET is this store's secret already.");
    const oldSecret = config.secret ?? inFile;
    refuseWrongClaim(request.lost, fits(oldSecret));
    // The file's reader drops white space at both ends.
    const secret = (usesFile ? request.secret?.trim() : request.secret) ?? randomBytes(32).toString("hex");
    if (usesFile) writeDraft(dataDir, secret);
    const site = assembleSite(db, config, identity.tenant, secret, Date.now);
    return finish(await db.write((tx) => switchSecret(tx, site, request.lost ? undefined : oldSecret)));
  } finally {
    await db.close();
  }
}
