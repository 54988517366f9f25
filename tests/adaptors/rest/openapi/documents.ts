import { defineOpenApi } from "ceratops/rest/openapi";

export const json = (schema) => ({ content: { "application/json": { schema } } });
export const ref = (name) => ({ $ref: `#/components/schemas/${name}` });

/** A document with the one operation `Act`. */
export function documentOf(operation, { path = "/a", method = "post", schemas = {}, ...top } = {}) {
  return {
    openapi: "3.1.0",
    info: { title: "Test", version: "1" },
    paths: { [path]: { [method]: { operationId: "act", ...operation } } },
    components: { schemas },
    ...top,
  };
}

/** That operation, as the adaptor uses it. */
export function wireOf(operation, more = {}, options = {}) {
  const wire = defineOpenApi(documentOf(operation, more), options).operation("Act")["~wire"];
  const read = ({ params = {}, search = "", headers = {}, mediaType = "application/json", body = undefined }) =>
    wire.check({ params, search, header: (name) => headers[name] ?? null, mediaType, body });
  return { ...wire, read };
}
