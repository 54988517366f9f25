import assert from "node:assert/strict";
import { test } from "../support/permitted.ts";
import { nodeWith } from "./called_node.ts";

for (const service of ["Proxy", "B2BUA"]) {
  test(`a load through ${service} completes every call`, async () => {
    await using node = await nodeWith({ [service]: {} });
    const { code, stdout } = await node.call("--rate", "200", "--count", "200", "--hold", "0.3");
    assert.equal(code, 0);
    assert.match(stdout, /^ +\d+ s {2}\d+ placed, \d+ completed, 0 failed, \d+ under way\n/);
    assert.match(stdout, /\nCompleted {2}200\nFailed {5}0\nAnswer {5}p50 [\d.]+ ms, p90 .*, p99 .*, max .* ms\n$/);
  });
}
