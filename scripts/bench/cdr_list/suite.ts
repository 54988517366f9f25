import { fileURLToPath } from "node:url";
import { membersOf, peakResidentBytes } from "../process_usage.ts";
import type { Row, Suite } from "../suite.ts";
import { writeCallFile } from "./call_file.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
const PATIENCE_SECONDS = 900;

export const CDR_LIST: Suite = {
  name: "cdr-list",
  summary: "The memory and speed of deno task cdr list on a large file",
  peer: "Peer",
  needs: [],

  async run({ options, workspace, note }): Promise<Row[]> {
    const path = workspace.path("calls.log");
    const cdrs = await writeCallFile(path, options.population * 1000);
    const megabytes = Deno.statSync(path).size / 1e6;
    note(`Listing ${cdrs.toLocaleString("en")} CDRs in ${megabytes.toFixed(0)} MB`);
    const began = performance.now();
    // Deno's `spawn` rewrites the arguments that follow its own path, so the paths go in the environment.
    const script = '"$RUNTIME" task --quiet cdr list "$CDR_FILE" | wc -l';
    const child = workspace.spawn("cdr list", ["sh", "-c", script], ROOT, { RUNTIME: Deno.execPath(), CDR_FILE: path });
    const peaks = new Map<number, number>();
    while (!await child.endsWithin(0.05) && performance.now() - began < PATIENCE_SECONDS * 1000) {
      // A process that has just ended has no figure.
      for (const pid of membersOf(child.pid)) peaks.set(pid, peakResidentBytes([pid]) || (peaks.get(pid) ?? 0));
    }
    const listed = Number(await child.output(1));
    const seconds = (performance.now() - began) / 1000;
    if (listed !== cdrs) throw child.failure(`listed ${listed} of ${cdrs} CDRs`);
    const peak = peaks.values().reduce((sum, bytes) => sum + bytes, 0);
    if (peak === 0) throw child.failure("showed no memory in /proc");
    return [
      { name: "Peak resident MB", figure: peak / 1e6, target: { of: "figure", bound: "at most", value: 200 } },
      { name: "CDRs a second", figure: cdrs / seconds },
      { name: "MB a second", figure: megabytes / seconds },
    ];
  },
};
