/** How a reason to keep an account blocked can end, each with what the receipt then says. */
export const ENDINGS = {
  restored: "It is restored.",
  "nothing-to-undo": "There is no block of Lockkeeper's to undo.",
  "blocked-before": "The account was already blocked when the lock reached it, so Lockkeeper leaves it as it is.",
  "other-block":
    "Our block is undone, but the account also has a block, or a part of one, that Lockkeeper did not make.",
  "never-seen-open":
    "The target never said whether the account was open, so Lockkeeper does not open it. Check it there, and restore it by hand.",
  hidden: "The target no longer shows the account, so it must be restored there by hand.",
  "former-system":
    "The block was made at a system that this target no longer names, so it must be undone there by hand.",
  lost: "The blocked account can no longer be found, so our block may still be on it. It was deleted, or moved to where the service account cannot see it.",
  "no-restore": 'This target has "restore": false.',
  "user-deleted": "The user was deleted, so nothing is restored.",
  "kept-for-other-target": "The account stays blocked, because another target blocks it too.",
  "kept-for-other-user": "The account stays blocked, because it is now that of another user who is locked or disabled.",
} as const;

export type Ending = keyof typeof ENDINGS;

/** With these, an account may stay blocked by our doing, and no receipt answers for it any more. */
export const LEAVES_OUR_BLOCK: readonly Ending[] = ["never-seen-open", "hidden", "former-system", "lost", "no-restore"];
