import type { AdaptorContext, Invocation } from "ceratops";
import { errorOf } from "../../../actors/errors.ts";
import { readBody, UnreadableBody } from "../content.ts";
import { type AnyOperation, InvalidRequest } from "../operation.ts";
import { decoded } from "../path_template.ts";
import type { RestProperties } from "../properties.ts";
import type { RestUsage } from "../usage.ts";
import { type Arrival, errorReply, type Reply } from "./arrival.ts";
import type { ConnectionOwner } from "./connection.ts";
import { Exchange, type ExchangeOwner, RequestView } from "./exchange.ts";
import { RouteTable } from "./route_table.ts";

const RESOLVED = Promise.resolve();
const UNKNOWN = errorReply(404, "There is no such path");
const OVERLOADED = errorReply(503, "The node is overloaded");
const STOPPING = errorReply(503, "The node takes no requests just now");
const UNTAKEN = errorReply(503, "No service answered the request");
const FAULTY = errorReply(500, "The request could not be checked");

/** Turns requests into events, and answers those that no service does. */
export class Dispatcher implements ConnectionOwner, ExchangeOwner {
  readonly routes: RouteTable = new RouteTable();
  properties!: RestProperties;
  usage!: RestUsage;
  /** An id may be kept in a session, which outlives this instance and must not then find another client's request. */
  readonly idPrefix: string = `${crypto.randomUUID().slice(0, 13)}-`;
  #serial = 0;
  /** Those that have no timer yet. Most are answered as soon as the scheduler runs, which is first, and need none. */
  readonly #unlimited: Exchange[] = [];
  readonly #limit = (): void => {
    for (const exchange of this.#unlimited.splice(0)) exchange.limit(this.properties.RequestTimeout);
  };

  constructor(readonly context: AdaptorContext) {}

  receive(arrival: Arrival): void {
    const { method, target } = arrival;
    const mark = target.indexOf("?");
    const path = mark < 0 ? target : target.slice(0, mark);
    const parts = segmentsOf(path);
    if (parts === null) {
      return this.reply(arrival, errorReply(400, "path is not percent-encoded UTF-8", { field: "path" }));
    }
    const match = this.routes.match(method, parts);
    if (match.offers === null) {
      const allow = match.allowed.join(", ");
      return this.reply(arrival, allow === "" ? UNKNOWN : errorReply(405, `The path takes only ${allow}`, { allow }));
    }
    const refusal = this.context.refusal();
    if (refusal !== null) return this.reply(arrival, refusal === "overloaded" ? OVERLOADED : STOPPING);
    const search = mark < 0 ? "" : target.slice(mark + 1);
    this.offer(new Exchange(this, arrival, path, search, match.offers, match.values));
  }

  /** Fires the next of the events that the request can be, or answers it if there is none. */
  offer(exchange: Exchange): void {
    let objection: Reply | null = null;
    while (exchange.offered < exchange.offers.length) {
      const { operation, options } = exchange.offers[exchange.offered++];
      let request: RequestView;
      try {
        const { served, check } = operation["~wire"];
        if (exchange.body === undefined) exchange.body = bodyOf(exchange.arrival);
        const params: Record<string, string> = exchange.params = {};
        for (let index = 0; index < served.names.length; index++) params[served.names[index]] = exchange.values[index];
        request = new RequestView(exchange, operation, check(exchange), null);
      } catch (error) {
        objection ??= this.#objectionTo(operation, error);
        continue;
      }
      const isNew = exchange.activity === null;
      exchange.activity ??= this.context.startActivity(`r${++this.#serial}`, exchange);
      exchange.request = request;
      if (!this.context.fire(exchange.activity, operation, request, options)) {
        exchange.send(OVERLOADED);
      }
      if (isNew && this.#unlimited.push(exchange) === 1) void RESOLVED.then(this.#limit);
      return;
    }
    exchange.send(objection ?? UNTAKEN);
  }

  /** Its activity has been ended from outside, as by a stop that ran out of time. */
  abandon(exchange: Exchange): void {
    exchange.send(errorReply(503, "The request was ended before a service answered it"));
  }

  pending(operation: AnyOperation, id: string, invocation: Invocation): unknown {
    const exchange = id.startsWith(this.idPrefix) && this.context.findActivity(id.slice(this.idPrefix.length))?.data;
    if (!(exchange instanceof Exchange) || exchange.answered) return null;
    const fired = exchange.offers[exchange.offered - 1].operation;
    return fired.key === operation.key ? fired.bind!(exchange.request!, invocation) : null;
  }

  reply(arrival: Arrival, reply: Reply): void {
    this.count(reply);
    arrival.reply(reply);
  }

  count({ status }: Reply): void {
    this.usage.increment("requests");
    if (status >= 400) this.usage.increment(status < 500 ? "clientErrors" : "serverErrors");
  }

  #objectionTo({ method, path }: AnyOperation, error: unknown): Reply {
    if (error instanceof InvalidRequest) return errorReply(error.status, error.message, { field: error.field });
    this.context.trace.warning("The check of {} {} threw", method, path, errorOf(error));
    return FAULTY;
  }
}

/** Decoded, or null if one cannot be. `split` takes several times as long. */
function segmentsOf(path: string): string[] | null {
  const segments: string[] = [];
  for (let start = 1, end = 0; end >= 0; start = end + 1) {
    end = path.indexOf("/", start);
    const segment = decoded(path.slice(start, end < 0 ? path.length : end));
    if (segment === null) return null;
    segments.push(segment);
  }
  return segments;
}

function bodyOf(arrival: Arrival): unknown {
  if (arrival.body.length === 0) return undefined;
  if (!/^(?:identity)?$/i.test(arrival.header("content-encoding") ?? "")) {
    throw new InvalidRequest("headers.content-encoding", "is not supported: send the body uncompressed", 415);
  }
  try {
    return readBody(arrival.body, arrival.header("content-type"));
  } catch (error) {
    throw error instanceof UnreadableBody
      ? new InvalidRequest("body", error.message, error.unsupported ? 415 : 400)
      : error;
  }
}
