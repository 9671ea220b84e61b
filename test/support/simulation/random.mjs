import { uniformInt } from "pure-rand/distribution/uniformInt";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";

export function randomFrom(seed) {
  const generator = xoroshiro128plus(seed);
  // The first numbers of neighbouring seeds are alike.
  generator.jump();
  const upTo = (most) => uniformInt(generator, 0, most);
  return { upTo, chance: (percent) => upTo(99) < percent, pick: (values) => values[upTo(values.length - 1)] };
}
