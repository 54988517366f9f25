import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import type { CdrProcessor } from "ceratops/cdr/tools";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { cdrJson, cdrLine, cdrLines } from "./cdr_text.ts";
import type { Step } from "./pipeline.ts";
import { Statistics } from "./statistics.ts";

const BUILT_IN: Readonly<Record<string, () => CdrProcessor | Promise<CdrProcessor>>> = {
  list: () => ({ process: (cdr, { print }) => print(cdrLine(cdr)) }),
  formatted: () => ({ process: (cdr, { print }) => cdrLines(cdr).forEach(print) }),
  jsonl: () => ({ process: (cdr, { print }) => print(cdrJson(cdr)) }),
  stats: () => new Statistics(),
  sqlite: async () => new (await import("./sqlite_loader.ts")).SqliteLoader(),
};

/** Rhino's classes, with or without their packages. */
const CLASSES = new Map([
  ["SimpleCdrProcessor", "list"],
  ["FormattedCdrProcessor", "formatted"],
  ["GenerateStatsCdrProcessor", "stats"],
]);

async function imported(path: string): Promise<CdrProcessor> {
  if (!existsSync(path)) {
    throw new Error(`there is no such file. Those built in are ${Object.keys(BUILT_IN).join(", ")}`);
  }
  const { default: exported } = await import(pathToFileURL(path).href);
  const processor = typeof exported?.prototype?.process === "function" ? new exported() : exported;
  if (typeof processor?.process === "function") return processor;
  throw new Error("its default export must be an object or a class with a process method");
}

/** A processor that is built in, or the default export of a file. */
export async function loadStep(name: string): Promise<Step> {
  const key = CLASSES.get(name.slice(name.lastIndexOf(".") + 1)) ?? name;
  try {
    return { name, processor: await (Object.hasOwn(BUILT_IN, key) ? BUILT_IN[key]() : imported(name)) };
  } catch (cause) {
    const problem = stripVTControlCharacters(messageOf(cause)).replace(/\s+/g, " ");
    throw new CeratopsError("invalid", `Cannot load the processor ${name}: ${problem}`, { cause });
  }
}
