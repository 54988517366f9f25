import type { CdrFile, CdrRecord } from "./cdr_file.ts";

/** What the processors of one run of `cdr pipeline` share. */
export interface PipelineRun {
  /** What was given with `-p`. */
  readonly properties: ReadonlyMap<string, string>;
  /** Whether an error has ended the run. */
  readonly failed: boolean;
  /** Writes a line to standard output. Control characters other than tabs are shown as escapes. */
  print(line: string): void;
}

/** A step of `cdr pipeline`: the default export of a TypeScript file. A promise that a method returns is awaited. */
export interface CdrProcessor {
  start?(run: PipelineRun): void | Promise<void>;
  startFile?(file: CdrFile, run: PipelineRun): void | Promise<void>;
  /** Return false to keep the CDR from the processors after this one. */
  process(cdr: CdrRecord, run: PipelineRun): boolean | void | Promise<boolean | void>;
  /** It is not called for a file in which the run fails. */
  endFile?(file: CdrFile, run: PipelineRun): void | Promise<void>;
  /** It is called if `start` succeeded, even when the run has failed. */
  end?(run: PipelineRun): void | Promise<void>;
}
