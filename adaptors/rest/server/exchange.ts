import { type AdaptorActivity, type AdaptorContext, type AdaptorTimer, CeratopsError, type Invocation } from "ceratops";
import { checkOptions } from "../../../facilities/connections/call_options.ts";
import type { RequestFacts, ResponseOptions } from "../api.ts";
import { contentOf, mediaTypeOf } from "../content.ts";
import type { Input, Operation, RawRequest } from "../operation.ts";
import { type Arrival, errorReply, hasNoContent, type Reply } from "./arrival.ts";
import type { Offer } from "./route_table.ts";

/** What exchanges work for. */
export interface ExchangeOwner {
  readonly context: AdaptorContext;
  /** What the id of a request has before the handle of its activity. */
  readonly idPrefix: string;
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
  request: RequestView | null = null;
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

  get id(): string {
    return this.owner.idPrefix + this.activity!.handle;
  }

  get mediaType(): string | null {
    return mediaTypeOf(this.arrival.header("content-type"));
  }

  header(name: string): string | null {
    return this.arrival.header(name.toLowerCase());
  }

  /** Gives it this many milliseconds, unless its response has left already. */
  limit(timeout: number): void {
    if (this.#sent) return;
    const expire = (): void => this.send(errorReply(504, `No service answered within ${timeout} ms`));
    (this.#timer = this.owner.context.createTimer(expire)).start(timeout);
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
    // The runtime can hold a finished activity for a while, and would make the collector copy all of this.
    this.request = this.#timer = this.responder = null;
    this.owner.reply(this.arrival, reply);
  }

  #end(): void {
    this.answered = true;
    if (this.activity !== null) this.owner.context.endActivity(this.activity);
  }
}

/** A request as a selector sees it, and with an invocation, as a handler does. */
export class RequestView implements RequestFacts, Input {
  readonly params: unknown;
  readonly query: unknown;
  readonly headers: unknown;
  readonly body: unknown;
  readonly #exchange: Exchange;
  readonly #operation: Operation;
  readonly #invocation: Invocation | null;

  constructor(exchange: Exchange, operation: Operation, input: Input, invocation: Invocation | null) {
    this.params = input.params;
    this.query = input.query;
    this.headers = input.headers;
    this.body = input.body;
    this.#exchange = exchange;
    this.#operation = operation;
    this.#invocation = invocation;
  }

  get id(): string {
    return this.#exchange.id;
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

  "~bind"(invocation: Invocation): RequestView {
    return new RequestView(this.#exchange, this.#operation, this, invocation);
  }

  respond(status: number, body?: unknown, options?: ResponseOptions): void {
    const exchange = this.#exchange;
    const invocation = this.#invocation ?? this.#refuse("a selector has no transaction");
    const { transaction } = invocation;
    if (!Number.isInteger(status) || status < 200 || status > 599) this.#refuse(`${status} is not from 200 to 599`);
    if (body !== undefined && hasNoContent(status)) this.#refuse(`a response with status ${status} has no body`);
    if (exchange.responder === transaction) this.#refuse("this transaction has done so already");
    checkOptions("answer a request", options, ["headers"]);
    this.#operation["~wire"].checkResponse?.({ status, body });
    const reply = { status, content: contentOf(body, options?.headers) };
    invocation.onApply(() => exchange.commit(reply));
    exchange.responder = transaction;
  }

  #refuse(problem: string): never {
    throw new CeratopsError("invalid", `Cannot answer ${this.#operation.method} ${this.#operation.path}: ${problem}`);
  }
}
