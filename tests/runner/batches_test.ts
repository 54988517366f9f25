import assert from "node:assert/strict";
import { batchesOf } from "./batches.ts";
import { tallyOf } from "./tally.ts";

Deno.test("each test file is in one batch, by what it needs", () => {
  const plain = Array.from({ length: 7 }, (_, n) => `tests/actors/${n}_test.ts`);
  const files: Record<string, string> = {
    ...Object.fromEntries(plain.map((path) => [path, `import "./rig.ts"; import "./absent.ts";`])),
    "tests/actors/rig.ts": `import "./0_test.ts";`,
    "tests/direct_test.ts": `import { test } from "./support/permitted.ts";`,
    "tests/sip/indirect_test.ts": `import "../harness.ts";`,
    "tests/harness.ts": `export { test } from "./support/permitted.ts";`,
    "tests/interop/a_test.ts": "",
    "tests/interop/b_test.ts": "",
    "tests/interop/calls_load_test.ts": "",
    "tests/latest.ts": "",
  };
  assert.deepEqual(batchesOf(Object.keys(files), (path) => files[path] ?? null), {
    loads: [["tests/interop/calls_load_test.ts"]],
    permitted: [
      ["tests/interop/a_test.ts"],
      ["tests/interop/b_test.ts"],
      ["tests/direct_test.ts", "tests/sip/indirect_test.ts"],
    ],
    plain: [plain.slice(0, 6), plain.slice(6)],
  });
});

Deno.test("a run counts as failed when a test fails, when it breaks off, and when it has no test", () => {
  const passing = "ok | 1 passed | 0 failed (1s)\nok | 18 passed (27 steps) | 0 failed | 2 ignored (6m7s)\n";
  assert.deepEqual(tallyOf(passing, true), { passed: 18, failed: 0, ignored: 2 });
  assert.equal(tallyOf("FAILED | 5 passed | 2 failed (3 steps) (15s)\n", false).failed, 2);
  assert.equal(tallyOf(passing, false).failed, 1);
  assert.equal(tallyOf("error: Module not found\n", false).failed, 1);
  assert.equal(tallyOf("ok | 0 passed | 0 failed (1ms)\n", true).failed, 1);
});
