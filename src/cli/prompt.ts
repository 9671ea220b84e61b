import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { CommandError, EXIT } from "./failure.js";

export type Ask = (question: string, echo: "shown" | "hidden") => Promise<string>;

/** Runs work that may ask on the terminal. One reader serves all its questions, so lines pasted together are kept. */
export async function withPrompt<T>(work: (ask: Ask) => Promise<T>): Promise<T> {
  if (!process.stdin.isTTY) {
    return work(async () => {
      throw new CommandError(
        EXIT.usage,
        "There is no terminal to ask on. Set LOCKKEEPER_EMAIL and LOCKKEEPER_PASSWORD.",
      );
    });
  }
  let echoing = false;
  const output = new Writable({
    write(chunk, _encoding, done): void {
      if (echoing) process.stderr.write(chunk);
      done();
    },
  });
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  // While the reader has the terminal, Ctrl-C comes to it and not to the process.
  reader.on("SIGINT", () => {
    reader.close();
    process.kill(process.pid, "SIGINT");
  });
  // What follows a pasted line may be the password.
  reader.on("line", () => {
    echoing = false;
  });
  const lines = reader[Symbol.asyncIterator]();
  const ask: Ask = async (question, echo) => {
    echoing = echo === "shown";
    reader.setPrompt(question);
    process.stderr.write(question);
    const answer = await lines.next();
    if (echo === "hidden" || answer.done) process.stderr.write("\n");
    if (answer.done) throw new CommandError(EXIT.failed, "Cancelled.");
    return answer.value;
  };
  return work(ask).finally(() => reader.close());
}
