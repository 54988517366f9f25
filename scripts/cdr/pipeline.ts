import { CdrDamageError, CdrFile, type CdrProcessor, type CdrRecord, type PipelineRun } from "ceratops/cdr/tools";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import type { ReadOptions } from "./cdr_flags.ts";
import { type InputFile, unreadable } from "./input_files.ts";
import type { Screen } from "./screen.ts";

/** A processor, and what errors call it. */
export interface Step {
  readonly name: string;
  readonly processor: CdrProcessor;
}

export interface PipelineSettings extends Omit<ReadOptions, "files"> {
  readonly properties?: ReadonlyMap<string, string>;
  /** Leaves out the remarks, for a pass that another will follow. */
  readonly quiet?: boolean;
}

/** Says where in the processor's own file the error came from, since a stack is no help with one CDR in millions. */
function failure(name: string, when: string, cause: unknown): CeratopsError {
  const frame = cause instanceof Error && !(cause instanceof CeratopsError)
    ? /\/([^/\n]+:\d+):\d+\)?$/m.exec(cause.stack ?? "")
    : null;
  const place = frame !== null && frame[1].startsWith(name.replace(/^.*\//, "")) ? ` (${frame[1]})` : "";
  return new CeratopsError("conflict", `The processor ${name} failed ${when}: ${messageOf(cause)}${place}`, { cause });
}

/** One pass of some files through a chain of processors. */
export class Pipeline {
  readonly #steps: readonly Step[];
  readonly #settings: PipelineSettings;
  readonly #screen: Screen;
  readonly #run: PipelineRun & { failed: boolean };
  #ignored = 0;
  #cdrs = 0;
  #bytesDone = 0;
  #bytesInAll = 0;

  constructor(steps: readonly Step[], settings: PipelineSettings, screen: Screen) {
    this.#steps = steps;
    this.#settings = settings;
    this.#screen = screen;
    this.#run = {
      properties: settings.properties ?? new Map(),
      failed: false,
      print: (line) => screen.print(String(line)),
    };
  }

  /** Throws the first error, once the processors have ended and all that they printed is written. */
  async run(files: readonly InputFile[]): Promise<void> {
    const started: Step[] = [];
    const errors: unknown[] = [];
    const fail = (error: unknown): void => {
      errors.push(error);
      this.#run.failed = true;
    };
    this.#bytesInAll = files.reduce((sum, { size }) => sum + (size ?? NaN), 0);
    try {
      for (const step of this.#steps) {
        await this.#tell([step], "to start", (processor) => processor.start?.(this.#run));
        started.push(step);
      }
      for (const { path } of files) if (!this.#screen.closed) await this.#read(path);
    } catch (error) {
      fail(error);
    }
    // A reader that leaves early has not failed, but the processors have not had all of the CDRs.
    this.#run.failed ||= this.#screen.closed;
    for (const step of started) {
      await this.#tell([step], "at the end", (processor) => processor.end?.(this.#run)).catch(fail);
    }
    for (const error of errors.slice(1)) this.#remark(messageOf(error));
    if (this.#ignored > 0) this.#remark(`Errors that were ignored: ${this.#ignored}`);
    await this.#screen.flush();
    this.#screen.eraseProgress();
    if (errors.length > 0) throw errors[0];
  }

  async #tell(steps: readonly Step[], when: string, call: (processor: CdrProcessor) => unknown): Promise<void> {
    for (const { name, processor } of steps) {
      try {
        await call(processor);
      } catch (error) {
        throw failure(name, when, error);
      }
    }
  }

  async #read(path: string): Promise<void> {
    const screen = this.#screen;
    const ignoredBefore = this.#ignored;
    const file = new CdrFile(path, { sizeLimit: this.#settings.sizeLimit, onDamage: (error) => this.#tolerate(error) });
    await this.#tell(this.#steps, `at the start of ${path}`, (processor) => processor.startFile?.(file, this.#run));
    let bytesShown = 0;
    try {
      for await (const cdr of file) {
        this.#cdrs++;
        const pending = this.#pass(cdr, path, 0);
        if (pending !== undefined) await pending;
        if (screen.isFull) await screen.flush();
        if (screen.closed) return;
        if (pending === undefined && file.bytesRead === bytesShown) continue;
        bytesShown = file.bytesRead;
        screen.progress(() => this.#progressLine(bytesShown));
      }
    } catch (error) {
      throw error instanceof CeratopsError ? error : unreadable(path, error);
    }
    this.#bytesDone += file.bytesRead;
    if (!file.hasFooter && this.#ignored === ignoredBefore) {
      this.#remark(`${path} has no footer: it is still being written, or its end is lost`);
    }
    await this.#tell(this.#steps, `at the end of ${path}`, (processor) => processor.endFile?.(file, this.#run));
    await screen.flush();
  }

  /** It makes no promise unless a processor does. */
  #pass(cdr: CdrRecord, path: string, from: number): Promise<void> | undefined {
    for (let index = from; index < this.#steps.length; index++) {
      const { name, processor } = this.#steps[index];
      const failed = (error: unknown): undefined =>
        void this.#tolerate(failure(name, `on the CDR at offset ${cdr.offset} of ${path}`, error));
      try {
        const result = processor.process(cdr, this.#run);
        if (result === false) return;
        if (typeof result !== "object" || result === null) continue;
        return Promise.resolve(result).then(
          (kept) => kept === false ? undefined : this.#pass(cdr, path, index + 1),
          failed,
        );
      } catch (error) {
        return failed(error);
      }
    }
  }

  #tolerate(error: CeratopsError): void {
    if (error instanceof CdrDamageError && / and the limit is \d+$/.test(error.message)) {
      error.message += ". If the file is sound, raise --size-limit";
    }
    if (!this.#settings.ignoreErrors) throw error;
    this.#ignored++;
    this.#remark(error.message);
  }

  #remark(line: string): void {
    if (!this.#settings.quiet) this.#screen.remark(line);
  }

  #progressLine(bytesOfFile: number): string {
    const done = this.#bytesDone + bytesOfFile;
    const share = this.#bytesInAll > 0 ? ` (${Math.min(100, Math.floor(100 * done / this.#bytesInAll))}%)` : "";
    const verb = this.#settings.quiet ? "Scanned" : "Read";
    return `${verb} ${(done / 1e6).toFixed(1)} MB${share}: ${this.#cdrs.toLocaleString("en")} CDRs`;
  }
}
