// Loaded for an entity's first request, or its first TLS file, since Node's HTTP and TLS modules are slow to load.

import { Buffer } from "node:buffer";
import { Agent, type ClientRequest, type IncomingMessage, request } from "node:http";
import { isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { CeratopsError } from "ceratops";
import { messageOf } from "../../../actors/errors.ts";
import { ServerTls } from "../../../facilities/storage/server_tls.ts";
import { RestFailure } from "../api.ts";
import type { RestProperties } from "../properties.ts";
import type { Outgoing } from "./outgoing.ts";

/** Unused connections, over all servers. A callback's URL can name a new server each time. */
const MOST_IDLE = 256;
/** RFC 9110 §9.2.2. */
const IDEMPOTENT = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS"];

export interface RawResponse {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly bytes: Uint8Array;
}

/** What a request tells the agent that is to connect for it. */
interface Dialling {
  readonly host: string;
  readonly port: number;
  readonly cancel: AbortSignal;
}

/** The connections to servers, under one set of properties. */
export class Transport {
  readonly #plain: Agent;
  readonly #secure: Agent;
  #tls: ServerTls | null = null;
  #retired = false;

  constructor(private readonly properties: RestProperties) {
    [this.#plain, this.#secure] = [this.#agent(), this.#agent()];
    const connect = (to: Dialling, done: (error: Error | null, socket?: Socket) => void): void =>
      void this.#connect(to).then((socket) => done(null, socket), done);
    Object.assign(this.#secure, { createConnection: connect });
    // Reading the host's authorities takes long, and cannot fail.
    if (properties.Truststore !== null || properties.Keystore !== null) this.#tls = tlsOf(properties);
  }

  async exchange(outgoing: Outgoing, signal: AbortSignal): Promise<RawResponse> {
    const sent = this.#send(outgoing, signal);
    const { promise, resolve, reject } = Promise.withResolvers<RawResponse>();
    signal.addEventListener("abort", () => reject(signal.reason));
    sent.on("error", reject).on("response", (message) => void this.#read(message, outgoing).then(resolve, reject));
    // If a reused socket closes with no response, Deno sends the request again, whatever its method, and even
    // if it was destroyed here.
    if (!IDEMPOTENT.includes(outgoing.operation.method)) sent.on("socket", () => sent.reusedSocket = false);
    try {
      return await promise;
    } catch (error) {
      sent.reusedSocket = false;
      sent.destroy();
      throw error;
    }
  }

  /** Closes the unused connections now, and the others after their responses. */
  retire(): void {
    this.#retired = true;
    for (const socket of this.#idle()) socket.destroy();
  }

  #idle(): Socket[] {
    return [this.#plain, this.#secure].flatMap(({ freeSockets }) =>
      Object.values(freeSockets).flatMap((of) => of ?? [])
    );
  }

  #agent(): Agent {
    const { MaxOutgoingConnections, OutgoingIdleTimeout } = this.properties;
    const agent = new Agent({ keepAlive: true, maxSockets: MaxOutgoingConnections, timeout: OutgoingIdleTimeout });
    const keep = agent.keepSocketAlive.bind(agent);
    agent.keepSocketAlive = (socket) => !this.#retired && this.#idle().length < MOST_IDLE && keep(socket);
    return agent;
  }

  /** The socket is handed over only once its certificate has passed, so that nothing is written to it before. */
  #connect({ host, port, cancel }: Dialling): Promise<Socket> {
    return new Promise((resolve, reject) => {
      cancel.throwIfAborted();
      const tls = this.#tls ??= tlsOf(this.properties);
      const socket = connectTls({ ...tls.options, host, port, servername: isIP(host) ? undefined : host });
      const fail = (error: unknown): void => (socket.destroy(), reject(error));
      const abort = (): void => fail(cancel.reason);
      cancel.addEventListener("abort", abort);
      socket.on("error", fail).once("secureConnect", () => {
        cancel.removeEventListener("abort", abort);
        Promise.try(() => tls.objection(socket.getPeerCertificate(true), [host]))
          .then((objection) => objection === undefined ? resolve(socket.setNoDelay()) : fail(objection), fail);
      });
    });
  }

  #send({ operation: { method }, url, content }: Outgoing, cancel: AbortSignal): ClientRequest {
    const secure = url.protocol === "https:";
    const body = Buffer.from(content.body);
    const dialling: Dialling = {
      host: url.hostname.replace(/^\[|\]$/g, ""),
      port: Number(url.port || (secure ? 443 : 80)),
      cancel,
    };
    const headers = {
      "host": url.host,
      "user-agent": "Ceratops",
      ...Object.fromEntries(content.headers),
      ...(body.length > 0 || method.startsWith("P")) && { "content-length": String(body.length) },
    };
    const agent = secure ? this.#secure : this.#plain;
    return request({ ...dialling, method, path: url.pathname + url.search, headers, agent }).end(body);
  }

  async #read(message: IncomingMessage, { operation }: Outgoing): Promise<RawResponse> {
    const limit = this.properties.MaxResponseSize;
    const tooLarge = () => new RestFailure("too-large", `the response is longer than ${limit} bytes`);
    const status = message.statusCode!;
    const hasBody = operation.method !== "HEAD" && status !== 304;
    message.on("error", () => {});
    if (hasBody && Number(message.headers["content-length"]) > limit) throw tooLarge();
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of message) {
      if ((size += chunk.length) > limit) throw tooLarge();
      chunks.push(chunk);
    }
    const headers = Object.entries(message.headers).map(([name, value]) => [name, [value].flat().join(", ")]);
    return { status, headers: Object.fromEntries(headers), bytes: new Uint8Array(Buffer.concat(chunks)) };
  }
}

function tlsOf({ Truststore, Keystore, PrivateKey }: RestProperties): ServerTls {
  const names = { sslrootcert: "Truststore", sslcert: "Keystore", sslkey: PrivateKey ? "PrivateKey" : "Keystore" };
  try {
    const [sslcert, sslkey] = [Keystore ?? undefined, PrivateKey ?? Keystore ?? undefined];
    return new ServerTls({ sslrootcert: Truststore ?? "system", sslcert, sslkey }, true);
  } catch (error) {
    const message = messageOf(error).replace(/ssl(?:rootcert|cert|key)/, (name) => names[name as keyof typeof names]);
    throw new CeratopsError("invalid", message);
  }
}
