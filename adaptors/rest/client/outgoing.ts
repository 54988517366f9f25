import { CeratopsError } from "ceratops";
import type { CallOptions } from "../api.ts";
import { type Content, contentOf } from "../content.ts";
import type { AnyOperation, Input } from "../operation.ts";
import { baseOf, httpUrl, type RestProperties } from "../properties.ts";

const LONGEST_TIMEOUT = 3_600_000;

/** A request that has been checked, and needs nothing more of the service that made it. */
export interface Outgoing {
  readonly operation: AnyOperation;
  readonly url: URL;
  readonly content: Content;
  readonly timeout: number;
  /** It has no value of the request's, since those can be secret. */
  readonly description: string;
}

export function prepare(
  operation: AnyOperation,
  input: Input,
  options: CallOptions,
  properties: RestProperties,
): Outgoing {
  const { encode, template, server } = operation["~wire"];
  const action = `Cannot call ${operation.method} ${operation.path}`;
  const { timeout = properties.OutgoingRequestTimeout } = options;
  if (!(timeout >= 1 && timeout <= LONGEST_TIMEOUT)) {
    throw new CeratopsError("invalid", `${action}: the timeout is from 1 to ${LONGEST_TIMEOUT} ms, not ${timeout}`);
  }
  const base = options.baseUrl ?? properties.BaseUrl ?? server;
  if (options.url === undefined && base === undefined) {
    throw new CeratopsError("invalid", `${action}: give the option baseUrl or url, or set the property BaseUrl`);
  }
  const { params, search, headers, body } = encode(input);
  const url = httpUrl(
    `${action}: its URL`,
    options.url ?? baseOf(`${action}: its base`, base!) + template.fill(params),
  );
  if (search !== "") url.search += (url.search === "" ? "" : "&") + search;
  const description = `${operation.method} ${operation.path} to ${url.origin}`;
  return { operation, url, content: contentOf(body, headers, options.headers), timeout, description };
}
