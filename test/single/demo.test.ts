import { expect, test } from "vitest";
import { launch, MAIN } from "../support/process.js";

const SAMPLE_USER = {
  UserID: "f57dd9cc-2608-456e-9dfa-300c85224a73.acmepaymentscorp",
  UserName: "PhilipPirrip",
  FirstName: "Philip",
  LastName: "Pirrip",
  AuthIdentifier: "",
  Visibility: "0",
  Email: "ppirrip@acmepaymentscorp.com",
  Title: "",
  Industry: "",
  Favorites: "",
  HasPicture: false,
  State: "registered",
  Domain: "Local Domain",
  LastLoginDate: expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/),
  Disabled: false,
  ProfileName: "PhilipPirrip",
  ForcePasswordChangeOnLogin: false,
  Locked: true,
};

test("the demo gives Akana's sample answer to its sample request, and its curl lines work", async () => {
  // A real site's settings must not reach the demo.
  const env = { LOCKKEEPER_DATABASE_URL: "nonsense" };
  const demo = launch([process.execPath, MAIN, "demo", "--port", "0"], { env, killSignal: "SIGTERM" });
  await demo.printed(/Ctrl-C/);
  expect(demo.stdout).toMatch(/his profile: 200 OK.*refused: 401 login-required/s);
  expect(Object.entries(JSON.parse(/200 OK\n( +\{.*?\})/s.exec(demo.stdout)[1]))).toEqual(Object.entries(SAMPLE_USER));
  const pasted = await launch(["sh", "-e"], { input: demo.stdout.match(/^curl .*$/gm).join("\n") }).ended;
  expect(
    pasted.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { loginState: "login.complete" },
    { ...SAMPLE_USER, Locked: false },
    {
      Events: [
        { Type: "user.unlocked" },
        { Comments: "Locking user account because account was compromised" },
        { Source: "system" },
      ],
    },
  ]);
  expect((await demo.stop("SIGINT")).code).toBe(0);
});
