// The halt file says that a node ended on purpose, or cannot start as it is, so that nothing starts it again.

import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CeratopsError } from "../../actors/errors.ts";
import type { DataDirectory } from "../../facilities/storage/data_directory.ts";
import type { Ending } from "../managed_node.ts";

const HALT_FILE = "halt_file";

export function isHalted(dataDir: string): boolean {
  return existsSync(join(dataDir, HALT_FILE));
}

function clearHalt(directory: DataDirectory): void {
  rmSync(directory.file(HALT_FILE), { force: true });
}

function markHalted(directory: DataDirectory): void {
  try {
    writeFileSync(directory.file(HALT_FILE), "", { mode: 0o600 });
  } catch {
    // A full disk must not keep a node from stopping.
  }
}

/** Runs a start, and writes the halt file if it fails for a reason that waiting will not mend. */
export async function haltingOnFailure<T>(directory: DataDirectory, start: () => Promise<T>): Promise<T> {
  clearHalt(directory);
  try {
    return await start();
  } catch (error) {
    if (!(error instanceof CeratopsError && error.code === "overloaded")) markHalted(directory);
    throw error;
  }
}

/** Gives a node's `stop`, which frees what it holds once. Unless it is to come back, its end writes the halt file. */
export function haltingStop(
  directory: DataDirectory,
  ended: Promise<Ending>,
  held: AsyncDisposableStack,
): () => Promise<void> {
  let stopped: Promise<void> | null = null;
  let comesBack = false;
  void ended.then((ending) => {
    comesBack = ending === "restart" || ending === "out";
    if (!comesBack && stopped === null) markHalted(directory);
  });
  return () => {
    if (stopped === null && !comesBack) markHalted(directory);
    return stopped ??= held.disposeAsync();
  };
}
