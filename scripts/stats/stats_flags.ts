import { CeratopsError } from "../../actors/errors.ts";
import { wholeNumber } from "../flags.ts";

export const STATS_HELP: string = `Usage: ceratops stats -l [type] | -m <set>... [flags]

Lists the statistics of a node or a cluster, or prints some of them as they change.

  -l [type]     List the types of parameter set, or the statistics and sets of one
  -m <set>      Monitor a parameter set. Give it again for more
  -nodes <a,b>  In a cluster, only these nodes. Each has a line, and the line "all" has their sums
  -s <ms>       Milliseconds between two readings (1000)
  -t <s>        Stop after this many seconds
  -d            Show each counter's value beside its change
  -C            Write comma-separated values
  -R            Write times as milliseconds since 1970
  -T            Write no times
  -q            Write nothing but statistics

It finds a node and logs in as the console does, with -h <host>, -p <port>, -u <user>, -w <password>, -n <namespace>,
--url, --token, --data-dir and --ca. See: ceratops console --help`;

/** How readings are written. */
export interface Layout {
  readonly csv: boolean;
  readonly time: "date" | "raw" | "none";
  /** Whether a counter's value stands beside its change. */
  readonly totals: boolean;
}

export interface StatsOptions extends Layout {
  /** With none, it lists. */
  readonly sets: readonly string[];
  readonly type: string | null;
  readonly nodes?: readonly number[];
  /** Both in milliseconds. */
  readonly period: number;
  readonly duration: number;
  readonly quiet: boolean;
  /** The arguments that are the console's. */
  readonly connection: readonly string[];
}

const CONNECTION = /^(?:-[hpuwn]|--(?:url|host|port|user|password|token|data-dir|ca|namespace))(=|$)/;

function refuse(problem: string): never {
  throw new CeratopsError("invalid", `Cannot run stats: ${problem}`);
}

/** Letter case counts, since -t and -T differ. It is null if help is asked for. */
export function readStatsFlags(args: readonly string[]): StatsOptions | null {
  if (args.includes("--help") || (args.length === 1 && args[0] === "-h")) return null;
  const rest = [...args];
  const switches = new Set<string>();
  const sets: string[] = [];
  const connection: string[] = [];
  const nodes: number[] = [];
  let type: string | null = null;
  let period = 1000;
  let duration = Infinity;
  const valueOf = (flag: string): string => rest.shift() || refuse(`${flag} needs a value. List the flags with --help`);
  const numberOf = (flag: string, min: number, max: number, text = valueOf(flag)): number => {
    try {
      return wholeNumber(min, max)(text.trim());
    } catch (error) {
      return refuse(`${flag} ${(error as Error).message}`);
    }
  };
  for (let flag = rest.shift(); flag !== undefined; flag = rest.shift()) {
    const shared = CONNECTION.exec(flag);
    if (shared !== null) connection.push(flag, ...shared[1] === "" ? [valueOf(flag)] : []);
    else if (flag === "-m") sets.push(valueOf(flag));
    else if (/^--?nodes$/.test(flag)) {
      nodes.push(...valueOf(flag).split(",").map((id) => numberOf(flag, 1, 32_767, id)));
    } else if (flag === "-s") period = numberOf(flag, 10, 86_400_000);
    else if (flag === "-t") duration = numberOf(flag, 1, 999_999_999) * 1000;
    else if (/^-[ldCRqT]$/.test(flag)) switches.add(flag[1]);
    else if (flag.startsWith("-")) refuse(`there is no flag ${flag}. List them with --help`);
    else refuse(`${JSON.stringify(flag)} is not a flag. Put quotes round a name that has a space`);
    if (flag === "-l" && rest.length > 0 && !rest[0].startsWith("-")) type = valueOf(flag);
  }
  if (switches.has("l") === sets.length > 0) {
    refuse("give either -l, to list parameter sets, or -m <set>, to monitor one");
  }
  const time = switches.has("T") ? "none" : switches.has("R") ? "raw" : "date";
  const [csv, totals, quiet] = ["C", "d", "q"].map((letter) => switches.has(letter));
  return {
    sets: [...new Set(sets)],
    type,
    period,
    duration,
    csv,
    time,
    totals,
    quiet,
    connection,
    ...nodes.length > 0 && { nodes },
  };
}
