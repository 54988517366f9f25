import { defineOpenApi, type OpenApiOptions } from "ceratops/rest/openapi";

type Texts = Record<string, string>;

interface Request {
  params?: Texts;
  search?: string;
  headers?: Texts;
  mediaType?: string;
  body?: unknown;
}

export const json = (schema: object) => ({ content: { "application/json": { schema } } });
export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

/** A document with the one operation `Act`. */
export function documentOf(operation: object, more: Record<string, unknown> = {}) {
  const { path = "/a", method = "post", schemas = {}, ...top } = more;
  return {
    openapi: "3.1.0",
    info: { title: "Test", version: "1" },
    paths: { [String(path)]: { [String(method)]: { operationId: "act", ...operation } } },
    components: { schemas },
    ...top,
  };
}

/** That operation, as the adaptor uses it. */
export function wireOf(operation: object, more = {}, options: OpenApiOptions = {}) {
  const wire = defineOpenApi(documentOf(operation, more), options).operation("Act")["~wire"];
  const read = ({ params = {}, search = "", headers = {}, mediaType = "application/json", body }: Request) =>
    wire.check({ params, search, header: (name) => headers[name] ?? null, mediaType, body });
  return { ...wire, read, checkResponse: wire.checkResponse! };
}
