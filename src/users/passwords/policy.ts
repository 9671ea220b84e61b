import { invalid } from "../../api/faults.js";
import { ON } from "../../api/settings.js";
import { emailKey } from "../../common/email.js";
import { foldCase } from "../../common/text.js";
import type { Site } from "../site.js";
import type { UserDraft } from "../user.js";
import { verifyPassword } from "./hash.js";
import { isPattern, type Keyboard, repeatedPart } from "./patterns.js";
import type { Asker } from "./queue.js";

/** `field` names the password in the message. */
export function refuseAddressAsPassword(field: string, password: string, email: string): void {
  if (emailKey(password) === emailKey(email)) throw invalid(`${field} must not be the e-mail address.`);
}

function withoutCaseAndSpaces(text: string): string {
  return foldCase(text).replace(/\s/g, "");
}

/** Without letter case, spaces or the digits and signs after its last letter. */
function stemOf(text: string): string {
  return withoutCaseAndSpaces(text).replace(/(?<=\p{L})[\d\p{P}\p{S}]+$/u, "");
}

/** Any shorter stem would count as a pattern, however good the digits and signs after it are. */
const SHORTEST_PATTERN = 6;

let guesses: Promise<{ stems: Set<string>; keyboards: Keyboard[] }> | undefined;

async function isCommon(password: string): Promise<boolean> {
  // The list is large, so it is loaded only if `RefuseCommonPasswords` is on.
  guesses ??= import("@zxcvbn-ts/language-common").then(({ dictionary, adjacencyGraphs: graphs }) => ({
    stems: new Set(dictionary["passwords-common"].map(stemOf)),
    keyboards: [graphs.qwerty, graphs.qwertz, graphs.azerty],
  }));
  const { stems, keyboards } = await guesses;
  const [whole, stem] = [withoutCaseAndSpaces(password), stemOf(password)];
  if ([stem, stemOf(repeatedPart(whole)), repeatedPart(stem)].some((word) => stems.has(word))) return true;
  // The list leaves out repeats and runs, since its own library finds those by rule.
  return isPattern(whole, keyboards) || (stem.length >= SHORTEST_PATTERN && isPattern(stem, keyboards));
}

function isAName(password: string, tenant: string, owner: UserDraft): boolean {
  const { firstName, lastName, userName = "", profileName = "", email } = owner;
  const names = [
    "Lockkeeper",
    tenant,
    firstName,
    lastName,
    firstName + lastName,
    userName,
    profileName,
    email.split("@")[0] ?? "",
  ];
  return names.some((name) => stemOf(name) === stemOf(password));
}

/** Refuses a new password that someone else may know or guess. It hashes, so it stays outside a transaction. */
export async function requireSafePassword(
  site: Site,
  field: string,
  password: string,
  owner: UserDraft,
  asker?: Asker,
): Promise<void> {
  refuseAddressAsPassword(field, password, owner.email);
  if ((await site.settings.current()).securitysettings.RefuseCommonPasswords === ON) {
    if (isAName(password, site.tenant, owner)) throw invalid(`${field} must not be the name of the user or the site.`);
    if (await isCommon(password)) throw invalid(`${field} is too common. A few unrelated words make a good one.`);
  }
  for (const hash of owner.revokedHashes ?? []) {
    if ((await verifyPassword(hash, password, asker)) === "wrong") continue;
    throw invalid(`${field} was revoked, since it may be stolen. Choose another.`);
  }
}
