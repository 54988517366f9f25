import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readDocument } from "../../../scripts/openapi/document_file.ts";
import { generate } from "../../../scripts/openapi/generate.ts";
// The YAML parser reads the environment.
import { test } from "../../support/permitted.ts";
import shop from "./shop.yaml" with { type: "text" };

const bytes = (text: string, encoding: "utf8" | "utf16le" = "utf8") => new Uint8Array(Buffer.from(text, encoding));
const run = (text: string) => generate("shop.yaml", bytes(text), {});

test("a document gives one module however it was saved", () => {
  const { value } = readDocument(bytes(shop));
  assert.partialDeepStrictEqual(value, { info: { version: "1.0" } });
  for (
    const saved of [
      bytes("\ufeff" + shop.replaceAll("\n", "\r\n")),
      bytes("\ufeff" + shop, "utf16le"),
      bytes(`---\n${shop}---\n\x1a`),
      bytes(JSON.stringify(value)),
      bytes(JSON.stringify(value, null, "\t")),
    ]
  ) assert.equal(generate("shop.yaml", saved, {}).text, run(shop).text);
});

test("a merge gives way to the map's own keys", () => {
  assert.deepEqual(readDocument(bytes("a: &a { x: 1, y: 2 }\nb: { x: 3, <<: *a }")).value, {
    a: { x: 1, y: 2 },
    b: { x: 3, y: 2 },
  });
});

const bomb = (use: (alias: string) => string) =>
  "a0: &a0 { x: y }\n" + Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} ${use(`*a${n}`)}\n`).join("");

for (
  const [what, text, message] of [
    ["an alias bomb", bomb((alias) => `[${alias}, ${alias}]`), /aliases make it larger/],
    ["a bomb of merges", bomb((alias) => `{ <<: [${alias}, ${alias}] }`), /aliases make it larger/],
    ["an alias within itself", "a: &a [*a]", /:1: \*a names nothing/],
    ["deep brackets", "[".repeat(1_000_000), /nested more than 100 deep/],
    ["deep blocks", "- ".repeat(1_000_000), /nested more than 100 deep/],
    ["a repeated key", '{\n"a": 1,\n"a": 2}', /:3: the key "a" is given twice/],
    ["JSON with a comment", '{\n// why\n"a": 1}', /:2: JSON has no comments/],
    ["a no-break space", "a:\u00a01\nb: 2", /:1: the line has a no-break space/],
    ["a second document", "a: 1\n---\nb: 2", /second document/],
    ["an empty file", "", /has the field "openapi"/],
    ["a wrong place", shop.replace("in: header", "in: cookie"), /shop.yaml:15: at #\/paths\/~1orders\/post\/param/],
    [
      "a default that does not fit",
      shop.replace("default: 3", "default: x"),
      /:15: .* the default must be of the type/,
    ],
  ] as const
) test(`${what} is refused`, () => assert.throws(() => run(text), { code: "invalid", message }));

test("what has no effect gets a note with its line", () => {
  assert.deepEqual(run(shop).notes, []);
  const { notes } = run(shop.replace("format: uri", "format: phone"));
  assert.equal(notes.length, 1);
  assert.match(notes[0], /^shop.yaml:\d+: at .*notify\/format, the format "phone" is not checked$/);
});
