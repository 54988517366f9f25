import type { CdrFile, CdrProcessor, CdrRecord, CdrTime, PipelineRun } from "ceratops/cdr/tools";
import { timeText } from "./cdr_text.ts";

class Tally {
  readonly #counts = new Map<string, number>();
  #first: CdrTime | null = null;
  #last: CdrTime | null = null;

  add({ type, time }: CdrRecord): void {
    this.#counts.set(type ?? "(text)", (this.#counts.get(type ?? "(text)") ?? 0) + 1);
    if (time === null) return;
    if (this.#first === null || time.epochMillis < this.#first.epochMillis) this.#first = time;
    if (this.#last === null || time.epochMillis > this.#last.epochMillis) this.#last = time;
  }

  lines(): string[] {
    return [
      `  CDRs: ${this.#counts.values().reduce((sum, count) => sum + count, 0)}`,
      ...[...this.#counts].map(([type, count]) => `    ${type}: ${count}`),
      ...this.#first === null ? [] : [`  From ${timeText(this.#first)} to ${timeText(this.#last!)}`],
    ];
  }
}

/** Prints each file's header, the number of its CDRs by type, and their span of time; and the sums of several files. */
export class Statistics implements CdrProcessor {
  readonly #all = new Tally();
  #ofFile = new Tally();
  #files = 0;

  process(cdr: CdrRecord): void {
    this.#ofFile.add(cdr);
    this.#all.add(cdr);
  }

  endFile({ path, header, bytesRead }: CdrFile, { print }: PipelineRun): void {
    const fields = Object.entries(header ?? {}).map(([name, text]) => `${name}=${JSON.stringify(text)}`);
    const lines = [path, `  Header: ${fields.join(" ") || "none"}`, `  Bytes: ${bytesRead}`, ...this.#ofFile.lines()];
    for (const line of lines) print(line);
    this.#ofFile = new Tally();
    this.#files++;
  }

  end({ failed, print }: PipelineRun): void {
    if (this.#files > 1 && !failed) {
      for (const line of [`All ${this.#files} files`, ...this.#all.lines()]) {
        print(line);
      }
    }
  }
}
