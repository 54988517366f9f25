import { posix } from "node:path";

/** Enough that Deno's start is a small part of a batch, and few enough that the lanes end together. */
const BATCH_SIZE = 6;
const TEST_FILE = /(^|[/_.])test\.[cm]?[jt]sx?$/;
const PERMITTED = "tests/support/permitted.ts";

/** Every test file, once. Each batch is run by one process. */
export interface Batches {
  /** Files named `*_load_test.ts`, whose traffic must not wait for other tests. */
  loads: string[][];
  /** The other files that need permissions. Those with outside programs come first and singly, since they are long. */
  permitted: string[][];
  /** Files that have no need of permissions. */
  plain: string[][];
}

/** `read` gives the text of a path, or null if there is no such file. */
export function batchesOf(paths: readonly string[], read: (path: string) => string | null): Batches {
  const kindOf = (path: string) => {
    if (path.endsWith("_load_test.ts")) return "load";
    if (path.startsWith("tests/interop/")) return "interop";
    return reachesPermitted(path, read) ? "permitted" : "plain";
  };
  const files = Object.groupBy(paths.filter((path) => TEST_FILE.test(path)).sort(), kindOf);
  return {
    loads: inBatches(files.load, 1),
    permitted: [...inBatches(files.interop, 1), ...inBatches(files.permitted)],
    plain: inBatches(files.plain),
  };
}

export function inBatches(files: readonly string[] = [], size = BATCH_SIZE): string[][] {
  return Array.from({ length: Math.ceil(files.length / size) }, (_, n) => files.slice(n * size, (n + 1) * size));
}

function reachesPermitted(file: string, read: (path: string) => string | null): boolean {
  const reached = new Set([file]);
  for (const path of reached) {
    for (const [, specifier] of (read(path) ?? "").matchAll(/["'](\.\.?\/[^"'\n]+\.ts)["']/g)) {
      const target = posix.join(posix.dirname(path), specifier);
      if (target.startsWith("tests/")) reached.add(target);
    }
  }
  return reached.has(PERMITTED);
}
