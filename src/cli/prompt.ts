import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { CommandError, EXIT } from "./failure.js";

/** Asks on the terminal. */
export function ask(question: string, echo: "shown" | "hidden"): Promise<string> {
  if (!process.stdin.isTTY) {
    throw new CommandError(EXIT.usage, "There is no terminal to ask on. Set LOCKKEEPER_EMAIL and LOCKKEEPER_PASSWORD.");
  }
  const output = echo === "shown" ? process.stderr : new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  if (echo === "hidden") process.stderr.write(question);
  return new Promise((resolve, reject) => {
    lines.on("close", () => {
      if (echo === "hidden") process.stderr.write("\n");
      reject(new CommandError(EXIT.failed, "Cancelled."));
    });
    lines.question(question, (answer) => {
      resolve(answer);
      lines.close();
    });
  });
}
