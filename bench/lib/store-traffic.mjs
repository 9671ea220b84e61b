// Counts what a server asks of its store, from outside the server.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { scratchFolder } from "./processes.mjs";

/** A simple query, and the execution of a prepared one. */
const QUERIES = [..."QE"].map((type) => type.charCodeAt(0));

/** A round trip begins whenever the client sends something and has had an answer since it last did. */
function countOn(client, server, counts) {
  let [rest, hasAnswer, isStartUp] = [Buffer.alloc(0), true, true];
  server.on("data", () => {
    hasAnswer = true;
  });
  client.on("data", (chunk) => {
    if (hasAnswer) counts.roundTrips++;
    hasAnswer = false;
    // Only the first message has no byte for its type.
    rest = isStartUp ? rest : Buffer.concat([rest, chunk]);
    isStartUp = false;
    for (; rest.length >= 5 && rest.length > rest.readUInt32BE(1); rest = rest.subarray(1 + rest.readUInt32BE(1)))
      if (QUERIES.includes(rest[0])) counts.queries++;
  });
}

async function relayPostgres(databaseUrl) {
  const [url, counts] = [new URL(databaseUrl), { queries: 0, roundTrips: 0 }];
  const port = Number(url.port);
  const relay = createServer({ noDelay: true }, (client) => {
    const server = connect({ port, host: "127.0.0.1", noDelay: true });
    countOn(client, server, counts);
    client.on("error", () => server.destroy()).pipe(server);
    server.on("error", () => client.destroy()).pipe(client);
  });
  await once(relay.listen(0, "127.0.0.1").unref(), "listening");
  url.port = relay.address().port;
  return { settings: { databaseUrl: url.href }, env: {}, read: () => ({ ...counts }) };
}

function watchSqlite() {
  const file = join(scratchFolder(), "statements");
  return {
    settings: {},
    env: { NODE_OPTIONS: `--import=${new URL("./sqlite-counter.mjs", import.meta.url)}`, BENCH_COUNT_FILE: file },
    read: () => ({ queries: Number(readFileSync(file, "utf8")) }),
  };
}

/** Resolves to the `settings` and `env` to start a server with, and to a function that reads the counts so far. */
export const countTraffic = ({ databaseUrl }) => (databaseUrl ? relayPostgres(databaseUrl) : watchSqlite());
