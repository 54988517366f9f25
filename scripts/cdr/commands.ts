import { CdrDamageError } from "ceratops/cdr/tools";
import { CeratopsError } from "../../actors/errors.ts";
import { HELP, type ListOptions, readListFlags, readPipelineFlags } from "./cdr_flags.ts";
import { columnFinder, csvWriter } from "./csv.ts";
import { FieldFilter } from "./field_filter.ts";
import { type InputFile, inputFiles } from "./input_files.ts";
import { Pipeline, type Step } from "./pipeline.ts";
import { loadStep } from "./processors.ts";
import type { Screen } from "./screen.ts";

async function csvStep(files: InputFile[], filters: Step[], options: ListOptions, screen: Screen): Promise<Step> {
  const pipe = files.find(({ size }) => size === null);
  if (pipe !== undefined) {
    throw new CeratopsError("invalid", `Cannot list ${pipe.path} as CSV: it is not a file that can be read twice`);
  }
  const columns = new Set<string>();
  const steps = [...filters, { name: "csv", processor: columnFinder(columns) }];
  await new Pipeline(steps, { ...options, quiet: true }, screen).run(files).catch((error) => {
    // The second pass lists the CDRs before the damage, and then reports it.
    if (!(error instanceof CdrDamageError)) throw error;
  });
  return { name: "csv", processor: csvWriter(columns, screen) };
}

async function list(args: string[], screen: Screen): Promise<void> {
  const options = readListFlags(args);
  const { regex, field, format } = options;
  const files = inputFiles(options.files);
  const filter = regex === undefined ? undefined : new FieldFilter(regex, field);
  const filters = filter === undefined ? [] : [{ name: "filter", processor: filter }];
  const printer = format === "csv"
    ? await csvStep(files, filters, options, screen)
    : await loadStep(format === "line" ? "list" : format);
  await new Pipeline([...filters, printer], options, screen).run(files);
  if (filter?.found === false) screen.remark(`No CDR has a field ${field}. List without --field to see the names`);
}

async function pipeline(args: string[], screen: Screen): Promise<void> {
  const options = readPipelineFlags(args);
  const files = inputFiles(options.files);
  const steps: Step[] = [];
  for (const name of options.chain) steps.push(await loadStep(name));
  await new Pipeline(steps, options, screen).run(files);
}

/** Returns the exit status, or throws a `CeratopsError`. */
export async function runCdr([command, ...args]: string[], screen: Screen): Promise<number> {
  const asked = command === "help" || [command, ...args].some((word) => word === "--help" || word === "-h");
  const isKnown = command === "list" || command === "pipeline";
  if (!asked && command !== undefined && !isKnown) {
    throw new CeratopsError("not-found", `Cannot run cdr: ${JSON.stringify(command)} is neither list nor pipeline`);
  }
  // A script whose pattern matched no file must not get the usage as its result.
  if (asked) screen.write(`${HELP}\n`);
  else if (args.length === 0) { for (const line of HELP.split("\n")) screen.remark(line); }
  else await (command === "list" ? list : pipeline)(args, screen);
  await screen.flush();
  return asked || args.length > 0 ? 0 : 1;
}
