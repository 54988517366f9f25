import type { AdaptorContext } from "../../../actors/definitions/adaptor.ts";
import { sameSettings, type StreamSettings } from "../config/stream_settings.ts";
import type { CdrHeader } from "../format/layout.ts";
import type { Reports } from "../reports.ts";
import { Archiver, type QueueLimits } from "./archiver.ts";
import { Completer } from "./completer.ts";
import { FormerPlaces } from "./former_places.ts";
import { Writer } from "./writer.ts";

/** Milliseconds that a stop may take before its records are traced. A node that stops may end after one second. */
const SLOW_STOP = 500;

/** The streams of one activation of an entity. */
export class Streams {
  /** The writer that takes each stream's new records. */
  readonly writers = new Map<string, Writer>();
  readonly limits: QueueLimits = { raise: Infinity, clear: 0 };
  /** These stay when a stream is removed, since its files may still be on their way. */
  readonly #completers = new Map<string, Completer>();
  readonly #retiring = new Map<Writer, Promise<void>>();
  readonly #former: FormerPlaces;
  #serial = 0;
  /** Null until `close` is first called. */
  #closed: Promise<void> | null = null;

  constructor(
    private readonly context: AdaptorContext,
    private readonly reports: Reports,
    private readonly header: CdrHeader,
  ) {
    this.#former = new FormerPlaces(context, this.writers);
  }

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
    await Promise.all([...retired, this.#former.recover(), ...this.writers.values().map((writer) => writer.recover())]);
  }

  /** Writes what is queued, and completes every file. */
  close(): Promise<void> {
    return this.#closed ??= this.#close();
  }

  async archived(): Promise<void> {
    await Promise.all(this.#archivers.map((archiver) => archiver.drained()));
  }

  abandonArchiving(): void {
    for (const archiver of this.#archivers) archiver.abandon();
  }

  async #close(): Promise<void> {
    const slow = this.context.createTimer(() => {
      for (const { parts, backlog } of this.#allWriters) {
        this.reports.unwritten(parts.settings.name, backlog.entries.map(({ record }) => record));
      }
    });
    slow.start(SLOW_STOP);
    // A writer that a reload has closed hands its records and files on, so those that take them are closed after it.
    await Promise.all(this.#retiring.values());
    await this.#former.close();
    await Promise.all([...this.writers.values()].map((writer) => this.#retire(writer)));
    slow.stop();
  }

  #completerOf(name: string): Completer {
    const { context, reports } = this;
    if (!this.#completers.has(name)) {
      const about = `${name}:${this.#completers.size + 1}`;
      const archiver = new Archiver(about, this.limits, reports, context.trace, () => this.#archiveAgain(name));
      this.#completers.set(name, new Completer(archiver, context, reports));
    }
    return this.#completers.get(name)!;
  }

  /** The command works again, so it gets the files that it failed on. */
  #archiveAgain(name: string): void {
    if (this.#closed !== null) return;
    void this.writers.get(name)?.recover();
    void this.#former.recover();
  }

  #retire(writer: Writer): Promise<void> {
    const { name } = writer.parts.settings;
    const isReload = this.#closed === null;
    const retired = writer.close().then(async (unwritten) => {
      const heir = this.writers.get(name);
      if (heir === undefined) this.reports.dropped(name, unwritten, "the stream stopped while it could not write");
      else for (const record of unwritten) heir.inherit(record);
      if (isReload) await this.#former.add(writer);
      this.#retiring.delete(writer);
    });
    this.writers.delete(name);
    this.#retiring.set(writer, retired);
    return retired;
  }
}
