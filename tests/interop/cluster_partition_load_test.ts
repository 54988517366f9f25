import assert from "node:assert/strict";
import { Subprocess } from "../support/node_process.ts";
import { permitted } from "../support/permitted.ts";
import { interopTest } from "../support/programs.ts";
import { SITE_NEEDS } from "./cluster/site.ts";

const NAME = "a cluster comes through partitions between network namespaces";

if (permitted && Deno.uid() !== 0) Deno.test.ignore(`${NAME} (needs root)`, () => {});
else {
  interopTest(NAME, [...SITE_NEEDS, "ip"], async () => {
    await using trial = new Subprocess(["test", "-A", "--no-check", "tests/interop/cluster/partitions.ts"], {
      command: ["unshare", "--net", Deno.execPath()],
      env: { NO_PROXY: "*", no_proxy: "*" },
    });
    assert.equal(await trial.exited, 0, trial.stdout + trial.stderr);
    assert.match(trial.stdout, /1 passed \(2 steps\)/);
  });
}
