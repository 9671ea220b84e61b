import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { type Client, ResultCodeError } from "ldapts";
import { SECOND } from "../../../common/time.js";
import { isLoopback } from "../../../config/values.js";
import { connectionFailure, MAX_BYTES, Refused, TIMEOUT_SECONDS } from "../errors.js";
import { guardedClient } from "./client.js";
import { LdapRefusal, toRefusal } from "./refusal.js";

/** A firewall may forget an idle connection without telling either end. */
const IDLE = 30 * SECOND;

export interface LdapLogin {
  url: string;
  ca: string | undefined;
  bindDn: string;
  password: string;
}

/** One connection, from its bind to its end. Left alone, the library would connect anew without TLS or a login. */
class Link {
  /** Why it ended. */
  failure: Error | undefined;
  readonly client: Client;
  readonly ready: Promise<void>;
  private readonly sockets: net.Socket[] = [];
  private readonly waiting = new Set<(failure: Error) => void>();
  private bytesSinceAnswer = 0;

  constructor(private readonly login: LdapLogin) {
    const onlyOnce = (): net.Socket => {
      const socket = this.sockets.at(-1);
      if (!socket || this.failure) throw this.failure;
      return socket;
    };
    // The socket is ours, and has TLS already where the URL asks for it.
    const options = {
      url: login.url.replace(/^ldaps/, "ldap"),
      createConnection: onlyOnce,
      createSecureConnection: ((options: tls.ConnectionOptions) =>
        this.watch(tls.connect(options))) as typeof tls.connect,
    };
    this.client = guardedClient(options, (fault) => this.end(fault));
    this.ready = this.attempt(() => this.logIn());
    this.ready.catch((error: Error) => this.end(error));
  }

  /** The library's own limits miss a TLS handshake that hangs, and an answer without end. */
  attempt<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const late = (): void => this.end(new Error(`The target did not answer within ${TIMEOUT_SECONDS} s.`));
      const timer = setTimeout(late, TIMEOUT_SECONDS * SECOND);
      const settle =
        <Value>(how: (value: Value) => void) =>
        (value: Value) => {
          clearTimeout(timer);
          this.waiting.delete(fail);
          this.bytesSinceAnswer = 0;
          how(value);
        };
      const fail = settle<Error>(reject);
      this.waiting.add(fail);
      this.gatherWrites();
      work().then(settle(resolve), (error: unknown) => fail(this.explain(error)));
    });
  }

  end(failure: Error): void {
    this.failure ??= failure;
    for (const fail of this.waiting) fail(this.failure);
    for (const socket of this.sockets) socket.destroy();
  }

  /** The requests of one turn leave in one packet. */
  private gatherWrites(): void {
    const socket = this.sockets.at(-1);
    if (!socket || socket.writableCorked > 0 || this.waiting.size < 2) return;
    socket.cork();
    process.nextTick(() => socket.uncork());
  }

  private watch<Socket extends net.Socket>(socket: Socket): Socket {
    this.sockets.push(socket);
    socket.setNoDelay().setTimeout(IDLE, () => this.end(new Error("The connection was idle.")));
    socket.on("error", (error) => this.end(connectionFailure(error)));
    socket.on("close", () => this.end(new Error("The target closed the connection.")));
    socket.on("data", (chunk: Buffer) => {
      this.bytesSinceAnswer += chunk.length;
      if (this.bytesSinceAnswer > MAX_BYTES) this.end(new Error("The target's answer is too large."));
    });
    return socket;
  }

  private async logIn(): Promise<void> {
    const { ca, bindDn, password } = this.login;
    const url = new URL(this.login.url);
    const host = url.hostname.replace(/^\[|\]$/g, "");
    const secure = { host, ca, servername: net.isIP(host) ? undefined : host };
    if (url.protocol === "ldaps:") {
      await once(this.watch(tls.connect({ ...secure, port: Number(url.port || 636) })), "secureConnect");
    } else {
      await once(this.watch(net.connect(Number(url.port || 389), host)), "connect");
      await this.client.startTLS(secure).catch((error: unknown) => {
        if (!(error instanceof ResultCodeError)) throw error;
        if (!isLoopback(url) || ca !== undefined) throw new Refused("The target does not offer StartTLS.");
      });
    }
    await this.client.bind(bindDn, password);
  }

  private explain(error: unknown): Error {
    if (error instanceof Refused) return error;
    return error instanceof ResultCodeError ? toRefusal(error, this.login.password) : connectionFailure(error);
  }
}

export class LdapConnection {
  private link: Link | undefined;
  private closed = false;

  constructor(private readonly login: LdapLogin) {}

  /** Connects and binds if need be, and runs one operation. */
  async use<T>(operation: (client: Client) => Promise<T>): Promise<T> {
    if (this.closed) throw new Refused("The connection is closed.");
    if (!this.link || this.link.failure) this.link = new Link(this.login);
    const { link } = this;
    await link.ready;
    return link.attempt(() => operation(link.client));
  }

  /** What the server says of itself. Nothing if it refuses. */
  async rootValues(attribute: string): Promise<string[]> {
    try {
      const { searchEntries } = await this.use((client) =>
        client.search("", { scope: "base", attributes: [attribute] }),
      );
      return [searchEntries[0]?.[attribute] ?? []].flat().map(String);
    } catch (error) {
      if (error instanceof LdapRefusal) return [];
      throw error;
    }
  }

  close(): void {
    this.closed = true;
    this.link?.end(new Error("The connection is closed."));
  }
}
