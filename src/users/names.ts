import { LIMITS } from "../api/limits.js";
import { truncate } from "../common/text.js";
import type { Profile } from "./user.js";

/** A placeholder for a missing last name, since a User must have one. */
const NO_NAME = "-";

/** For a user who comes without two names: from "Ann Lee" or "Lee, Ann", else from ann.lee@example.com. */
export function guessNames(
  displayName: string | null | undefined,
  email: string,
): Pick<Profile, "firstName" | "lastName"> {
  const shown = displayName?.trim() || email;
  const text = /^\S+@\S+$/.test(shown) ? shown.replace(/[+@].*/, "").replace(/[._]/g, " ") : shown;
  const [before = "", after = ""] = text.split(",");
  const words = before.trim().split(/\s+/);
  const [first, last] = after.trim()
    ? [after, before]
    : [words.slice(0, -1).join(" ") || before, words.length > 1 ? words.at(-1) : ""];
  const fit = (name = ""): string => truncate(name.trim(), LIMITS.name) || NO_NAME;
  return { firstName: fit(first), lastName: fit(last) };
}
