import process from "node:process";
import { CeratopsError, errorOf } from "../../actors/errors.ts";

/** Where a console writes. */
export interface Output {
  /** Writes results. It resolves to false if their reader has gone, as `head` does. */
  write(data: string | Uint8Array): Promise<boolean>;
  /** Writes errors, progress and remarks. */
  remark(text: string): void;
  /** Whether each of the two goes to a terminal. */
  readonly writesToTerminal: boolean;
  readonly remarksToTerminal: boolean;
}

/** Standard output and standard error. */
export function standardOutput(): Output {
  let closed = false;
  // The callback of the write gets the error too.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  return {
    async write(data): Promise<boolean> {
      if (closed) return false;
      // A write to a file throws its error instead.
      const error = await new Promise<Error | null | undefined>((resolve) => process.stdout.write(data, resolve))
        .catch(errorOf);
      if (!error) return true;
      closed = (error as { code?: string }).code === "EPIPE" || error instanceof Deno.errors.BrokenPipe;
      if (closed) return false;
      throw new CeratopsError("conflict", `Cannot write to standard output: ${error.message}`);
    },
    remark: (text) => void process.stderr.write(text),
    writesToTerminal: Deno.stdout.isTerminal(),
    remarksToTerminal: Deno.stderr.isTerminal(),
  };
}
