import { fileURLToPath } from "node:url";
import { ROOT } from "../node_process.ts";
import type { Row, Suite } from "../suite.ts";
import type { Writing } from "./writers_bench.ts";

const WRITERS = 1000;
/** Seconds that the writers may take, with the reading of their files. */
const PATIENCE = 600;

/** Records a second, if each group of them cost nothing but its write and its sync. */
function diskAlone(path: string, recordBytes: number, window: number): number {
  using file = Deno.createSync(path);
  const group = new Uint8Array(Math.round(recordBytes * WRITERS)).fill(1);
  const began = performance.now();
  let bytes = 0;
  do {
    bytes += file.writeSync(group);
    file.syncDataSync();
  } while (performance.now() - began < window);
  return bytes / recordBytes / (performance.now() - began) * 1000;
}

export const CDR: Suite = {
  name: "cdr",
  summary: "Synced records from 1,000 concurrent writers, beside bare writes and syncs of the same bytes",
  peer: "Disk alone",
  needs: [],

  async run({ options, workspace, note }): Promise<Row[]> {
    const window = Math.ceil(options.duration * 1000 / 6);
    note(`${WRITERS} writers for ${window} ms, on a stream with the default attributes`);
    const program = fileURLToPath(new URL("writers_bench.ts", import.meta.url));
    const command = [Deno.execPath(), "run", "-A", program, workspace.path("data"), `${WRITERS}`, `${window}`];
    const writing: Writing = JSON.parse(await workspace.spawn("the writers", command, ROOT).output(PATIENCE));
    return [{
      name: "Synced records a second",
      figure: writing.perSecond,
      peer: diskAlone(workspace.path("bare"), writing.recordBytes, window / 5),
      target: { of: "figure", bound: "at least", value: 50_000 },
    }, {
      name: "CPU µs for each record",
      figure: writing.cpuMicroseconds,
    }, {
      name: "Records missing or extra in the files",
      figure: writing.miscounted,
      target: { of: "figure", bound: "at most", value: 0 },
    }];
  },
};
