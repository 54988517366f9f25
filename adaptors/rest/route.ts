import { CeratopsError, type ComponentId } from "ceratops";
import { formOf, isJson } from "./content.ts";
import {
  defineOperation,
  InvalidRequest,
  type Method,
  type Operation,
  type Output,
  type RawRequest,
} from "./operation.ts";

type Outcome<T> = { readonly value: T; readonly issues?: undefined } | {
  readonly issues: readonly {
    readonly message: string;
    readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
  }[];
};

/** A schema of any library that follows Standard Schema, such as zod. It takes a `G`, and gives a `T`. */
export interface Schema<G = unknown, T = G> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Outcome<T> | Promise<Outcome<T>>;
    readonly types?: { readonly input: G; readonly output: T };
  };
}

/** The parameters of a path such as `/pets/{id}`. */
type Names<P extends string> = P extends `${string}{${infer Name}}${infer Rest}` ? Name | Names<Rest> : never;

/** A query with no schema. Of a name that comes twice, it has the last value. */
type PlainQuery = Readonly<Record<string, string | undefined>>;

/** A part of a client's request, which it may leave out if nothing in it is required. */
type Part<K extends string, T> = Record<never, never> extends T ? { readonly [_ in K]?: T } : { readonly [_ in K]: T };

/** An operation that `route` made. */
export type Route<P extends string, Q, B, GivenQ, GivenB> = Operation<
  { readonly params: Readonly<Record<Names<P>, string>>; readonly query: Q; readonly body: B },
  Output,
  & Part<"params", Readonly<Record<Names<P>, string | number>>>
  & Part<"query", GivenQ>
  & Part<"body", GivenB>
>;

/** Options of a plain route. */
export interface RouteOptions<Q, B, GivenQ, GivenB> {
  /** Of its event. By default, it is made from the method and the path. */
  id?: ComponentId;
  /** It is given each name's text, or a list of texts if the name comes more than once. */
  query?: Schema<GivenQ, Q>;
  /** With this, the body must be JSON. */
  body?: Schema<GivenB, B>;
}

const NO_QUERY: PlainQuery = Object.freeze(Object.create(null));

function plain({ params, search, body }: RawRequest): { params: object; query: unknown; body: unknown } {
  if (search === "") return { params, query: NO_QUERY, body };
  return { params, query: Object.setPrototypeOf(Object.fromEntries(new URLSearchParams(search)), null), body };
}

function listsOf(search: string): Record<string, string | string[]> {
  const groups = Map.groupBy(new URLSearchParams(search), ([name]) => name);
  return Object.fromEntries(
    groups.entries().map(([name, pairs]) => [name, pairs.length === 1 ? pairs[0][1] : pairs.map(([, text]) => text)]),
  );
}

function validated(part: string, schema: Schema<unknown, unknown>, value: unknown): unknown {
  const outcome = schema["~standard"].validate(value);
  if (outcome instanceof Promise) {
    outcome.catch(() => {});
    throw new CeratopsError("invalid", `The schema of a route's ${part} cannot be async`);
  }
  if (outcome.issues === undefined) return outcome.value;
  const [{ message, path = [] }] = outcome.issues;
  const keys = path.map((step) => typeof step === "object" ? step.key : step);
  const field = part + keys.map((key) => typeof key === "number" ? `[${key}]` : `.${String(key)}`).join("");
  throw new InvalidRequest(field, `is not valid: ${message}`);
}

/** Defines an operation with no document: `route("POST", "/counters/{name}")`. */
export function route<
  const P extends string,
  Q = PlainQuery,
  B = unknown,
  GivenQ = Readonly<Record<string, string | number | boolean | readonly (string | number)[] | undefined>>,
  GivenB = unknown,
>(method: Method, path: P, options: RouteOptions<Q, B, GivenQ, GivenB> = {}): Route<P, Q, B, GivenQ, GivenB> {
  const { query, body } = options;
  const check = (request: RawRequest): ReturnType<typeof plain> => {
    const input = plain(request);
    if (query !== undefined) input.query = validated("query", query, listsOf(request.search));
    if (body === undefined) return input;
    if (request.body !== undefined && !isJson(request.mediaType)) {
      throw new InvalidRequest("headers.content-type", "must be application/json", 415);
    }
    return { ...input, body: validated("body", body, request.body) };
  };
  const name = `${method} ${path}`.trim().replace(/[,=]/g, encodeURIComponent);
  const operation = defineOperation<{ params?: object; query?: unknown; body?: unknown }>({
    id: options.id ?? { name, vendor: "Ceratops", version: "1.0" },
    method,
    path,
    // The server knows by this one function that two services' routes give the same event.
    check: query === undefined && body === undefined ? plain : check,
    encode(input) {
      const search = formOf(input.query ?? {});
      if (query !== undefined) validated("query", query, listsOf(search));
      if (body !== undefined) validated("body", body, input.body);
      const headers: Record<string, string> = body === undefined ? {} : { "content-type": "application/json" };
      return { params: (input.params ?? {}) as Record<string, string>, search, headers, body: input.body };
    },
  });
  return operation as unknown as Route<P, Q, B, GivenQ, GivenB>;
}
