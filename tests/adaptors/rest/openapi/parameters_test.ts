import assert from "node:assert/strict";
import * as fc from "fast-check";
import { wireOf } from "./documents.ts";

const TEXT = { type: "string" };
const LIST = { type: "array", items: TEXT };
const MAP = { type: "object", properties: { R: { type: "integer" }, G: { type: "integer" } } };
const VALUES = [[TEXT, "blue"], [LIST, ["blue", "black"]], [MAP, { R: 100, G: 200 }]] as const;

// A text, a list and a map in each style, as RFC 6570 and OpenAPI expand them.
const STYLES = [
  ["path", "simple", false, "blue", "blue,black", "R,100,G,200"],
  ["path", "simple", true, "blue", "blue,black", "R=100,G=200"],
  ["path", "label", false, ".blue", ".blue,black", ".R,100,G,200"],
  ["path", "label", true, ".blue", ".blue.black", ".R=100.G=200"],
  ["path", "matrix", false, ";c=blue", ";c=blue,black", ";c=R,100,G,200"],
  ["path", "matrix", true, ";c=blue", ";c=blue;c=black", ";R=100;G=200"],
  ["header", "simple", false, "blue", "blue,black", "R,100,G,200"],
  ["header", "simple", true, "blue", "blue,black", "R=100,G=200"],
  ["query", "form", false, "c=blue", "c=blue,black", "c=R,100,G,200"],
  ["query", "form", true, "c=blue", "c=blue&c=black", "R=100&G=200"],
  ["query", "spaceDelimited", false, null, "c=blue%20black", "c=R%20100%20G%20200"],
  ["query", "pipeDelimited", false, null, "c=blue%7Cblack", "c=R%7C100%7CG%7C200"],
  ["query", "deepObject", true, null, null, "c%5BR%5D=100&c%5BG%5D=200"],
] as const;

const queryOf = (...parameters: object[]) =>
  wireOf({ parameters: parameters.map((it) => ({ name: "c", in: "query", ...it })) });

for (const [location, style, explode, ...texts] of STYLES) {
  Deno.test(`the ${location} style ${style}, with explode ${explode}, is read and written`, () => {
    const part = ({ path: "params", query: "query", header: "headers" } as const)[location];
    for (const [index, [schema, value]] of VALUES.entries()) {
      const text = texts[index];
      if (text === null) continue;
      const parameters = [{ name: "c", in: location, style, explode, schema }];
      const wire = wireOf({ parameters }, { path: location === "path" ? "/{c}" : "/" });
      assert.deepEqual(wire.read({ params: { c: text }, headers: { c: text }, search: text })[part], { c: value });
      const { params, search, headers } = wire.encode({ [part]: { c: value } });
      assert.equal({ params: wire.template.fill(params).slice(1), query: search, headers: headers.c }[part], text);
    }
  });
}

Deno.test("any text in a query comes back as it was sent", () => {
  const text = fc.oneof(fc.string({ unit: "grapheme", minLength: 1 }), fc.constantFrom("a,b", "+&=#%", "007"));
  for (const explode of [true, false]) {
    const wire = queryOf({ explode, schema: LIST }, { name: "j", content: { "application/json": { schema: LIST } } });
    fc.assert(
      fc.property(fc.array(text, { minLength: 1 }), (list) => {
        const query = { c: list, j: list };
        assert.deepEqual(wire.read({ search: wire.encode({ query }).search }).query, query);
      }),
      { seed: 1 },
    );
  }
});

Deno.test("a parameter gets its type and its default, and a faulty one is named", () => {
  const wire = queryOf(
    { schema: { type: "integer", maximum: 9, default: 5 } },
    { name: "on", required: true, schema: { type: "boolean" } },
    { name: "ids", explode: false, schema: { type: "array", items: { type: "integer" } } },
  );
  assert.deepEqual(wire.read({ search: "on=true&other=1" }).query, { on: true, c: 5 });
  assert.deepEqual(wire.read({ search: "on=false&c=07&ids=1%2C2" }).query, { on: false, c: 7, ids: [1, 2] });
  for (
    const [search, message] of [
      ["", "query.on is required"],
      ["on=1", "query.on must be of the type boolean"],
      ["on=true&c=10", "query.c must be <= 9"],
      ["on=true&c=", "query.c must be of the type integer"],
      ["on=true&c=0x1", "query.c must be of the type integer"],
      ["on=true&c=1&c=2", "query.c is given twice"],
      ["on=true&c=%ff", "query.c must be percent-encoded UTF-8"],
      ["on=true&ids=1,x", "query.ids[1] must be of the type integer"],
    ]
  ) assert.throws(() => wire.read({ search }), { message, status: 400 });
});

Deno.test("an open object takes what the other parameters leave, and no name reaches a prototype", () => {
  const wire = queryOf({ schema: { type: "object" } }, { name: "constructor", schema: TEXT });
  assert.equal(JSON.stringify(wire.read({ search: "__proto__=x" }).query), '{"c":{"__proto__":"x"}}');
  assert.deepEqual(wire.read({ search: "a=1&constructor=2" }).query, { c: { a: "1" }, constructor: "2" });
});

Deno.test("a client refuses what would be misread", () => {
  const parameters = [{ name: "c", in: "path", schema: LIST }, { name: "H", in: "header", schema: TEXT }];
  const { encode } = wireOf({ parameters }, { path: "/{c}" });
  const params = { c: ["a"] };
  assert.throws(() => encode({}), { message: "params.c is required" });
  assert.throws(() => encode({ params: { c: ["a,b"] } }), { field: "params.c" });
  assert.throws(() => encode({ params, headers: { h: "a\r\nb: c" } }), { field: "headers.h" });
  assert.throws(() => encode({ params, query: { q: 1 } }), { field: "query.q" });
  assert.throws(() => encode({ params, body: {} }), { message: "body is not allowed" });
});

Deno.test("a form is read and written by its encoding", () => {
  const mediaType = "application/x-www-form-urlencoded";
  const properties = { n: { type: "number" }, tags: LIST, words: LIST, colour: MAP };
  const schema = { type: "object", properties, additionalProperties: false };
  const encoding = { words: { style: "pipeDelimited" } };
  const wire = wireOf({ requestBody: { content: { [mediaType]: { schema, encoding } } } });
  const body = { n: 1.5, tags: ["a b", "c"], words: ["x", "y"], colour: { R: 1 } };
  const text = "n=1.5&tags=a+b&tags=c&words=x%7Cy&colour=%7B%22R%22%3A1%7D";
  assert.equal(String(wire.encode({ body }).body), text);
  assert.deepEqual(wire.read({ mediaType, body: new URLSearchParams(text) }).body, body);
  assert.throws(() => wire.read({ mediaType, body: new URLSearchParams("x=1") }), { message: "body.x is not allowed" });
  assert.throws(() => wire.read({ body }), { field: "headers.content-type", status: 415 });
});
