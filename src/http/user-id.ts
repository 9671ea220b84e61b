import { singleLine, truncate } from "../common/text.js";
import { parseUserId } from "../users/identity.js";

/** A UserID as it is stored. A malformed one stays, harmless, to be not found at its turn among the checks. */
export function readUserId(text: string, tenant: string): string {
  return parseUserId(text, tenant) ?? truncate(singleLine(text), 200);
}
