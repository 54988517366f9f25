import { type ActivityContext, type AdaptorType, defineAdaptorType, type Invocation } from "ceratops";
import type { Input, Operation, Output } from "./operation.ts";

/** What a request has besides the `params`, `query`, `headers` and `body` of its operation. */
export interface RequestFacts {
  /** What `request` of the provider finds it by. */
  readonly id: string;
  /** The path as it came, without the query. */
  readonly path: string;
  /** The client's IP address, or null if a proxy hides it. */
  readonly address: string | null;
  /** Whether it has had its response, from a service or for want of one. */
  readonly answered: boolean;
  header(name: string): string | null;
}

/** A request as a selector sees it. */
export type IncomingRequest<I extends Input = Input> = I & RequestFacts & {
  /** For the adaptor alone. */
  "~bind"(invocation: Invocation): unknown;
};

/** Options of a response. */
export interface ResponseOptions {
  headers?: Readonly<Record<string, string>>;
}

/** The arguments of `respond`, for each of the responses `O`. */
type ResponseArguments<O extends Output> = O extends Output
  ? undefined extends O["body"] ? [status: O["status"], body?: O["body"], options?: ResponseOptions]
  : [status: O["status"], body: O["body"], options?: ResponseOptions]
  : never;

/** A request as a handler sees it. */
export type RestRequest<I extends Input = Input, O extends Output = Output> = I & RequestFacts & {
  /** Answers when the transaction commits. A string is sent as text, bytes as they are, and the rest as JSON. */
  respond(...response: ResponseArguments<O>): void;
};

/** A response that a client got. Header names are in lower case. */
export type RestResponse<O extends Output = Output> = O & { readonly headers: Readonly<Record<string, string>> };

/** Why a request got no response that can be used. */
export type FailureReason = "overloaded" | "timeout" | "connection" | "too-large" | "invalid-response" | "stopping";

/** What `call` rejects with when it gets no response that can be used. */
export class RestFailure extends Error {
  override name = "RestFailure";

  constructor(readonly reason: FailureReason, message: string) {
    super(message);
  }
}

/** The outcome of a request that was made with `send`. */
export type Answer<O extends Output = Output> =
  | { readonly response: RestResponse<O>; readonly failure: null }
  | { readonly response: null; readonly failure: { readonly reason: FailureReason; readonly message: string } };

/** Options of a client's request. */
export interface CallOptions {
  /** What the operation's path is added to. By default, the property `BaseUrl`, or else the operation's server. */
  baseUrl?: string;
  /** The whole URL, in place of the base and the path, as for a callback. */
  url?: string;
  /** More headers, such as `Authorization`. */
  headers?: Readonly<Record<string, string>>;
  /** Milliseconds, in place of `OutgoingRequestTimeout`. */
  timeout?: number;
}

/** What a service gets from its link. */
export interface RestProvider {
  /** Makes a request at once, whether or not the transaction commits. It rejects with a `RestFailure`. */
  call<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    input: NoInfer<C>,
    options?: CallOptions,
  ): Promise<RestResponse<O>>;
  /** Makes a request when the transaction commits. Attach to the activity to get the operation's `answered`. */
  send<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    input: NoInfer<C>,
    options?: CallOptions,
  ): ActivityContext;
  /** A request that an earlier handler left unanswered, or null if it has been answered since. */
  request<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    id: string,
  ): RestRequest<I, O> | null;
  /** The URL at which others reach a route of this entity, to give them for a callback. */
  urlOf<I extends Input, O extends Output, C extends Input>(
    operation: Operation<I, O, C>,
    params?: Readonly<Record<string, string | number>>,
  ): string;
}

/** What a service links to. The entity serves the operations that the service handles. */
export const Rest: AdaptorType<RestProvider> = defineAdaptorType({
  id: { name: "Rest", vendor: "Ceratops", version: "1.0" },
});
