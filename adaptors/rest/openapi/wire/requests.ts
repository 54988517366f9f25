import { type EncodedRequest, type Input, InvalidRequest, type RawRequest } from "../../operation.ts";
import type { Content } from "../document/bodies.ts";
import type { OperationDescription } from "../document/description.ts";
import { type Parameter, PARTS } from "../document/parameters.ts";
import { isRecord, memberOf } from "../document/place.ts";
import { type CheckedContent, contentFor, typeHeader, withChecks } from "./contents.ts";
import { readText, writeText } from "./path_styles.ts";
import { Pairs, writePairs } from "./query_styles.ts";
import { scalarOf } from "./text_values.ts";
import { type Check, fieldOf, type Validator } from "./validator.ts";

interface CheckedParameter extends Parameter {
  readonly field: string;
  readonly check: Check;
  /** What a handler gets if the request has none. */
  readonly fallback: unknown;
}

/** Reads and writes the requests of one operation. */
export class Requests {
  readonly #operation: OperationDescription;
  readonly #parameters: readonly CheckedParameter[];
  readonly #query: readonly Parameter[];
  readonly #contents: readonly CheckedContent[];
  readonly #accept: string;

  constructor(operation: OperationDescription, validator: Validator) {
    this.#operation = operation;
    this.#parameters = operation.parameters.map((parameter) => withCheck(parameter, validator));
    this.#query = operation.parameters.filter(({ part }) => part === "query");
    this.#contents = withChecks(operation.body.contents, validator);
    const accepted = operation.replies.flatMap(({ contents }) => contents.map(({ mediaType }) => mediaType));
    this.#accept = [...new Set(accepted)].join(", ");
  }

  read(request: RawRequest): Input {
    const query = this.#query.length > 0 ? new Pairs(request.search, "query").read(this.#query) : {};
    const params: Record<string, unknown> = this.#operation.callback ? { ...request.params } : {};
    const input = { params, query, headers: {} as Record<string, unknown> };
    for (const parameter of this.#parameters) {
      const { part, name, field, fallback } = parameter;
      const text = part === "params" ? request.params[name] : part === "headers" ? request.header(name) : null;
      const value = text === null ? memberOf(input[part], name) : readText(text, parameter, field);
      if (isGiven(value, parameter)) input[part][name] = value;
      else if (fallback !== undefined) input[part][name] = structuredClone(fallback);
    }
    return { ...input, body: this.#readBody(request) };
  }

  write(input: Input): EncodedRequest {
    this.#refuseStrays(input);
    const texts: Record<"params" | "headers", Record<string, string>> = { params: {}, headers: {} };
    const pairs: string[] = [];
    for (const parameter of this.#parameters) {
      const { part, name, field } = parameter;
      const value = memberOf(input[part], name);
      if (!isGiven(value, parameter)) continue;
      if (part === "query") {
        const written = writePairs(value, parameter, part);
        if (written.length === 0 && parameter.required) throw new InvalidRequest(field, "cannot be empty");
        pairs.push(...written);
      } else texts[part][name] = writeText(value, parameter, field);
      if (part === "headers" && /[^\t -~\xa0-\xff]/.test(texts.headers[name])) {
        throw new InvalidRequest(field, "has a character that a header cannot");
      }
    }
    if (this.#accept !== "") texts.headers.accept = this.#accept;
    const request = { ...texts, search: pairs.join("&"), body: input.body };
    if (!this.#hasBody(input.body)) return request;
    const content = contentFor(input.body, this.#contents);
    const body = content.kind === "form" ? writeForm(input.body, content) : input.body;
    return { ...request, headers: { ...texts.headers, ...typeHeader(content) }, body };
  }

  #refuseStrays(input: Input): void {
    for (const part of PARTS) {
      for (const [name, value] of Object.entries(input[part] ?? {})) {
        if (value === undefined || this.#parameters.some((it) => it.part === part && it.name === name)) continue;
        throw new InvalidRequest(fieldOf(part, name), "is not a parameter of the operation");
      }
    }
  }

  #hasBody(body: unknown): boolean {
    if (body === undefined && this.#operation.body.required) throw new InvalidRequest("body", "is required");
    if (body !== undefined && this.#contents.length === 0) throw new InvalidRequest("body", "is not allowed");
    return body !== undefined;
  }

  #readBody({ body, mediaType }: RawRequest): unknown {
    if (!this.#hasBody(body)) return undefined;
    const type = mediaType ?? "application/octet-stream";
    const [content] = [type, type.replace(/\/.*/, "/*"), "*/*"]
      .flatMap((wanted) => this.#contents.filter((content) => content.mediaType === wanted));
    if (content === undefined) {
      const types = this.#contents.map(({ mediaType }) => mediaType).join(" or ");
      throw new InvalidRequest("headers.content-type", `must be ${types}`, 415);
    }
    const value = content.kind === "form" ? readForm(body as URLSearchParams, content) : body;
    content.check(value, "body");
    return value;
  }
}

function withCheck(parameter: Parameter, validator: Validator): CheckedParameter {
  const check = validator.compile(parameter.schema);
  const fallback = parameter.required ? undefined : parameter.shape.default;
  try {
    if (fallback !== undefined) check(fallback, "default");
  } catch (error) {
    parameter.place.refuse(`the ${(error as Error).message}`);
  }
  return { ...parameter, field: fieldOf(parameter.part, parameter.name), check, fallback };
}

/** Refuses a value that is wrong, and the lack of one that is required. */
function isGiven(value: unknown, { required, field, check }: CheckedParameter): boolean {
  if (value !== undefined) check(value, field);
  else if (required) throw new InvalidRequest(field, "is required");
  return value !== undefined;
}

function readForm(form: URLSearchParams, { fields, shape }: Content): unknown {
  const pairs = new Pairs(form, "body");
  const named = pairs.read(fields);
  const others = [...Map.groupBy(pairs.take("body", (name) => name), ([name]) => name)].map(([name, group]) => {
    const isList = shape.others.form === "list";
    const values = group.map(([, text]) => scalarOf(text, isList ? shape.others.items : shape.others));
    return [name, isList || values.length > 1 ? values : values[0]];
  });
  return { ...Object.fromEntries(others), ...named };
}

function writeForm(body: unknown, { fields, shape }: Content): URLSearchParams {
  if (!isRecord(body)) throw new InvalidRequest("body", "must be of the type object");
  const pairs = Object.entries(body).filter(([, value]) => value !== undefined).flatMap(([name, value]) => {
    const field = fields.find((field) => field.name === name);
    return writePairs(value, field ?? { name, style: "form", explode: true, json: false, shape: shape.others }, "body");
  });
  return new URLSearchParams(pairs.join("&"));
}
