import type { AdaptorContext } from "../../../actors/definitions/adaptor.ts";
import { sameSettings, type StreamSettings } from "../config/stream_settings.ts";
import type { CdrHeader } from "../format/layout.ts";
import type { Reports } from "../reports.ts";
import { Archiver, type QueueLimits } from "./archiver.ts";
import { Completer } from "./completer.ts";
import { Writer } from "./writer.ts";

/** The streams of one activation of an entity. */
export class Streams {
  /** The writer that takes each stream's new records. */
  readonly writers = new Map<string, Writer>();
  readonly limits: QueueLimits = { raise: Infinity, clear: 0 };
  /** These stay when a stream is removed, since its files may still be on their way. */
  readonly #completers = new Map<string, Completer>();
  readonly #retiring = new Map<Writer, Promise<void>>();
  #serial = 0;

  constructor(
    private readonly context: AdaptorContext,
    private readonly reports: Reports,
    private readonly header: CdrHeader,
  ) {}

  get queued(): number {
    return this.#allWriters.reduce((sum, { backlog }) => sum + backlog.size, 0);
  }

  get toArchive(): number {
    return this.#archivers.reduce((sum, { size }) => sum + size, 0);
  }

  /** Whether a stop may have to wait for an archive command. */
  get archives(): boolean {
    return this.toArchive > 0 || this.#allWriters.some(({ parts }) => parts.settings.command !== null);
  }

  get #allWriters(): Writer[] {
    return [...this.writers.values(), ...this.#retiring.keys()];
  }

  get #archivers(): Archiver[] {
    return [...this.#completers.values()].map(({ archiver }) => archiver);
  }

  /**
   * Switches to these streams in one step, which cannot fail. A stream that has changed or gone finishes its file under
   * its old settings. It resolves once the files that were left behind have been dealt with.
   */
  async follow(wanted: readonly StreamSettings[]): Promise<void> {
    const { context, reports, header } = this;
    const retired: Promise<void>[] = [];
    for (const [name, writer] of this.writers) {
      const settings = wanted.find((each) => each.name === name);
      if (settings === undefined || !sameSettings(settings, writer.parts.settings)) retired.push(this.#retire(writer));
    }
    for (const settings of wanted.filter(({ name }) => !this.writers.has(name))) {
      const completer = this.#completerOf(settings.name);
      this.writers.set(settings.name, new Writer({ context, reports, settings, completer, header }, ++this.#serial));
    }
    await Promise.all([...retired, ...[...this.writers.values()].map((writer) => writer.recover())]);
  }

  /** Writes what is queued, and completes every file. */
  async close(): Promise<void> {
    await Promise.all([...this.#retiring.values(), this.follow([])]);
  }

  async archived(): Promise<void> {
    await Promise.all(this.#archivers.map((archiver) => archiver.drained()));
  }

  abandonArchiving(): void {
    for (const archiver of this.#archivers) archiver.abandon();
  }

  #completerOf(name: string): Completer {
    const { context, reports } = this;
    if (!this.#completers.has(name)) {
      const archiver = new Archiver(`${name}:${this.#completers.size + 1}`, this.limits, reports, context.trace);
      this.#completers.set(name, new Completer(archiver, context, reports));
    }
    return this.#completers.get(name)!;
  }

  #retire(writer: Writer): Promise<void> {
    const { name } = writer.parts.settings;
    const retired = writer.close().then((unwritten) => {
      this.#retiring.delete(writer);
      const heir = this.writers.get(name);
      if (heir !== undefined) return unwritten.forEach((record) => heir.inherit(record));
      this.reports.dropped(name, unwritten, "the stream stopped while it could not write");
    });
    this.writers.delete(name);
    this.#retiring.set(writer, retired);
    return retired;
  }
}
