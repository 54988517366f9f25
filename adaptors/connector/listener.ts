import { setTimeout } from "node:timers/promises";
import { CeratopsError } from "ceratops";
import { messageOf } from "../../actors/errors.ts";
import { readServerIdentity } from "../../facilities/certificates/pem_files.ts";
import type { Context } from "./context.ts";
import { type ConnectorProperties, nodePorts } from "./properties.ts";

/** Milliseconds that a response gets to leave before its connection is closed. */
const FLUSH = 50;

type Serve = (request: Request, path: string) => Promise<Response>;

interface Place {
  readonly hostname: string;
  readonly port: number;
  readonly cert?: string;
  readonly key?: string;
}

/** Where an entity takes requests: on a port of its own, or under its name on the one port that a host allows. */
export class Listener {
  #place: Place | null = null;
  #stop: (() => void | Promise<void>) | null = null;
  #closed: void | Promise<void> = undefined;

  constructor(private readonly context: Context, private readonly serve: Serve) {}

  /** Null on a shared port, where clients reach all nodes by one URL. */
  get url(): string | null {
    if (this.#place === null) return null;
    const { hostname, port, cert } = this.#place;
    const host = ["0.0.0.0", "::"].includes(hostname) ? this.context.uses.node?.hostName ?? "localhost" : hostname;
    return `${cert === undefined ? "http" : "https"}://${host.includes(":") ? `[${host}]` : host}:${port}`;
  }

  /** Listens as the properties say. If it cannot, it throws, and listens as it did before. */
  async open(properties: ConnectorProperties): Promise<void> {
    const { entity, uses: { port: shared } } = this.context;
    if (shared !== null) {
      const serve = (request: Request) => this.serve(request, new URL(request.url).pathname.slice(entity.length + 1));
      this.#stop ??= shared.mount(`/${entity}`, serve);
      return;
    }
    const [former, place] = [this.#place, await this.#placeOf(properties)];
    if (JSON.stringify(place) === JSON.stringify(former)) return;
    this.close();
    await this.#closed;
    try {
      this.#listen(place);
    } catch (error) {
      if (former !== null) this.#listenAgain(former);
      throw error;
    }
  }

  async #placeOf(properties: ConnectorProperties): Promise<Place> {
    const { Host: hostname, Port, TlsCertificate, TlsKey } = properties;
    const port = nodePorts(properties).get(this.context.cluster?.nodeId ?? 0) ?? Port;
    if (TlsCertificate === null) return { hostname, port };
    const { cert, key } = await readServerIdentity({ certificate: TlsCertificate, key: TlsKey! });
    return { hostname, port, cert, key };
  }

  #listenAgain(place: Place): void {
    try {
      this.#listen(place);
    } catch (error) {
      this.context.crash(error);
    }
  }

  #listen(place: Place): void {
    const abort = new AbortController();
    const serve = (request: Request) => this.serve(request, new URL(request.url).pathname);
    try {
      const server = Deno.serve({ ...place, signal: abort.signal, onListen() {} }, serve);
      this.#place = place;
      this.#stop = async () => {
        await setTimeout(FLUSH);
        abort.abort();
        await server.finished;
      };
    } catch (cause) {
      const reason = cause instanceof Deno.errors.AddrInUse ? "it is in use" : messageOf(cause);
      const message =
        `Cannot listen on ${place.hostname} port ${place.port}: ${reason}. Change Host, Port or NodePorts`;
      throw new CeratopsError("conflict", message, { cause });
    }
  }

  /** A request that is cut off is one that its client sends again. */
  close(): void {
    if (this.#stop !== null) this.#closed = this.#stop();
    this.#stop = this.#place = null;
  }
}
