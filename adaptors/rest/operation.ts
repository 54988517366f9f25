import { CeratopsError, type ComponentId, defineEvent, type EventType } from "ceratops";
import type { Answer, IncomingRequest, RestRequest } from "./api.ts";
import { PathTemplate } from "./path_template.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"] as const;

export type Method = typeof METHODS[number];

/** The parts of a request, as a handler gets them and as a client gives them. */
export interface Input {
  readonly params?: unknown;
  readonly query?: unknown;
  readonly headers?: unknown;
  readonly body?: unknown;
}

/** A response, as a handler gives it and as a client gets it. An operation's responses are a union of these. */
export interface Output {
  readonly status: number;
  readonly body?: unknown;
}

/** A request as it came, for a check. */
export interface RawRequest {
  /** The path's parameters, percent-decoded. */
  readonly params: Readonly<Record<string, string>>;
  /** What follows the `?`, not decoded. */
  readonly search: string;
  header(name: string): string | null;
  /** In lower case and without parameters, or null if there is no `Content-Type`. */
  readonly mediaType: string | null;
  /**
   * Undefined if it is empty. Otherwise a value for JSON, a string for text, `URLSearchParams` for a form, and a
   * `Uint8Array` for the rest.
   */
  readonly body: unknown;
}

/** A request as a client sends it. */
export interface EncodedRequest {
  /** What takes the place of each `{name}` in the path. The adaptor percent-encodes it. */
  readonly params: Readonly<Record<string, string>>;
  /** What follows the `?`, already encoded. */
  readonly search: string;
  readonly headers: Readonly<Record<string, string>>;
  /** The `Content-Type` among the headers decides how it is written. With none, its own type does. */
  readonly body: unknown;
}

/** What a check throws. The client gets the status, and a body that names the field, such as `body.items[0].id`. */
export class InvalidRequest extends CeratopsError {
  constructor(readonly field: string, readonly problem: string, readonly status: 400 | 415 = 400) {
    super("invalid", `${field} ${problem}`);
  }
}

/** What `defineOperation` takes. */
export interface OperationOptions<I extends Input> {
  id: ComponentId;
  method: Method;
  /** Such as `/pets/{id}` or `/files/{name}.json`. */
  path: string;
  /** What the server puts before the path, such as `/v1`. A client's base URL has its own. */
  basePath?: string;
  /** The URL that a client calls when it is given none. */
  server?: string;
  /** Gives the typed parts of a request that came, or throws `InvalidRequest`. */
  check(request: RawRequest): I;
  /** Prepares a client's request, or throws `InvalidRequest`. */
  encode(input: NoInfer<I>): EncodedRequest;
  /**
   * Throws if a response is not one of the operation's. It sees what a handler answers, which then rolls back, and what
   * a client gets, which then fails.
   */
  checkResponse?(response: Output): void;
}

/** Any operation. */
export interface AnyOperation {
  readonly id: ComponentId;
  readonly key: string;
  readonly method: Method;
  readonly path: string;
  /** For the adaptor alone. */
  readonly "~wire": Wire;
}

/** How an operation is read from HTTP and written to it. */
export interface Wire extends Pick<OperationOptions<Input>, "check" | "encode" | "checkResponse" | "server"> {
  readonly template: PathTemplate;
  /** With the base path. */
  readonly served: PathTemplate;
}

/**
 * A method and a path, with requests `I` and responses `O`. It is the type of the event that a request fires, and what
 * a client names to make such a request. A client gives a `C`, which may leave out what has a default.
 */
export interface Operation<I extends Input = Input, O extends Output = Output, C extends Input = I>
  extends EventType<RestRequest<I, O>, IncomingRequest<I>>, AnyOperation {
  /** The outcome of a request that was made with `send`. */
  readonly answered: EventType<Answer<O>>;
  /** For the compiler alone. */
  readonly "~call"?: C;
}

/** Defines an operation. A plain route and an operation of an OpenAPI document are both made with this. */
export function defineOperation<I extends Input, O extends Output = Output, C extends Input = I>(
  options: OperationOptions<I>,
): Operation<I, O, C> {
  const { id, method, path, basePath = "", server, check, encode, checkResponse } = options;
  if (!METHODS.includes(method)) {
    throw new CeratopsError("invalid", `Cannot define ${method} ${path}: the methods are ${METHODS.join(", ")}`);
  }
  const template = new PathTemplate(path);
  const served = new PathTemplate(basePath.replace(/\/$/, "") + path);
  const request = defineEvent<RestRequest<I, O>, IncomingRequest<I>>({
    id,
    bind: (payload, invocation) => payload["~bind"](invocation) as RestRequest<I, O>,
    available: (payload) => !payload.answered,
  });
  return {
    ...request,
    method,
    path,
    answered: defineEvent<Answer<O>>({ id: { ...id, name: `${id.name} answered` } }),
    "~wire": { template, served, server, check, encode: encode as Wire["encode"], checkResponse },
  };
}
