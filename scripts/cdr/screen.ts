import { printable } from "../../facilities/tracing/trace_line.ts";
import type { Output } from "../console/output.ts";

const ERASE_LINE = "\r\x1b[K";
/** Characters that are gathered for one write. */
const BATCH = 32 * 1024;
/** Remarks that may wait for the results before them. */
const MOST_REMARKS = 1000;
/** Milliseconds before progress is first shown, and between its updates on a terminal and in a log. */
const PROGRESS = { after: 1000, onTerminal: 200, inLog: 5000 };

/** Results in batches on standard output, and remarks and progress on standard error, kept in order and apart. */
export class Screen {
  /** Whether the reader of the results has gone, as `head` does. */
  closed = false;
  readonly #output: Output;
  readonly #now: () => number;
  #results = "";
  #queue: [results: string, remark: string][] = [];
  #progressDue: number;
  #progressShown = false;

  constructor(output: Output, now: () => number = () => performance.now()) {
    this.#output = output;
    this.#now = now;
    this.#progressDue = now() + PROGRESS.after;
  }

  get isTerminal(): boolean {
    return this.#output.writesToTerminal;
  }

  /** Whether it is time to `flush`. */
  get isFull(): boolean {
    return this.#results.length >= BATCH || this.#queue.length > 0;
  }

  /** The caller has made the text safe. */
  write(text: string): void {
    this.#results += text;
  }

  print(line: string): void {
    this.#results += `${line.includes("\t") ? line.split("\t").map(printable).join("\t") : printable(line)}\n`;
  }

  remark(line: string): void {
    this.#queue.push([this.#results, `${printable(line)}\n`]);
    this.#results = "";
    if (this.#queue.length < MOST_REMARKS) return;
    // No flush comes while record after record is damaged, so these go ahead of the results.
    const queue = this.#queue.splice(0);
    this.#results = queue.map(([results]) => results).join("");
    this.eraseProgress();
    this.#output.remark(queue.map(([, remark]) => remark).join(""));
  }

  progress(line: () => string): void {
    const { remarksToTerminal } = this.#output;
    if (this.#now() < this.#progressDue) return;
    this.#progressDue = this.#now() + (remarksToTerminal ? PROGRESS.onTerminal : PROGRESS.inLog);
    this.#progressShown = remarksToTerminal;
    this.#output.remark(remarksToTerminal ? ERASE_LINE + line() : `${line()}\n`);
  }

  /** It waits for a slow reader, which is what bounds the memory of a run. */
  async flush(): Promise<void> {
    const queue = [...this.#queue.splice(0), [this.#results, ""]];
    this.#results = "";
    for (const [results, remark] of queue) {
      if (remark !== "" || (results !== "" && this.isTerminal)) this.eraseProgress();
      if (results !== "" && !await this.#output.write(results)) this.closed = true;
      if (remark !== "") this.#output.remark(remark);
    }
  }

  eraseProgress(): void {
    if (this.#progressShown) this.#output.remark(ERASE_LINE);
    this.#progressShown = false;
  }
}
