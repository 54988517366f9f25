import assert from "node:assert/strict";
import type { CeratopsError } from "ceratops";
import { defineOpenApi } from "ceratops/rest/openapi";
import { documentOf, json, ref, wireOf } from "./documents.ts";

const OPERATION = "#/paths/~1a/post";
const SCHEMA = `${OPERATION}/requestBody/content/application~1json/schema`;
const body = (schema: object, more = {}) => documentOf({ requestBody: json(schema) }, more);
const parameter = (fields: object) => documentOf({ parameters: [{ name: "p", in: "query", ...fields }] });
const callback = (url: string) => documentOf({ callbacks: { done: { [url]: { post: {} } } } });
const SECURED = {
  security: [{ key: [] }],
  components: { securitySchemes: { key: { type: "apiKey", in: "query", name: "k" } } },
};
const DOUBLING = Object.fromEntries(
  Array.from({ length: 60 }, (_, n) => [`S${n}`, n === 59 ? {} : { allOf: [ref(`S${n + 1}`), ref(`S${n + 1}`)] }]),
);

for (
  const [document, place, cause] of [
    [{ swagger: "2.0" }, "#/swagger", "Swagger 2.0 is not supported"],
    [documentOf({}, { openapi: "3.2.0" }), "#/openapi", "OpenAPI 3.2.0 is not supported"],
    [documentOf({}, SECURED), "#/security/0/key", 'does not enforce the security scheme "key"'],
    [documentOf({ requestbody: {} }), `${OPERATION}/requestbody`, '"requestbody" is not supported'],
    [documentOf({}, { method: "trace" }), "#/paths/~1a/trace", "TRACE"],
    [documentOf({}, { path: "/{id}" }), "#/paths/~1{id}/post", "{id} of the path is not among"],
    [documentOf({ requestBody: { content: { "multipart/form-data": {} } } }), OPERATION, "multipart/form-data"],
    [documentOf({ responses: { 101: {} } }), `${OPERATION}/responses/101`, 'the status "101"'],
    [documentOf({ requestBody: { $ref: `${OPERATION}/requestBody` } }), OPERATION, "in a circle"],
    [parameter({ in: "cookie" }), `${OPERATION}/parameters/0/in`, '"cookie" is not supported'],
    [parameter({ style: "matrix" }), `${OPERATION}/parameters/0/style`, 'the style "matrix"'],
    [parameter({ schema: { items: { type: "object" } } }), `${OPERATION}/parameters/0`, "cannot write"],
    [callback("{$response.body#/url}"), `${OPERATION}/callbacks/done`, '"$response.body#/url" is not supported'],
    [body({ $ref: "other.yaml#/A" }), `${SCHEMA}/$ref`, "is not fetched"],
    [body({ $ref: "#/constructor" }), `${SCHEMA}/$ref`, "leads to nothing"],
    [body({ $dynamicRef: "#a" }), `${SCHEMA}/$dynamicRef`, '"$dynamicRef" is not supported'],
    [body({ nullable: true }), `${SCHEMA}/nullable`, "3.1 has no"],
    [body({ maxLength: "5" }), `${SCHEMA}/maxLength`, 'a number is needed, not "5"'],
    [body({ pattern: "(" }), `${SCHEMA}/pattern`, "not one of ECMAScript"],
    [body({ type: "string", enum: [44] }), `${SCHEMA}/enum/0`, "Put it in quotes"],
    [body(ref("A"), { schemas: { A: { allOf: [ref("A")] } } }), "#/components/schemas/A", "refers to itself"],
    [body(ref("S0"), { schemas: DOUBLING }), "#/components/schemas/S", "combines more than"],
  ] as const
) {
  Deno.test(`a document is refused with its place: ${cause}`, () => {
    assert.throws(() => defineOpenApi(document), ({ code, message }: CeratopsError) => {
      assert.equal(code, "invalid");
      assert.ok(message.includes(`at ${place}`) && message.includes(cause), message);
      return true;
    });
  });
}

Deno.test("the nearest server gives the base path and the URL, and an option replaces the path", () => {
  const servers = [{ url: "{root}/v1/", variables: { root: { default: "http://127.0.0.1/api" } } }];
  const facts = ({ served, server }: ReturnType<typeof wireOf>) => [served.text, server];
  assert.deepEqual(facts(wireOf({}, { servers })), ["/api/v1/a", "http://127.0.0.1/api/v1"]);
  assert.deepEqual(facts(wireOf({ servers: [{ url: "/v2" }] }, { servers })), ["/v2/a", undefined]);
  assert.deepEqual(facts(wireOf({}, { servers }, { basePath: "/x" })), ["/x/a", "http://127.0.0.1/api/v1"]);
});

Deno.test("a service that takes on the security gets the key of the query", () => {
  assert.deepEqual(wireOf({}, SECURED, { securityByService: true }).read({ search: "k=1" }).query, { k: "1" });
});

Deno.test("an operation that is omitted is not read, and a webhook has a path of its name", () => {
  const document = documentOf({ parameters: [{ name: "c", in: "cookie" }] }, { webhooks: { newPet: { post: {} } } });
  for (const name of ["act", "POST /a"]) {
    const api = defineOpenApi(document, { omit: [name] });
    assert.equal(api.operation("NewPet").path, "/webhooks/newPet");
    assert.throws(() => api.operation("Act"), /no operation "Act". It has: NewPet/);
  }
  assert.throws(() => defineOpenApi(document, { omit: ["act", "acts"] }), /no operation "acts" to omit/);
});

Deno.test("a callback's target is an HTTP URL, in which the other values stay values", () => {
  const { target } = defineOpenApi(callback("{$request.body#/url}/x?id={$request.query.id}")).callback("ActDone");
  const query = { id: "a&b/c" };
  assert.equal(target({ body: { url: "http://127.0.0.1/n" }, query }), "http://127.0.0.1/n/x?id=a%26b%2Fc");
  assert.throws(() => target({ body: { url: "ftp://127.0.0.1" }, query }), /body.url must be an http or https URL/);
  assert.throws(() => target({ body: {}, query }), /body.url is needed/);
});
