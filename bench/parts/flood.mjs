import { cycle, load } from "../lib/load.mjs";
import { person } from "../lib/people.mjs";
import { compare, loadOn, median, number } from "../lib/report.mjs";
import { loginRequest, seedLockkeeper, startLockkeeper } from "../targets/lockkeeper.mjs";

export async function flood() {
  // Without the rate limit, as if the flood came from many addresses: each login costs a hash.
  const ours = await startLockkeeper(await seedLockkeeper("SQLite"), { rateLimit: "0" });
  const logins = cycle(
    Array.from({ length: 1000 }, (_, index) =>
      loginRequest(person(index).email, "a wrong guess", 401, "bad-credentials"),
    ),
  );
  const loginRates = [];
  const quiet = loadOn(ours, ours.checks);
  await compare("Session checks during 32 more connections of wrong passwords, on SQLite", {
    Quiet: quiet,
    async Flooded(seconds) {
      const [checks, guesses] = await Promise.all([quiet(seconds), load(ours.port, logins, { seconds })]);
      loginRates.push(guesses.rate);
      return checks;
    },
  });
  console.log(`\nMeanwhile ${number(median(loginRates))} logins a second were answered.`);
}
