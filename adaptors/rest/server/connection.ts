import { Buffer } from "node:buffer";
import type { AdaptorContext, AdaptorTimer } from "ceratops";
import type { RestProperties } from "../properties.ts";
import { type Arrival, errorReply, NO_BODY, Refusal, type Reply } from "./arrival.ts";
import { BodyReader } from "./body_reader.ts";
import { RequestHead } from "./request_head.ts";
import { ResponseBytes } from "./response_bytes.ts";

/** Bytes in a request line with its headers. */
const LONGEST_HEAD = 16_384;
/** Milliseconds for which input is still taken after the last response. Closing on unread input would lose that. */
const LINGER = 2000;
const RESOLVED = Promise.resolve();
const CONTINUE = Buffer.from("HTTP/1.1 100 Continue\r\n\r\n");

/** What connections work for. */
export interface ConnectionOwner {
  readonly context: Pick<AdaptorContext, "createTimer" | "now">;
  readonly properties: RestProperties;
  receive(arrival: Arrival): void;
  /** For the statistics: a response to a request that was not passed on. */
  count(reply: Reply): void;
}

class WireArrival implements Arrival {
  readonly method: string;
  readonly target: string;
  readonly address: string;

  constructor(private readonly connection: Connection, private readonly head: RequestHead, readonly body: Uint8Array) {
    this.method = head.method;
    this.target = head.target;
    this.address = connection.address;
  }

  header(name: string): string | null {
    return this.head.header(name);
  }

  reply(reply: Reply): void {
    this.connection.send(reply);
  }
}

/**
 * A client's connection. It has one request at a time, and reads no more until that one's response has left.
 *
 * `Deno.serve` shows no connections, and so can neither limit them nor close one that is slow or idle.
 */
export class Connection {
  static readonly #unwritten: Connection[] = [];
  readonly address: string;
  state: "idle" | "reading" | "serving" | "writing" | "lingering" | "closed" = "idle";
  /** Whether the next response is its last. */
  closes = false;
  readonly #input = Buffer.allocUnsafe(LONGEST_HEAD);
  #filled = 0;
  #head: RequestHead | null = null;
  #body: BodyReader | null = null;
  readonly #responses = new ResponseBytes();
  #output = NO_BODY;
  #reading = false;
  readonly #timer: AdaptorTimer;

  constructor(
    private readonly owner: ConnectionOwner,
    private readonly socket: Deno.Conn<Deno.NetAddr>,
    private readonly onClose: (connection: Connection) => void,
  ) {
    this.address = socket.remoteAddr.hostname;
    this.#timer = owner.context.createTimer(() => this.#expire());
  }

  start(): void {
    this.#timer.start(this.owner.properties.ReadTimeout);
    this.#read();
  }

  send(reply: Reply): void {
    if (this.state === "closed") return;
    const { context, properties } = this.owner;
    this.closes ||= !this.#head?.persistent;
    this.#output = this.#responses.of(reply, context.now(), this.#head?.method === "HEAD", this.closes);
    this.#head = this.#body = null;
    this.state = "writing";
    this.#timer.start(properties.IdleTimeout);
    if (Connection.#unwritten.push(this) === 1) void RESOLVED.then(Connection.#flush);
  }

  /** A write wakes a client that is waiting, which costs as much as the write. Writes in a burst wake it less often. */
  static #flush(): void {
    for (const connection of Connection.#unwritten.splice(0)) {
      if (connection.state === "writing") connection.#write();
    }
  }

  #write(): void {
    this.socket.write(this.#output).then(this.#written, this.close);
  }

  refuse({ status, message }: Refusal): void {
    const reply = errorReply(status, message);
    this.closes = true;
    this.owner.count(reply);
    this.send(reply);
  }

  readonly close = (): void => {
    if (this.state === "closed") return;
    this.state = "closed";
    this.#timer.stop();
    this.socket.close();
    this.onClose(this);
  };

  #expire(): void {
    if (this.state === "serving") return;
    if (this.state !== "reading") return this.close();
    this.refuse(new Refusal(408, `The request did not come within ${this.owner.properties.ReadTimeout} ms`));
  }

  #read(): void {
    if (this.#reading || this.state === "closed") return;
    this.#reading = true;
    this.socket.read(this.#filled === 0 ? this.#input : this.#input.subarray(this.#filled))
      .then(this.#received, this.close);
  }

  readonly #received = (count: number | null): void => {
    this.#reading = false;
    if (this.state === "writing" || this.state === "closed") return;
    if (count === null) return this.close();
    if (this.state === "lingering") return this.#read();
    this.#filled += count;
    this.#advance();
  };

  #advance(): void {
    let body: Uint8Array | null;
    try {
      body = this.#parse();
    } catch (error) {
      if (error instanceof Refusal) return this.refuse(error);
      this.close();
      throw error;
    }
    if (body !== null) {
      this.state = "serving";
      return this.owner.receive(new WireArrival(this, this.#head!, body));
    }
    if (this.state === "idle") this.#timer.start(this.owner.properties.ReadTimeout);
    this.state = "reading";
    this.#read();
  }

  /** The body, once the request is whole. */
  #parse(): Uint8Array | null {
    if (this.#head === null) {
      const head = this.#head = this.#parseHead();
      if (head === null) return null;
      if (head.length === 0) return NO_BODY;
      this.#body = new BodyReader(head.length, this.owner.properties.MaxRequestSize);
      if (head.expectsContinue && this.#filled === 0) {
        this.socket.write(CONTINUE).then((count) => count < CONTINUE.length && this.close(), this.close);
      }
    }
    this.#consume(this.#body!.take(this.#input.subarray(0, this.#filled)));
    return this.#body!.body;
  }

  #parseHead(): RequestHead | null {
    const text = this.#input.toString("latin1", 0, this.#filled);
    // RFC 9112 §2.2: some clients send an empty line after a body.
    const start = text.startsWith("\r\n") ? 2 : 0;
    const end = text.indexOf("\r\n\r\n", start);
    if (end >= 0) {
      this.#consume(end + 4);
      return new RequestHead(text.slice(start, end));
    }
    if (text.includes("\n\n")) throw new Refusal(400, "The lines of a request must end with CR and LF");
    if (this.#filled === LONGEST_HEAD) throw new Refusal(431, `The headers are longer than ${LONGEST_HEAD} bytes`);
    return null;
  }

  #consume(count: number): void {
    if (count < this.#filled) this.#input.copyWithin(0, count, this.#filled);
    this.#filled -= count;
  }

  readonly #written = (count: number): void => {
    if (this.state === "closed") return;
    if (count < this.#output.length) {
      this.#output = this.#output.subarray(count);
      return this.#write();
    }
    this.#output = NO_BODY;
    if (this.closes) return this.#linger();
    this.state = "idle";
    if (this.#filled > 0) this.#advance();
    else this.#read();
  };

  #linger(): void {
    this.state = "lingering";
    this.#filled = 0;
    this.#timer.start(LINGER);
    this.socket.closeWrite().then(() => this.#read(), this.close);
  }
}
