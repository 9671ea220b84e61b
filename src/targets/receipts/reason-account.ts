import type { AccountRow } from "../inventory/account-rows.js";
import { toIdentity, withIdentity } from "../inventory/sighting.js";
import type { Target } from "../target.js";
import type { Reason } from "./reasons.js";

/** The account that a reason is about. Its row may have been erased, or have passed to a stranger at another system. */
export function accountOfReason(target: Target, { row }: Reason, accounts: Map<string, AccountRow>): AccountRow {
  const { account_key, account_id: id, block_key } = row;
  const stored = accounts.get(account_key);
  if (stored?.block_key === block_key) return stored;
  const bare = toIdentity(target, {
    id,
    name: id,
    addresses: [],
    state: "blocked",
    blockAttributes: {},
    attributesToSet: {},
  });
  const account = withIdentity(target, undefined, bare);
  return account.block_key === block_key ? account : { ...account, block_key, name: "", system_id: "" };
}
