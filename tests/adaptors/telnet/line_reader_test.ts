import assert from "node:assert/strict";
import * as fc from "fast-check";
import { LineReader } from "../../../adaptors/telnet/line_reader.ts";

/** What the reader makes of these pieces, in which each character is a byte. */
function read(...pieces: string[]) {
  const reader = new LineReader(8);
  const inputs = pieces.flatMap((piece) => [...reader.read(Uint8Array.from(piece, (char) => char.charCodeAt(0)))]);
  return [...inputs, ...reader.finish()].map((input) =>
    input.kind === "line" ? input.text : input.kind === "answer" ? [...input.bytes] : null
  );
}

const CASES: [string, string, unknown[]][] = [
  ["every kind of line end is one", "a\r\nb\r\0c\nd\re\r\n\r\nf", ["a", "b", "c", "d", "e", "", "f"]],
  ["options are refused", "\xff\xfd\x03a\xff\xfb\x18b\n", [[255, 252, 3], [255, 254, 24], "ab"]],
  ["a refusal gets no answer", "\xff\xfe\x01\xff\xfc\x0aa\n", ["a"]],
  ["a subnegotiation is skipped", "a\xff\xfa\x1f\0\n\xff\xff\xf0\r\xff\xf0b\n", ["ab"]],
  ["other commands are skipped, even inside a line end", "a\xff\xf4\r\xff\xf1\nb\n", ["a", "b"]],
  ["a doubled IAC is data", "a\xff\xffb\n", ["a\ufffdb"]],
  ["text is UTF-8, with no byte order mark", "\xef\xbb\xbfZo\xc3\xab\n", ["Zoë"]],
  ["erasing takes a whole character, or the line", "\ba\xc3\xab\x7fbc\xff\xf7\nx\xff\xf8y\n", ["ab", "y"]],
  ["a long line is reported once, and none of it is kept", "12345678\n123456789abc\nok\n123456789", [
    "12345678",
    null,
    "ok",
    null,
  ]],
];

for (const [name, wire, expected] of CASES) Deno.test(name, () => assert.deepEqual(read(wire), expected));

Deno.test("it does not matter where the input is cut", () => {
  const byte = fc.constantFrom(..."a\r\n\0\b\xc3\xab\xf0\xf7\xfa\xfb\xfd\xff\xff");
  const pieces = fc.array(fc.string({ unit: byte }));
  fc.assert(fc.property(pieces, (each) => assert.deepEqual(read(...each), read(each.join("")))), { seed: 1 });
});
