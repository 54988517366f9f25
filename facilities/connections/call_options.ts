import { CeratopsError } from "../../actors/errors.ts";

/** Refuses options that a call would pass over. Units are installed with no check of types, so any can come. */
export function checkOptions(action: string, options: unknown, names: readonly string[]): void {
  if (options === undefined || options === null) return;
  const stray = typeof options === "object" ? Object.keys(options).find((name) => !names.includes(name)) : null;
  if (stray === undefined) return;
  const problem = stray === null
    ? `the options are a ${typeof options}`
    : `there is no option ${JSON.stringify(stray)}`;
  throw new CeratopsError("invalid", `Cannot ${action}: ${problem}. Give an object with ${names.join(" or ")}`);
}
