import { Client, type ClientOptions, PagedResultsControl, SearchRequest, type SearchResponse } from "ldapts";
import { Framer } from "./framing.js";

/** The private parts of ldapts that we replace. That is why package.json names one exact version of it. */
interface Internals {
  messageParser: { read(data: Buffer, pending: Map<string, unknown>): void };
  _send(request: { controls?: unknown[] }): Promise<SearchResponse | undefined>;
}

function pagingOf({ controls = [] }: { controls?: unknown[] }): PagedResultsControl["value"] {
  return controls.find((control) => control instanceof PagedResultsControl)?.value;
}

function checkAnswers({ messageParser }: Internals, onFault: (error: Error) => void): void {
  const [read, framer] = [messageParser.read.bind(messageParser), new Framer()];
  messageParser.read = (data, pending) => {
    try {
      for (const { id, message } of framer.take(data)) {
        // The library would drop it, and an account with it.
        if (!pending.has(String(id))) throw new Error("The target has sent an answer that nobody asked for.");
        read(message, pending);
      }
    } catch (error) {
      onFault(error instanceof Error ? error : new Error(String(error)));
    }
  };
}

function completeSearches(client: Internals): void {
  const send = client._send.bind(client);
  client._send = async (request) => {
    // The library turns each request into JSON for a debug log, even when that is off.
    Object.assign(request, { toJSON: () => "" });
    if (!(request instanceof SearchRequest)) return send(request);
    // An application may log people in through an alias, and the library has no way to ask for that.
    request.derefAliases = "always";
    for (;;) {
      const response = await send(request);
      const [asked, cookie] = [pagingOf(request), response && pagingOf(response)?.cookie];
      // The library takes an empty page for the last one, though its cookie says that more follow.
      const isEmpty = response?.status === 0 && response.searchEntries.length + response.searchReferences.length === 0;
      if (!asked || !isEmpty || !cookie?.length) return response;
      asked.cookie = cookie;
    }
  };
}

/** An ldapts client that survives a malformed answer, follows aliases, and reads on after an empty page. */
export function guardedClient(options: ClientOptions, onFault: (error: Error) => void): Client {
  const client = new Client(options);
  const internals = client as unknown as Internals;
  checkAnswers(internals, onFault);
  completeSearches(internals);
  return client;
}
