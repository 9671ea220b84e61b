import { defineConfig } from "vitest/config";

const project = (name, include, store = "sqlite") => ({
  test: {
    name,
    include,
    provide: { store },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
const onEachStore = ["test/api/*.test.ts", "test/process/*.test.ts"];

export default defineConfig({
  test: {
    globalSetup: "test/support/global-setup.ts",
    // Many tests wait for time-outs, so more workers than cores pay off.
    maxWorkers: 3,
    projects: [
      project("sqlite", onEachStore),
      project("postgres", onEachStore, "postgres"),
      project("single", ["test/single/*.test.ts"]),
      project("e2e", ["test/e2e/*.test.ts"]),
      project("crash", ["test/crash/*.test.ts"]),
      project("package", ["test/package/*.test.ts"]),
    ],
  },
});
