import { parseArgs } from "node:util";
import { CeratopsError } from "../../actors/errors.ts";
import { wholeNumber } from "../flags.ts";

export const FORMATS = ["line", "formatted", "jsonl", "csv"] as const;
export type Format = typeof FORMATS[number];

/** What both commands take. */
export interface ReadOptions {
  readonly files: readonly string[];
  readonly ignoreErrors: boolean;
  readonly sizeLimit: number | undefined;
}

export interface ListOptions extends ReadOptions {
  readonly format: Format;
  readonly field: string | undefined;
  readonly regex: RegExp | undefined;
}

export interface PipelineOptions extends ReadOptions {
  readonly chain: readonly string[];
  readonly properties: ReadonlyMap<string, string>;
}

export const HELP = `Usage: deno task cdr list [flags] <file>...
       deno task cdr pipeline [flags] -c <processor>... -f <file>...

Reads binary CDR files, plain or gzipped. A directory stands for the completed files in it.

list prints each CDR.
  --regex <pattern>      Only the CDRs with a value that matches
  --field <name>         Match only this field
  --format <format>      line (the default), formatted, jsonl or csv
  --formatted            The same as --format formatted: a line for each field

pipeline passes each CDR along a chain of processors.
  -c, --chain <processor>...                TypeScript files, or list, formatted, jsonl, stats and sqlite
  -f, --files <file>...                     The files, in order
  -p, --processor-property <name=value>     A setting for the processors. sqlite needs -p database=<file>

Both take:
  -i, --ignore-error         Report damage, skip it, and go on
  -s, --size-limit <bytes>   The largest record to read: 67108864, or more`;

type Syntax = Readonly<Record<string, { readonly type: "string" | "boolean"; readonly short?: string }>>;

const READ: Syntax = { "ignore-error": { type: "boolean", short: "i" }, "size-limit": { type: "string", short: "s" } };
const LIST: Syntax = {
  ...READ,
  field: { type: "string" },
  regex: { type: "string" },
  format: { type: "string" },
  formatted: { type: "boolean" },
};
const PIPELINE: Syntax = {
  ...READ,
  "chain": { type: "string", short: "c" },
  "files": { type: "string", short: "f" },
  "processor-property": { type: "string", short: "p" },
};
/** These take the words that follow them, up to the next flag. */
const PLURAL = ["chain", "files", "processor-property"];

/** The values of each flag. The words that belong to no flag are under "". */
class Words {
  readonly #given = new Map<string, string[]>();

  constructor(readonly command: string, syntax: Syntax, args: string[]) {
    let owner = "";
    for (const token of parseArgs({ args, options: syntax, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional") this.all(owner).push(token.value);
      if (token.kind !== "option") continue;
      const { name, rawName, value, inlineValue } = token;
      if (!Object.hasOwn(syntax, name)) this.refuse(`there is no flag ${rawName}. List them with --help`);
      if (syntax[name].type === "boolean") {
        if (value !== undefined) this.refuse(`${rawName} takes no value`);
      } else if (value === undefined || (!inlineValue && /^(--|-[a-z]$)/.test(value))) {
        this.refuse(`${rawName} needs a value`);
      }
      this.all(name).push(value ?? "");
      owner = PLURAL.includes(name) ? name : "";
    }
  }

  all(name: string): string[] {
    return this.#given.get(name) ?? this.#given.set(name, []).get(name)!;
  }

  one<T = string>(name: string, parse: (text: string) => T = (text) => text as T): T | undefined {
    const [text, ...more] = this.all(name);
    if (more.length > 0) this.refuse(`--${name} is given twice`);
    try {
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      return this.refuse(`--${name} ${(error as Error).message}`);
    }
  }

  refuse(problem: string): never {
    throw new CeratopsError("invalid", `Cannot run cdr ${this.command}: ${problem}`);
  }
}

/** Takes Java's leading flags too, as in `(?i)`, and its escaped punctuation, as in `\@`. */
function regexOf(text: string): RegExp {
  const [, flags = "", pattern] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(text)!;
  const escaped = pattern.replace(/\\([ -/:-@[-`{-~])/g, (_, mark: string) => `\\x${mark.charCodeAt(0).toString(16)}`);
  try {
    return new RegExp(escaped, `${flags}u`);
  } catch (error) {
    throw new Error(
      `${JSON.stringify(text)} is not a JavaScript pattern: ${(error as Error).message.split(": ").at(-1)}`,
    );
  }
}

function formatOf(text: string): Format {
  const format = FORMATS.find((name) => name === text.toLowerCase());
  if (format === undefined) throw new Error(`must be one of ${FORMATS.join(", ")}, not ${JSON.stringify(text)}`);
  return format;
}

function readOptions(words: Words, files: string[]): ReadOptions {
  if (files.length === 0) words.refuse("no file is named. See --help");
  const sizeLimit = words.one("size-limit", wholeNumber(64 * 1024 * 1024, 2 ** 31 - 1));
  return { files, ignoreErrors: words.all("ignore-error").length > 0, sizeLimit };
}

export function readListFlags(args: string[]): ListOptions {
  const words = new Words("list", LIST, args);
  const [field, regex, format] = [words.one("field"), words.one("regex", regexOf), words.one("format", formatOf)];
  const formatted = words.all("formatted").length > 0;
  if (field !== undefined && regex === undefined) words.refuse("--field needs --regex, to say which values to list");
  if (formatted && (format ?? "formatted") !== "formatted") words.refuse(`--formatted and --format ${format} conflict`);
  return { ...readOptions(words, words.all("")), field, regex, format: formatted ? "formatted" : format ?? "line" };
}

export function readPipelineFlags(args: string[]): PipelineOptions {
  const words = new Words("pipeline", PIPELINE, args);
  const [stray] = words.all("");
  if (stray !== undefined) words.refuse(`${JSON.stringify(stray)} follows neither -c nor -f`);
  if (words.all("chain").length === 0) words.refuse("no processor is named. Give one after -c");
  const properties = new Map(
    words.all("processor-property").map((pair) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ??
        words.refuse(`-p needs name=value, not ${JSON.stringify(pair)}`);
      return [name, value];
    }),
  );
  return { ...readOptions(words, words.all("files")), chain: words.all("chain"), properties };
}
