import { join } from "node:path";
import { CeratopsError, messageOf } from "../../actors/errors.ts";

export interface InputFile {
  readonly path: string;
  /** It is null for what is not a regular file, such as a pipe. */
  readonly size: number | null;
}

/** The error for a file that the system will not give. */
export function unreadable(path: string, error: unknown): CeratopsError {
  const missing = error instanceof Deno.errors.NotFound;
  const reason = missing ? "there is no such file" : messageOf(error).replace(/ \(os error.*/s, "");
  return new CeratopsError(missing ? "not-found" : "invalid", `Cannot read ${path}: ${reason}`);
}

function statOf(path: string): Deno.FileInfo {
  try {
    return Deno.statSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** The files of a directory, less the hidden ones and those that a node is still writing. */
function completedIn(directory: string): InputFile[] {
  let names: string[];
  try {
    names = [...Deno.readDirSync(directory)].map(({ name }) => name).filter((name) => !/^\.|\.tmp$/.test(name));
  } catch (error) {
    throw unreadable(directory, error);
  }
  return names.sort(new Intl.Collator("en", { numeric: true }).compare).flatMap((name) => {
    const path = join(directory, name);
    const { isFile, size } = statOf(path);
    return isFile ? [{ path, size }] : [];
  });
}

/** Every name is checked before any file is read, so that a slip does not end a long run halfway. */
export function inputFiles(paths: readonly string[]): InputFile[] {
  const files = paths.flatMap((path) => {
    const { isDirectory, isFile, size } = statOf(path);
    return isDirectory ? completedIn(path) : [{ path, size: isFile ? size : null }];
  });
  if (files.length > 0) return files;
  throw new CeratopsError(
    "not-found",
    `There is no completed CDR file in ${
      paths.join(" or ")
    }. To read one that is still being written, name its .tmp file`,
  );
}
