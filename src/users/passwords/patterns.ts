import { LIMITS } from "../../api/limits.js";

/** For each key, the characters on the keys around it. */
export type Keyboard = Readonly<Record<string, readonly (string | null)[]>>;

/** A password that is made of at most this many repeats or runs is among a guesser's first tries. */
const MOST_RUNS = 3;

/** The shortest text that gives this one when it is repeated, such as `abc` for `abcabca`. */
export function repeatedPart(text: string): string {
  for (let length = 1; length <= text.length / 2; length++) {
    if (text.startsWith(text.slice(length))) return text.slice(0, length);
  }
  return text;
}

/** Counts the characters that do not follow from those before them. Each starts a new run. */
function countRuns(text: string, keyboard: Keyboard): number {
  const characters = [...text];
  const step = (index: number): number =>
    (characters[index]?.codePointAt(0) ?? Number.NaN) - (characters[index - 1]?.codePointAt(0) ?? Number.NaN);
  return characters.filter((character, index) => {
    const previous = characters[index - 1];
    if (previous === undefined) return true;
    const follows =
      Math.abs(step(index)) <= 1 ||
      step(index) === step(index - 1) ||
      keyboard[previous]?.some((keys) => keys?.includes(character)) ||
      characters.slice(0, index).join("").includes(`${previous}${character}`);
    return !follows;
  }).length;
}

/** Whether a text is a short part repeated, or a few runs along the alphabet, the digits or a keyboard. */
export function isPattern(text: string, keyboards: readonly Keyboard[]): boolean {
  const part = repeatedPart(text);
  if (part !== text && part.length < LIMITS.passwordMin) return true;
  return keyboards.some((keyboard) => countRuns(part, keyboard) <= MOST_RUNS);
}
