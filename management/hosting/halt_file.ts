// The halt file says that a node ended on purpose, or cannot start as it is, so that nothing starts it again.

import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CeratopsError } from "../../actors/errors.ts";
import type { DataDirectory } from "../../facilities/storage/data_directory.ts";

const HALT_FILE = "halt_file";

export function isHalted(dataDir: string): boolean {
  return existsSync(join(dataDir, HALT_FILE));
}

function clearHalt(directory: DataDirectory): void {
  rmSync(directory.file(HALT_FILE), { force: true });
}

export function markHalted(directory: DataDirectory): void {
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
