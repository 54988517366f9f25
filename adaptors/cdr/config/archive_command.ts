import { access, constants } from "node:fs/promises";
import { join } from "node:path";
import { CeratopsError } from "../../../actors/errors.ts";
import type { NodeInfo } from "../../../facilities/this_node.ts";
import { expand } from "./expansion.ts";
import type { PermittedPaths } from "./permitted_paths.ts";

/** A program and its arguments. Each argument is in the pieces that the file's path goes between. */
export interface ArchiveCommand {
  readonly program: string;
  readonly args: readonly (readonly string[])[];
}

const QUOTED = /"([^"]*)"|'([^']*)'/g;

/** Splits at spaces, except within quotes. No other character is special. */
function wordsOf(line: string): string[] {
  if (/["']/.test(line.replace(QUOTED, ""))) throw new CeratopsError("invalid", "a quote is never closed");
  return (line.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g) ?? []).map((word) => word.replace(QUOTED, "$1$2"));
}

async function isExecutable(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await Deno.stat(path)).isFile;
  } catch {
    return false;
  }
}

/** Reads an `ArchiveCommand`. It is split before anything is put into it, so no value can add an argument. */
export async function readCommand(
  line: string,
  node: NodeInfo,
  permitted: PermittedPaths,
): Promise<ArchiveCommand | null> {
  const [first, ...words] = wordsOf(line);
  if (first === undefined) return null;
  const args = words.map((word) => word.split("{0}").map((piece) => expand(piece, node)));
  if (args.every((pieces) => pieces.length === 1)) args.push(["", ""]);
  const name = expand(first, node);
  const places = /[/\\]/.test(name) ? [name] : permitted.directories.map((directory) => join(directory, name));
  const tried: string[] = [];
  for (const place of places) {
    const program = await permitted.admit(place);
    if (await isExecutable(program)) return { program, args };
    tried.push(program);
  }
  throw new CeratopsError("invalid", `there is no executable file at ${tried.join(" or ") || name}`);
}
