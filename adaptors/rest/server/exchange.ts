import { type AdaptorActivity, type AdaptorContext, type AdaptorTimer, CeratopsError, type Invocation } from "ceratops";
import type { RequestFacts, ResponseOptions } from "../api.ts";
import { contentOf, mediaTypeOf } from "../content.ts";
import type { Input, Operation, RawRequest } from "../operation.ts";
import { type Arrival, errorReply, hasNoContent, type Reply } from "./arrival.ts";
import type { Offer } from "./route_table.ts";

/** What exchanges work for. */
export interface ExchangeOwner {
  readonly context: AdaptorContext;
  /** Every response leaves by this. */
  reply(arrival: Arrival, reply: Reply): void;
}

/** A request that has a route, until its response has left. It is the data of its activity. */
export class Exchange implements RawRequest {
  activity: AdaptorActivity | null = null;
  /** Whether its response has been decided. That of a replicated service may still be waiting for the store. */
  answered = false;
  /** The transaction that last gave it a response. */
  responder: object | null = null;
  params: Record<string, string> = {};
  body: unknown;
  /** The payload of the event that was fired last. */
  request: Payload | null = null;
  offered = 0;
  #sent = false;
  #timer: AdaptorTimer | null = null;

  constructor(
    private readonly owner: ExchangeOwner,
    readonly arrival: Arrival,
    readonly path: string,
    readonly search: string,
    readonly offers: readonly Offer[],
    readonly values: readonly string[],
  ) {}

  get mediaType(): string | null {
    return mediaTypeOf(this.arrival.header("content-type"));
  }

  header(name: string): string | null {
    return this.arrival.header(name.toLowerCase());
  }

  begin(handle: string, timeout: number): void {
    const { context } = this.owner;
    this.activity = context.startActivity(handle, this);
    this.#timer = context.createTimer(() => this.send(errorReply(504, `No service answered within ${timeout} ms`)));
    this.#timer.start(timeout);
  }

  /** For `onApply`. The time limit still runs, since an outlet drops what it cannot store. */
  commit(reply: Reply): void {
    if (this.answered) return;
    const outlet = this.owner.context.outlet();
    if (outlet === null) return this.send(reply);
    this.#end();
    outlet.send(() => this.send(reply));
  }

  send(reply: Reply): void {
    if (this.#sent) return;
    this.#sent = true;
    this.#timer?.stop();
    this.#end();
    this.owner.reply(this.arrival, reply);
  }

  #end(): void {
    this.answered = true;
    if (this.activity !== null) this.owner.context.endActivity(this.activity);
  }
}

/** What selectors and handlers both see. */
abstract class Facts implements RequestFacts {
  readonly #exchange: Exchange;

  constructor(exchange: Exchange, input: Input) {
    this.#exchange = exchange;
    Object.assign(this, input);
  }

  get id(): string {
    return this.#exchange.activity!.handle;
  }

  get path(): string {
    return this.#exchange.path;
  }

  get address(): string | null {
    return this.#exchange.arrival.address;
  }

  get answered(): boolean {
    return this.#exchange.answered;
  }

  header(name: string): string | null {
    return this.#exchange.header(name);
  }
}

export class Payload extends Facts {
  readonly #exchange: Exchange;
  readonly #operation: Operation;
  readonly #input: Input;

  constructor(exchange: Exchange, operation: Operation, input: Input) {
    super(exchange, input);
    this.#exchange = exchange;
    this.#operation = operation;
    this.#input = input;
  }

  "~bind"(invocation: Invocation): View {
    return new View(this.#exchange, this.#operation, this.#input, invocation);
  }
}

class View extends Facts {
  readonly #exchange: Exchange;
  readonly #operation: Operation;
  readonly #invocation: Invocation;

  constructor(exchange: Exchange, operation: Operation, input: Input, invocation: Invocation) {
    super(exchange, input);
    this.#exchange = exchange;
    this.#operation = operation;
    this.#invocation = invocation;
  }

  respond(status: number, body?: unknown, options?: ResponseOptions): void {
    const exchange = this.#exchange;
    const { transaction } = this.#invocation;
    if (!Number.isInteger(status) || status < 200 || status > 599) this.#refuse(`${status} is not from 200 to 599`);
    if (body !== undefined && hasNoContent(status)) this.#refuse(`a response with status ${status} has no body`);
    if (exchange.responder === transaction) this.#refuse("this transaction has done so already");
    this.#operation["~wire"].checkResponse?.({ status, body });
    const reply = { status, content: contentOf(body, options?.headers) };
    this.#invocation.onApply(() => exchange.commit(reply));
    exchange.responder = transaction;
  }

  #refuse(problem: string): never {
    throw new CeratopsError("invalid", `Cannot answer ${this.#operation.method} ${this.#operation.path}: ${problem}`);
  }
}
