import type { AdaptorActivity, AdaptorContext, AdaptorTimer, EventType } from "ceratops";
import { Telnet, type TelnetConnection, type TelnetLine } from "./api.ts";
import { type Input, LineReader } from "./line_reader.ts";
import type { TelnetProperties } from "./properties.ts";

/** Bytes that may wait for a client that does not read. */
const MOST_UNSENT = 1 << 20;
/** Milliseconds that a closing connection has to take what was written to it. */
const LINGER = 2000;
const UTF8 = new TextEncoder();

/** One connection, and its activity. It reads a line only when the last has been handled and answered. */
export class Session implements TelnetConnection {
  readonly activity: AdaptorActivity<Session>;
  readonly peer: string;
  readonly #timer: AdaptorTimer;
  /** Settles when all that has been written so far has left. */
  #sent: Promise<void> = Promise.resolve();
  #unsent = 0;
  #state: "open" | "closing" | "closed" = "open";
  /** Set while the services have an event. */
  #resume: (() => void) | null = null;
  #farewell: string | null = null;

  constructor(
    private readonly context: AdaptorContext<Session>,
    readonly id: string,
    private readonly socket: Deno.TcpConn,
    private readonly properties: TelnetProperties,
  ) {
    this.peer = `${socket.remoteAddr.hostname} port ${socket.remoteAddr.port}`;
    this.activity = context.startActivity(id, this);
    this.#timer = context.createTimer(() =>
      this.#state === "open" ? this.dismiss("The connection has been idle for too long.") : this.destroy()
    );
  }

  get open(): boolean {
    return this.#state === "open";
  }

  /** Serves the client until either side closes. */
  async run(): Promise<void> {
    const reader = new LineReader(this.properties.MaxLineLength);
    const buffer = new Uint8Array(4096);
    try {
      await this.#deliver(Telnet.Connected, this);
      while (this.open) {
        const count = await this.socket.read(buffer);
        for (const input of count === null ? reader.finish() : reader.read(buffer.subarray(0, count))) {
          if (this.open) await this.#take(input);
          await this.#sent;
        }
        if (count === null) this.close();
      }
    } catch (error) {
      if (this.open) this.context.trace.fine("The connection from {} failed", this.peer, error);
      this.close();
    }
  }

  async #take(input: Input): Promise<void> {
    if (input.kind === "answer") return this.#send(input.bytes);
    if (input.kind === "too-long") return this.writeLine(`A line has at most ${this.properties.MaxLineLength} bytes.`);
    const line: TelnetLine = { text: input.text, connection: this };
    await this.#deliver(Telnet.Line, line);
  }

  #deliver<E, P>(type: EventType<E, P>, payload: NoInfer<P>): Promise<void> {
    this.#timer.start(this.properties.IdleTimeout * 1000);
    return new Promise((resolve) => {
      this.#resume = resolve;
      this.context.fire(this.activity, type, payload, { notify: true });
    });
  }

  /** The services are done with the event. */
  proceed(): void {
    this.#resume?.();
    this.#resume = null;
    if (this.#farewell !== null) this.dismiss(this.#farewell);
  }

  writeLine(text: string): void {
    // UTF-8 has no byte 255, so no text can be taken for a Telnet command.
    this.#send(UTF8.encode(`${text}\n`.replace(/\r\n?|\n/g, "\r\n")));
  }

  #send(bytes: Uint8Array): void {
    if (!this.open) return;
    if (this.#unsent > MOST_UNSENT) return this.destroy();
    this.#unsent += bytes.length;
    this.#sent = this.#sent.then(async () => {
      for (let done = 0; done < bytes.length;) done += await this.socket.write(bytes.subarray(done));
      this.#unsent -= bytes.length;
    }).catch(() => this.destroy());
  }

  /** Says why, and closes. A line that is being handled gets its answer first. */
  dismiss(farewell: string): void {
    this.#farewell = farewell;
    if (this.#resume !== null) return;
    this.writeLine(farewell);
    this.close();
  }

  close(): void {
    if (!this.open) return;
    this.#state = "closing";
    this.#timer.start(LINGER);
    void this.#sent.then(() => this.destroy());
  }

  destroy(): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#timer.stop();
    this.socket.close();
    this.context.endActivity(this.activity);
  }
}
