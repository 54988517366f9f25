export interface Tally {
  passed: number;
  failed: number;
  ignored: number;
}

/** Reads Deno's closing line. A run that fails with no failed test, or that has no test, is one failure. */
export function tallyOf(output: string, success: boolean): Tally {
  const line = output.match(/^(ok|FAILED) \| \d+ passed.*/gm)?.at(-1) ?? "";
  const [passed, failed, ignored] = ["passed", "failed", "ignored"].map((word) =>
    Number(new RegExp(`\\| (\\d+) ${word}`).exec(line)?.[1] ?? 0)
  );
  return { passed, failed: success && passed + ignored > 0 ? failed : Math.max(failed, 1), ignored };
}
