import { CeratopsError } from "../../actors/errors.ts";
import { printable } from "../../facilities/tracing/trace_line.ts";
import { stopSignal } from "../start/stop_signal.ts";
import { benchHelp, type BenchOptions, readBenchFlags, STANDARD } from "./bench_flags.ts";
import { CDR } from "./cdr/suite.ts";
import { CDR_LIST } from "./cdr_list/suite.ts";
import { CLUSTER } from "./cluster/suite.ts";
import { KERNEL } from "./kernel/suite.ts";
import { OVERLOAD } from "./overload/suite.ts";
import { SHARED } from "./profiles/shared_suite.ts";
import { PROFILES } from "./profiles/suite.ts";
import { absenceOf } from "./programs.ts";
import { hardware, isMissed, tableOf } from "./report.ts";
import { REST } from "./rest/suite.ts";
import { SIP } from "./sip/suite.ts";
import { START } from "./start_suite.ts";
import { STATISTICS } from "./statistics/suite.ts";
import type { Row, Suite } from "./suite.ts";
import { Workspace } from "./workspace.ts";

const SUITES: readonly Suite[] = [
  SIP,
  OVERLOAD,
  CLUSTER,
  STATISTICS,
  REST,
  KERNEL,
  START,
  PROFILES,
  SHARED,
  CDR,
  CDR_LIST,
];

/** Runs benchmarks, and fails if a target is missed or a suite cannot run. */
export async function main(args: string[]): Promise<number> {
  const chosen = readBenchFlags(args, SUITES);
  if (chosen === null) {
    console.log(benchHelp(SUITES));
    return 0;
  }
  const { suites, options } = chosen;
  const interrupted = interruption();
  const problems: string[] = [];
  console.log("%s", hardware());
  if (Object.entries(STANDARD).some(([name, value]) => options[name as keyof BenchOptions] !== value)) {
    console.log("The targets are set for a run with no flags, and this run differs.");
  }
  for (const suite of suites) {
    console.log(`\n${suite.name}: ${suite.summary}`);
    try {
      const rows = await runSuite(suite, options, interrupted);
      if (rows === null) {
        console.error("The benchmarks were interrupted.");
        return 1;
      }
      console.log("%s", ["", ...tableOf(suite.peer, rows)].join("\n"));
      problems.push(...rows.filter(isMissed).map(({ name }) => `Missed in ${suite.name}: ${name}`));
    } catch (error) {
      if (!(error instanceof CeratopsError)) throw error;
      console.error("%s", printable(`Cannot run the suite ${suite.name}: ${error.message}`));
      problems.push(`Not run: ${suite.name}`);
    }
  }
  console.log("\n%s", problems.join("\n") || "Every target is met.");
  return problems.length === 0 ? 0 : 1;
}

/** The programs that a suite runs are out of the terminal's reach, so no signal may end this one before it ends them. */
function interruption(): Promise<null> {
  return new Promise((resolve) => {
    void stopSignal(() => {}).then(() => resolve(null));
    if (Deno.build.os !== "windows") Deno.addSignalListener("SIGHUP", () => resolve(null));
  });
}

/** Returns null if it is interrupted. */
async function runSuite(suite: Suite, options: BenchOptions, interrupted: Promise<null>): Promise<Row[] | null> {
  const absence = absenceOf(suite.needs);
  if (absence !== null) throw new CeratopsError("not-found", absence);
  await using workspace = new Workspace();
  return await Promise.race([
    interrupted,
    suite.run({ options, workspace, note: (text) => console.log("  %s", text) }),
  ]);
}
