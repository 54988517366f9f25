import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CeratopsError } from "../../actors/errors.ts";
import { printable } from "../../facilities/tracing/trace_line.ts";
import { ApiError } from "../../management/api/api_error.ts";
import {
  getParameterSetType,
  listParameterSets,
  listParameterSetTypes,
  readParameterSet,
} from "../../management/operations/statistics.ts";
import { NODE_DEFAULTS } from "../../management/node_options.ts";
import { readConsoleToken } from "../../management/security/console_token.ts";
import { returnToCaller } from "../caller_folder.ts";
import { askOnce, clientOf } from "../console/caller.ts";
import { Connection } from "../console/connection.ts";
import { readConsoleFlags } from "../console/console_flags.ts";
import { unansweredLine } from "../console/display.ts";
import { type Output, standardOutput } from "../console/output.ts";
import { typeListing, typesListing } from "./listing.ts";
import { readStatsFlags, STATS_HELP, type StatsOptions } from "./stats_flags.ts";
import { type ClusterReading, Table } from "./table.ts";

/** Milliseconds that a node has for one reading. */
const PATIENCE = 10_000;

/** Lists parameter sets, or monitors some. */
export async function main(args: string[]): Promise<number> {
  const output = standardOutput();
  const options = readStatsFlags(args);
  if (options === null) {
    await output.write(`${STATS_HELP}\n`);
    return 0;
  }
  const defaultDataDir = resolve(NODE_DEFAULTS.dataDir);
  returnToCaller();
  const environment = (name: string): string | undefined => Deno.env.get(name);
  const login = readConsoleFlags(
    options.connection,
    environment,
    readConsoleToken,
    defaultDataDir,
    "stats",
  )!;
  const connection = new Connection(await clientOf(login), Deno.stdin.isTerminal() ? askOnce : null);
  try {
    return await (options.sets.length > 0 ? monitor : list)(connection, options, output);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    // The node's own remedy names a command of the console.
    const message = error.message
      .replace(/listparametersettypes$/, "-l")
      .replace(/listparametersets$/, "-l, and then -l <type>");
    output.remark(`${printable(message)}\n`);
    return 1;
  }
}

async function list(connection: Connection, options: StatsOptions, output: Output): Promise<number> {
  const { type } = options;
  const lines = type === null ? typesListing((await connection.call(listParameterSetTypes, {})).items) : typeListing(
    await connection.call(getParameterSetType, { type }),
    (await connection.call(listParameterSets, { type })).items.map(({ name }) => name),
  );
  await output.write(`${lines.join("\n")}\n`);
  if (type === null && !options.quiet) output.remark("\nFor the statistics and sets of a type, use: -l <type>\n");
  return 0;
}

/** It outlasts a node's restart. It fails if the node is still away when the time is up. */
async function monitor(connection: Connection, options: StatsOptions, output: Output): Promise<number> {
  const { period, duration, quiet, nodes } = options;
  let silent = new Set<number>();
  const read = async (): Promise<ClusterReading[]> => {
    const signal = AbortSignal.timeout(PATIENCE);
    try {
      const readings = await Promise.all(
        options.sets.map((set) => connection.call(readParameterSet, { set, nodes }, { signal })),
      );
      const reasons = new Map(readings.flatMap(({ unanswered = [] }) => unanswered).map((each) => [each.node, each]));
      for (const each of reasons.values()) if (!silent.has(each.node)) output.remark(unansweredLine(each));
      silent = new Set(reasons.keys());
      return readings;
    } catch (error) {
      throw signal.aborted ? new ApiError("unreachable", `The node did not answer within ${PATIENCE} ms`) : error;
    }
  };
  await connection.logIn();
  const sets = await Promise.all((await read()).map(async ({ name, type }) => (
    { name, type: await connection.call(getParameterSetType, { type }) }
  )));
  const table = new Table(sets, options);
  if (!quiet) output.remark(`${printable(`Monitoring ${options.sets.join(", ")} every ${period} ms`)}\n`);

  const began = performance.now();
  let away = false;
  for (
    let due = 0;
    due <= duration;
    due = Math.max(due + period, Math.ceil((performance.now() - began) / period) * period)
  ) {
    await sleep(Math.max(began + due - performance.now(), 0));
    try {
      if (!await output.write(`${table.lines(await read()).join("\n")}\n`)) return 0;
      away = false;
    } catch (error) {
      if (!isPassing(error)) throw error;
      if (!away) output.remark(`${printable(error.message)}\n`);
      away = true;
      table.interrupt();
    }
  }
  return away ? 1 : 0;
}

/** While a node starts, the sets of its components are missing. */
function isPassing(error: unknown): error is Error {
  return (error instanceof ApiError || error instanceof CeratopsError) &&
    ["unreachable", "overloaded", "not-found"].includes(error.code);
}
