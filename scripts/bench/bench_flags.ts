import { CeratopsError } from "../../actors/errors.ts";
import { flagLines, type Flags, readFlags, wholeNumber } from "../flags.ts";

/** How large a run is. */
export interface BenchOptions {
  /** Calls a second. */
  readonly rate: number;
  /** Seconds of calls before the window. */
  readonly warmUp: number;
  /** Seconds in the window. */
  readonly duration: number;
  /** Idle activities whose memory is measured, profiles that are imported, or kilobytes of CDRs that are listed. */
  readonly population: number;
}

/** The targets are set for these. The warm-up outlasts the 32 s for which a finished SIP transaction is kept. */
export const STANDARD: BenchOptions = { rate: 1500, warmUp: 35, duration: 30, population: 1_000_000 };

const FLAGS = {
  "rate": { value: "calls", help: `sip: calls a second (${STANDARD.rate})`, parse: wholeNumber(1, 100_000) },
  "warm-up": {
    value: "seconds",
    help: `sip: how long calls run before they are measured (${STANDARD.warmUp})`,
    parse: wholeNumber(1, 600),
  },
  "duration": {
    value: "seconds",
    help: `sip: how long they are measured; kernel, cdr, rest: a sixth of it (${STANDARD.duration})`,
    parse: wholeNumber(1, 1800),
  },
  "population": {
    value: "count",
    help: `kernel: idle activities measured; profiles: rows imported; cdr-list: kB listed (${STANDARD.population})`,
    parse: wholeNumber(1000, 2_000_000),
  },
} satisfies Flags;

interface Named {
  readonly name: string;
  readonly summary: string;
}

export function benchHelp(suites: readonly Named[]): string {
  return [
    "Usage: deno task bench [suite...] [flags]",
    "",
    "Runs the suites that are named, or all of them. The exit status is 1 if a target is missed.",
    "",
    ...suites.map(({ name, summary }) => `  ${name.padEnd(12)}${summary}`),
    "",
    ...flagLines(FLAGS),
  ].join("\n");
}

/** The suites and the options that the command line gives, or null if it asks for help. */
export function readBenchFlags<S extends Named>(
  args: string[],
  all: readonly S[],
): { suites: readonly S[]; options: BenchOptions } | null {
  const isName = (arg: string, index: number): boolean =>
    !arg.startsWith("-") && !/^-[^=]*$/.test(args[index - 1] ?? "");
  const given = readFlags("bench", FLAGS, args.filter((arg, index) => !isName(arg, index)), () => undefined);
  if (given === null) return null;
  const named = [...new Set(args.filter(isName))].map((name) => {
    const suite = all.find((each) => each.name === name);
    if (suite !== undefined) return suite;
    const known = all.map((each) => each.name).join(", ");
    throw new CeratopsError(
      "not-found",
      `Cannot run bench: there is no suite ${JSON.stringify(name)}. The suites are: ${known}`,
    );
  });
  const { "warm-up": warmUp = STANDARD.warmUp, ...others } = given;
  return { suites: named.length === 0 ? all : named, options: { ...STANDARD, ...others, warmUp } };
}
