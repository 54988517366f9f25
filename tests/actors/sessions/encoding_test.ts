import assert from "node:assert/strict";
import * as fc from "fast-check";
import { decodeData, encodeData } from "../../../actors/sessions/encoding.ts";
import { sameData } from "../../../actors/transactions/plain_data.ts";

Deno.test("any plain data comes back as it was, from text with no NUL and no lone surrogate", () => {
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.constantFrom("~", "v", "__proto__", "bigint", "\0", "\udc00"),
  );
  const leaf = fc.oneof(text, fc.double(), fc.bigInt(), fc.uint8Array(), fc.constantFrom(null, undefined, true, -0));
  const { data } = fc.letrec((tie) => ({
    data: fc.oneof({ maxDepth: 3 }, leaf, fc.array(tie("data")), fc.dictionary(text, tie("data"), { maxKeys: 4 })),
  }));
  const property = fc.property(data, (value) => {
    const encoded = encodeData(value);
    assert.ok(encoded.isWellFormed() && !encoded.includes("\0"));
    assert.ok(sameData(decodeData(encoded), value));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
