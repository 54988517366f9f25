import { parseArgs } from "node:util";
import { CeratopsError } from "../actors/errors.ts";

/** A flag of a command. */
export interface Flag<T> {
  /** What the help calls its value. A switch has none. */
  readonly value?: string;
  /** The letter that stands for it after one dash. */
  readonly short?: string;
  readonly help: string;
  /** The environment variable that stands in for it. */
  readonly variable?: string;
  /** Refuses the text by throwing an error whose message follows the flag's name. */
  parse(text: string): T;
}

export type Flags = Readonly<Record<string, Flag<unknown>>>;

/** The values that were given. */
export type Given<F extends Flags> = { [K in keyof F]?: ReturnType<F[K]["parse"]> };

/** Reads a command's flags, and then their variables, of which an empty one is unset. It is null if help is asked for. */
export function readFlags<F extends Flags>(
  command: string,
  flags: F,
  args: string[],
  environment: (name: string) => string | undefined,
): Given<F> | null {
  const refuse = (problem: string): never => {
    throw new CeratopsError("invalid", `Cannot run ${command}: ${withoutPasswords(problem)}`);
  };
  const given: Record<string, unknown> = {};
  const take = (name: string, source: string, text: string): void => {
    try {
      given[name] = flags[name].parse(text.trim());
    } catch (error) {
      refuse(`${source} ${(error as Error).message}`);
    }
  };

  if (args.includes("--help") || args.includes("-h")) return null;
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { value, short }]) => [
      name,
      { type: value === undefined ? "boolean" as const : "string" as const, ...short === undefined ? {} : { short } },
    ]),
  );
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") refuse(`${JSON.stringify(token.value)} is not a flag. List them with --help`);
    if (token.kind !== "option") continue;
    const { name, rawName, value = "", inlineValue } = token;
    if (!Object.hasOwn(flags, name)) refuse(`there is no flag ${rawName}. List them with --help`);
    if (flags[name].value === undefined) {
      if (inlineValue) refuse(`${rawName} takes no value`);
    } else if (value.trim() === "" || (!inlineValue && value.startsWith("--"))) {
      refuse(`${rawName} needs a value, as in ${rawName} <${flags[name].value}>`);
    }
    take(name, rawName, value);
  }
  for (const [name, { variable }] of Object.entries(flags)) {
    if (variable === undefined || Object.hasOwn(given, name)) continue;
    const text = environment(variable) ?? "";
    if (text.trim() !== "") take(name, `the environment variable ${variable}`, text);
  }
  return given as Given<F>;
}

/** A URL that was typed in the wrong place is quoted in the refusal. */
function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^:@]*:).*@/s, "$1***@").replace(/(password=)[^&"]*/gi, "$1***");
}

/** A flag with no value, which is true if it is given. */
export function toggle(short: string, help: string): Flag<true> {
  return { short, help, parse: () => true };
}

/** A line of help for each flag. */
export function flagLines(flags: Flags): string[] {
  const rows = Object.entries(flags).map(([name, { value, short, help, variable }]) => [
    `${short === undefined ? "" : `-${short}, `}--${name}${value === undefined ? "" : ` <${value}>`}`,
    variable === undefined ? help : `${help} [${variable}]`,
  ]);
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`);
}

/** Parses a whole number in decimal digits. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new Error(`must be a whole number from ${min} to ${max}, not ${JSON.stringify(text)}`);
  };
}
