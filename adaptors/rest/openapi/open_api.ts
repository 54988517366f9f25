import { CeratopsError } from "ceratops";
import type { ResponseOptions, RestProvider } from "../api.ts";
import { defineOperation, type Input, type Operation, type Output } from "../operation.ts";
import { PathTemplate } from "../path_template.ts";
import type { CallbackUrl } from "./document/callback_url.ts";
import {
  type ApiDescription,
  describe,
  type OpenApiOptions,
  type OperationDescription,
} from "./document/description.ts";
import { StyledPath } from "./wire/path_styles.ts";
import { Requests } from "./wire/requests.ts";
import { Responses } from "./wire/responses.ts";
import { Validator } from "./wire/validator.ts";

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;
type NumberOf<Text> = Text extends `${infer N extends number}` ? N : never;

/** The statuses that start with some digits, but for those that have a response of their own. */
export type Status<First extends number, Except extends number = never> = Exclude<
  NumberOf<`${First}${Digit}${Digit}`>,
  Except
>;

/** An operation that the server of an API calls, and that its client serves. */
export interface Callback<I extends Input = Input, O extends Output = Output, C extends Input = I>
  extends Operation<I, O, C> {
  /** For the server: the URL to call, from the request that asked for the callback. */
  target(request: Input): string;
  /** For the client: the URL to give in its request. The key comes back as `params.key`. */
  address(rest: RestProvider, key: string): string;
}

/** The operations of a document, each by the name that `ceratops openapi` exports it under. */
export interface OpenApi {
  operation<I extends Input = Input, O extends Output = Output, C extends Input = I>(name: string): Operation<I, O, C>;
  callback<I extends Input = Input, O extends Output = Output, C extends Input = I>(name: string): Callback<I, O, C>;
}

/** Makes an API of an OpenAPI 3.0 or 3.1 document. It refuses one that is wrong or not supported, with the place. */
export function defineOpenApi(document: unknown, options: OpenApiOptions = {}): OpenApi {
  const api = describe(document, options);
  const wire = wiring(api);
  const operations = new Map(api.operations.map((it) => [it.name, once(() => operationOf(api, it, wire))]));
  const find = <T>(name: string, isCallback: boolean): T => {
    const operation = operations.get(name)?.();
    if (operation !== undefined && (!isCallback || "target" in operation)) return operation as T;
    const [kind, names] = [isCallback ? "callback" : "operation", [...operations.keys()].join(", ")];
    throw new CeratopsError("not-found", `${api.title} has no ${kind} ${JSON.stringify(name)}. It has: ${names}`);
  };
  return { operation: (name) => find(name, false), callback: (name) => find(name, true) };
}

type Wiring = (operation: OperationDescription) => { requests: Requests; responses: Responses };

/** Gives what compiles the checks of an operation. */
export function wiring(api: ApiDescription): Wiring {
  const validators = once(() => [new Validator(api.requestSchemas), new Validator(api.responseSchemas)]);
  return (operation) => ({
    requests: new Requests(operation, validators()[0]),
    responses: new Responses(operation, validators()[1]),
  });
}

function operationOf(api: ApiDescription, description: OperationDescription, wire: Wiring): Operation | Callback {
  const { name, method, path, server, parameters, callback } = description;
  // A service uses few of the operations of a large document, so each is compiled when it is first used.
  const checks = once(() => wire(description));
  const plain = defineOperation<Input>({
    id: { name, vendor: idPart(api.title), version: idPart(api.version) },
    method,
    path,
    basePath: server.basePath,
    server: server.url,
    check: (request) => checks().requests.read(request),
    encode: (input) => checks().requests.write(input),
    checkResponse: (response) => void checks().responses.check(response),
  });
  const operation: Operation = {
    ...plain,
    "~wire": { ...plain["~wire"], template: new StyledPath(path, parameters) },
    bind(payload, invocation) {
      const request = plain.bind!(payload, invocation);
      const respond = request.respond.bind(request);
      request.respond = (status: number, body?: unknown, options?: ResponseOptions): void => {
        const hasType = Object.keys(options?.headers ?? {}).some((name) => name.toLowerCase() === "content-type");
        const type = hasType ? {} : checks().responses.check({ status, body });
        respond(status, body, { ...options, headers: { ...type, ...options?.headers } });
      };
      return request;
    },
  };
  if (callback === null) return operation;
  return {
    ...operation,
    target: (request) => callback.of(request),
    address: (rest, key) => addressOf(operation, callback, rest, key),
  };
}

function addressOf(operation: Operation, { suffix }: CallbackUrl, rest: RestProvider, key: string): string {
  if (suffix === null) {
    throw new CeratopsError("invalid", `Cannot give an address for ${operation.id.name}: the document fixes its URL`);
  }
  const added = new PathTemplate("/_" + suffix);
  const values = Object.fromEntries(added.names.map((name) => [name, "_"]));
  const url = rest.urlOf(operation, { ...values, key });
  return url.slice(0, url.length - (added.fill(values).length - "/_".length));
}

function idPart(text: string): string {
  return text.replace(/[,=\p{Cc}\s]+/gu, " ").trim() || "_";
}

function once<T>(make: () => T): () => T {
  let value: T | undefined;
  return () => value ??= make();
}
