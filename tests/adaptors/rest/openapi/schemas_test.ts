import assert from "node:assert/strict";
import { InvalidRequest } from "ceratops/rest";
import { json, ref, wireOf } from "./documents.ts";

const OLD = { openapi: "3.0.3" };

/** Gives the refusal of a body, or null. */
function judge(schema: object, more = {}) {
  const { read } = wireOf({ requestBody: { required: true, ...json(schema) } }, more);
  return (body: unknown) => {
    try {
      read({ body });
      return null;
    } catch (error) {
      assert.ok(error instanceof InvalidRequest && error.status === 400, String(error));
      return error.message;
    }
  };
}

Deno.test("a refusal names the field within a recursive schema", () => {
  const properties = { name: { type: "string" }, parts: { type: "array", items: ref("Part") } };
  const refusal = judge(ref("Part"), { schemas: { Part: { required: ["name"], properties } } });
  assert.equal(refusal({ name: "a", parts: [{ name: "b", parts: [] }] }), null);
  assert.equal(refusal({ name: "a", parts: [{ name: "b", parts: [{}] }] }), "body.parts[0].parts[0].name is required");
  assert.equal(refusal(5), "body must be of the type object");
  assert.equal(refusal(undefined), "body is required");
  let deep: object = { name: "" };
  for (let level = 0; level < 50_000; level++) deep = { name: "", parts: [deep] };
  assert.equal(refusal(deep), "body is nested too deeply");
});

Deno.test("OpenAPI 3.0 has its own null and bounds", () => {
  const bounded = judge({ type: "number", nullable: true, minimum: 0, exclusiveMinimum: true }, OLD);
  assert.deepEqual([null, 1, 0].map(bounded), [null, null, "body must be > 0"]);
  const listed = judge({ type: "string", nullable: true, enum: ["a"] }, OLD);
  assert.deepEqual([null, "a", "b"].map(listed), [null, null, 'body must be one of "a"']);
});

Deno.test("OpenAPI 3.1 has the keywords of JSON Schema 2020-12", () => {
  const pair = judge({ type: ["array", "null"], prefixItems: [{ const: 1 }], items: false });
  assert.deepEqual([null, [1], [2], [1, 1]].map(pair), [
    null,
    null,
    "body[0] must be one of 1",
    "body[1] is not allowed",
  ]);
  const closed = judge({ ...ref("A"), unevaluatedProperties: false }, { schemas: { A: { properties: { a: true } } } });
  assert.deepEqual([{ a: 1 }, { "b c": 1 }].map(closed), [null, 'body["b c"] is not allowed']);
});

Deno.test("a discriminator blames the schema that it chose", () => {
  const schemas = {
    Cat: { required: ["lives"] },
    Dog: { required: ["bark"], properties: { kind: { const: "dog" } } },
    Fish: {},
  };
  const discriminator = { propertyName: "kind", mapping: { cat: "Cat" } };
  const refusal = judge({ oneOf: Object.keys(schemas).map(ref), discriminator }, { schemas });
  assert.deepEqual([{ kind: "cat", lives: 9 }, { kind: "Fish" }, { kind: "dog" }, { kind: "Cat" }].map(refusal), [
    null,
    null,
    "body.bark is required",
    'body.kind must be one of "cat","dog","Fish"',
  ]);
});

Deno.test("numbers, formats and patterns are held to what they mean", () => {
  for (
    const [schema, good, bad] of [
      [{ type: "integer", format: "int64" }, 2 ** 53 - 1, 2 ** 53],
      [{ type: "integer", format: "int32" }, -5, 2 ** 31],
      [{ type: "number" }, 1e300, JSON.parse("1e999")],
      [{ multipleOf: 0.01 }, 19.99, 19.995],
      [{ format: "date" }, "2028-02-29", "2027-02-29"],
      [{ format: "byte" }, "YQ==", "!\nYQ==\n!"],
      [{ pattern: "^\\d\\-\\d$" }, "1-2", "12"],
      [{ required: ["constructor"] }, { constructor: 1 }, {}],
      [{ uniqueItems: true }, [1, "1", [1], { a: 1 }], [{ a: 1, b: 2 }, { b: 2, a: 1 }]],
      [{ uniqueItems: true }, Array.from({ length: 100_000 }, (_, index) => [index]), [1, 1]],
    ] as const
  ) {
    const refusal = judge(schema);
    assert.equal(refusal(good), null);
    assert.match(refusal(bad) ?? "", /^body/);
  }
});

Deno.test("a property that is read-only is required only in a response", () => {
  const schemas = {
    Base: { properties: { id: { readOnly: true }, pin: { writeOnly: true } } },
    User: { allOf: [ref("Base"), { required: ["id", "pin"] }] },
  };
  const wire = wireOf({ requestBody: json(ref("User")), responses: { 200: json(ref("User")) } }, { schemas });
  wire.read({ body: { pin: 1 } });
  wire.checkResponse({ status: 200, body: { id: 1 } });
  assert.throws(() => wire.read({ body: { id: 1 } }), { field: "body.pin" });
  assert.throws(
    () => wire.checkResponse({ status: 200, body: { pin: 1 } }),
    /200 does not fit Act: body.id is required/,
  );
});

Deno.test("a response is checked by its status, or else by its range", () => {
  const responses = { 404: { content: { "text/plain": {} } }, "4XX": json({ type: "number" }), 204: {} };
  const { checkResponse } = wireOf({ responses });
  for (const [status, body] of [[404, "none"], [404], [409, 1], [204]] as const) checkResponse({ status, body });
  assert.throws(() => checkResponse({ status: 404, body: 1 }), /body must be text/);
  assert.throws(() => checkResponse({ status: 409 }), /body is required/);
  assert.throws(() => checkResponse({ status: 500 }), /its statuses are 204, 404, 4XX/);
});

Deno.test("bytes are taken in any media type of a range", () => {
  const { read } = wireOf({
    requestBody: { content: { "audio/*": { schema: { type: "string", format: "binary" } } } },
  });
  const body = new Uint8Array([1]);
  assert.equal(read({ mediaType: "audio/wav", body }).body, body);
  assert.throws(() => read({ mediaType: "image/png", body }), { status: 415 });
});
