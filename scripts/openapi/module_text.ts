import type { Content, Reply } from "../../adaptors/rest/openapi/document/bodies.ts";
import {
  type ApiDescription,
  type OpenApiOptions,
  type OperationDescription,
  RESERVED_NAMES,
} from "../../adaptors/rest/openapi/document/description.ts";
import { Names } from "../../adaptors/rest/openapi/document/names.ts";
import { type Parameter, PARTS } from "../../adaptors/rest/openapi/document/parameters.ts";
import type { Definitions } from "../../adaptors/rest/openapi/document/schema.ts";
import { isAnything } from "../../adaptors/rest/openapi/wire/contents.ts";
import { commentOf, literalOf } from "./source_text.ts";
import { memberText, objectText, TypeWriter } from "./type_text.ts";

export const FIRST_LINE = "// Written by `ceratops openapi`. Change the document, and run it again.";

interface Writers {
  readonly request: TypeWriter;
  readonly response: TypeWriter;
}

/** The module of an API, not yet formatted. */
export function moduleText(document: unknown, options: OpenApiOptions, api: ApiDescription): string {
  const names = new Names([...RESERVED_NAMES, ...api.operations.map(({ name }) => name)]);
  const { requestSchemas, responseSchemas } = api;
  const responseNames = new Map([...responseSchemas].map(([key, { name }]) => [key, names.take(name)]));
  const differing = differingKeys(requestSchemas, responseSchemas);
  const ownSchemas = new Map([...requestSchemas].filter(([key]) => differing.has(key) || !responseSchemas.has(key)));
  const requestNames = new Map(responseNames);
  for (const [key, { name }] of ownSchemas) {
    requestNames.set(key, names.take(responseSchemas.has(key) ? `${name} Input` : name));
  }
  const writers = { request: new TypeWriter(requestNames), response: new TypeWriter(responseNames) };
  const aliases = (definitions: Definitions, named: ReadonlyMap<string, string>, writer: TypeWriter): string[] =>
    [...definitions].map(([key, { schema }]) =>
      `${commentOf(schema.description ?? "", schema.deprecated)}export type ${named.get(key)} = ${writer.text(schema)};`
    );
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return [
    FIRST_LINE,
    'import * as openapi from "ceratops/rest/openapi";',
    `const api = openapi.defineOpenApi(source(), ${literalOf(given)});`,
    ...aliases(responseSchemas, responseNames, writers.response),
    ...aliases(ownSchemas, requestNames, writers.request),
    ...api.operations.flatMap((operation) => operationText(operation, names, writers)),
    `function source(): unknown {\nreturn ${literalOf(document)};\n}\n`,
  ].join("\n\n");
}

/** The definitions that `readOnly` or `writeOnly` makes different in a request, and those that use them. */
function differingKeys(requests: Definitions, responses: Definitions): Set<string> {
  const keys = new Set<string>();
  const users = new Map<string, string[]>();
  for (const [key, { schema, uses }] of requests) {
    if (!responses.has(key)) continue;
    if (JSON.stringify(schema) !== JSON.stringify(responses.get(key)!.schema)) keys.add(key);
    for (const used of uses) if (!users.get(used)?.push(key)) users.set(used, [key]);
  }
  for (const key of keys) for (const user of users.get(key) ?? []) keys.add(user);
  return keys;
}

function operationText(operation: OperationDescription, names: Names, writers: Writers): string[] {
  const { name, method, path, server, replies, security, callback, place } = operation;
  const [request, response, call] = ["Request", "Response", "Call"].map((kind) => names.take(`${name} ${kind}`));
  const comment = [
    `${method} ${server.basePath}${path}`,
    place.description(),
    security.length > 0 ? `Its security is left to the service: ${security.join(", ")}.` : "",
  ].filter((text) => text !== "").join("\n\n");
  const [type, maker] = callback ? ["Callback", "callback"] : ["Operation", "operation"];
  return [
    `export type ${request} = ${inputText(operation, writers.request, true)};`,
    `export type ${call} = ${inputText(operation, writers.request, false)};`,
    `export type ${response} = ${replies.map((reply) => replyText(reply, replies, writers.response)).join(" | ")};`,
    commentOf(comment, place.at("deprecated").value === true) +
    `export const ${name}: openapi.${type}<${request}, ${response}, ${call}> = api.${maker}(${literalOf(name)});`,
  ];
}

/** A handler gets the defaults, which a client may leave out. */
function inputText(
  { parameters, body, callback }: OperationDescription,
  writer: TypeWriter,
  isHandled: boolean,
): string {
  const isThere = ({ required, shape }: Parameter): boolean => required || (isHandled && shape.default !== undefined);
  const parts = PARTS.flatMap((part) => {
    const own = parameters.filter((parameter) => parameter.part === part);
    const members = own.map((it) =>
      memberText(it.name, writer.text(it.schema), isThere(it), commentOf(it.description))
    );
    if (part === "params" && isHandled && callback && callback.suffix !== null) members.push("key: string;");
    return members.length === 0 ? [] : [memberText(part, objectText(members), isHandled || own.some(isThere))];
  });
  return objectText([...parts, memberText("body", bodyText(body.contents, writer), body.required)]);
}

function replyText({ status, contents, description }: Reply, all: readonly Reply[], writer: TypeWriter): string {
  const statuses = all.map((reply) => reply.status);
  let type = status;
  if (!/^\d+$/.test(status)) {
    const digits = status === "default" ? [..."2345"].filter((it) => !statuses.includes(`${it}XX`)) : [status[0]];
    const taken = statuses.filter((other) => /^\d+$/.test(other) && digits.includes(other[0]));
    type = `openapi.Status<${digits.join(" | ") || "never"}${taken.length > 0 ? `, ${taken.join(" | ")}` : ""}>`;
  }
  // An empty text reaches a client as no body.
  const isThere = contents.length > 0 && contents.every(({ kind }) => kind === "json");
  return objectText([
    memberText("status", type, true, commentOf(description)),
    memberText("body", bodyText(contents, writer), isThere),
  ]);
}

function bodyText(contents: readonly Content[], writer: TypeWriter): string {
  if (contents.some(isAnything)) return "unknown";
  const types = contents.map(({ kind, schema, shape }) => {
    if (kind === "bytes") return "Uint8Array";
    return kind === "text" && shape.kinds.size === 0 ? "string" : writer.text(schema);
  });
  return [...new Set(types)].join(" | ") || "undefined";
}
