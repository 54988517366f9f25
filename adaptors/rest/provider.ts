import { type ActivityContext, CeratopsError, type Invocation } from "ceratops";
import { messageOf } from "../../actors/errors.ts";
import { checkOptions } from "../../facilities/connections/call_options.ts";
import { type QueryActivities, QueryCutShort } from "../../facilities/connections/query_activities.ts";
import {
  type Answer,
  type CallOptions,
  type FailureReason,
  RestFailure,
  type RestProvider,
  type RestRequest,
  type RestResponse,
} from "./api.ts";
import type { Client } from "./client/client.ts";
import { prepare } from "./client/outgoing.ts";
import type { AnyOperation, Input, Operation, Output } from "./operation.ts";
import { baseOf } from "./properties.ts";
import type { Dispatcher } from "./server/dispatcher.ts";

/** Milliseconds by which the client's own limits, which say more, come before that of the activity. */
const MARGIN = 1000;

/** The parts of an entity that services reach. */
export interface Provided {
  readonly dispatcher: Dispatcher;
  readonly client: Client;
  readonly queries: QueryActivities;
  /** Where it listens on a port of its own. */
  readonly url: string | null;
}

export class Provider implements RestProvider {
  readonly #entity: Provided;
  readonly #invocation: Invocation;

  constructor(entity: Provided, invocation: Invocation) {
    this.#entity = entity;
    this.#invocation = invocation;
  }

  async call<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    input: C,
    options: CallOptions = {},
  ): Promise<RestResponse<O>> {
    checkCall(operation, options);
    const { client, dispatcher } = this.#entity;
    return await client.request(prepare(operation, input, options, dispatcher.properties)) as RestResponse<O>;
  }

  send<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    input: C,
    options: CallOptions = {},
  ): ActivityContext {
    checkCall(operation, options);
    const { client, dispatcher: { properties }, queries } = this.#entity;
    const outgoing = prepare(operation, input, options, properties);
    return queries.start<Answer<O>, Answer<O>>(this.#invocation, {
      description: outgoing.description,
      timeout: properties.QueueTimeout + outgoing.timeout + MARGIN,
      run: async (signal) => ({ response: await client.request(outgoing, signal) as RestResponse<O>, failure: null }),
      result: operation.answered,
      failure: operation.answered,
      failureOf: (error) => ({ response: null, failure: { reason: reasonOf(error), message: messageOf(error) } }),
    });
  }

  request<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    id: string,
  ): RestRequest<I, O> | null {
    return this.#entity.dispatcher.pending(operation, id, this.#invocation) as RestRequest<I, O> | null;
  }

  urlOf(operation: AnyOperation, params: Readonly<Record<string, string | number>> = {}): string {
    const { dispatcher: { properties: { PublicUrl }, context }, url } = this.#entity;
    const base = PublicUrl === null ? url : baseOf("PublicUrl", PublicUrl);
    if (base === null || /\/\/(?:0\.0\.0\.0|\[::\]):/.test(base)) {
      throw new CeratopsError(
        "conflict",
        `Cannot make a URL for ${operation.path}: adaptor entity ${context.entity} has no one address. Set PublicUrl`,
      );
    }
    return base + operation["~wire"].served.fill(params);
  }
}

function checkCall({ method, path }: AnyOperation, options: CallOptions): void {
  checkOptions(`call ${method} ${path}`, options, ["baseUrl", "url", "headers", "timeout"]);
}

function reasonOf(error: unknown): FailureReason {
  if (error instanceof QueryCutShort) return error.reason === "busy" ? "overloaded" : error.reason;
  return error instanceof RestFailure ? error.reason : "connection";
}
