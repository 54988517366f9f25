import type { TestRuntime } from "../../facilities/testing/mod.ts";
import { Cdr, CdrWriteError } from "./api.ts";
import type { BinaryCdr } from "./format/schema.ts";

/** What the services of a test have written. */
export interface CdrRecorder {
  /** In order. `stream` is null for the default one. */
  readonly written: readonly { readonly stream: string | null; readonly record: string | BinaryCdr }[];
  /** While it is false, `isOperational` says so and `writeNow` rejects, as after a write error. */
  operational: boolean;
}

/** Binds a link of a test runtime to a provider that keeps records in memory. Every stream name is good. */
export async function recordCdrs(runtime: TestRuntime, link = "cdr"): Promise<CdrRecorder> {
  const written: CdrRecorder["written"][number][] = [];
  const recorder = { written, operational: true };
  await runtime.stubLink(link, Cdr, (invocation) => ({
    write(record, options): void {
      const stream = options?.stream ?? null;
      invocation.onCommit(() => written.push({ stream, record }));
    },
    writeNow(record, options): Promise<void> {
      if (!recorder.operational) {
        return Promise.reject(new CdrWriteError("unavailable", "Cannot write the CDR: the stream is not operational"));
      }
      written.push({ stream: options?.stream ?? null, record });
      return Promise.resolve();
    },
    isOperational: () => recorder.operational,
  }));
  return recorder;
}
