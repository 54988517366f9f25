import { join } from "node:path";
import type { AdaptorTimer, Invocation } from "../../../actors/definitions/adaptor.ts";
import { errorOf, messageOf } from "../../../actors/errors.ts";
import { CdrWriteError } from "../api.ts";
import { Backlog, type Entry, type Waiter } from "./backlog.ts";
import { binaryFormat, type CdrRecord, type Encoder, type FileFormat, textFormat } from "./file_format.ts";
import { recover } from "./recovery.ts";
import type { StreamParts } from "./stream_parts.ts";
import { TemporaryFile } from "./temporary_file.ts";
import { TimeoutWatch } from "./timeout_watch.ts";

/** Milliseconds between groups that nobody waits for. A sync for each call would cost more than the call. */
const GATHER = 50;
/** The most that one group encodes, so that a long backlog does not hold up the signalling. */
const GROUP = { records: 4096, bytes: 1024 * 1024 };
const FULL = "its queue is full";

interface Current {
  readonly file: TemporaryFile;
  readonly encoder: Encoder;
  readonly created: number;
  cdrs: number;
  /** Whether it has reached a limit. */
  due: boolean;
}

/** Writes one stream under one set of settings. Records that arrive while a group is being synced make the next. */
export class Writer {
  readonly backlog = new Backlog();
  /** The stream's name and a number, for the instances of alarms. */
  readonly about: string;
  readonly aboutRecovery: string;
  current: Current | null = null;
  readonly #format: FileFormat;
  readonly #watch: TimeoutWatch;
  readonly #timers: Record<"gather" | "retry" | "interval", AdaptorTimer>;
  readonly #closed = Promise.withResolvers<CdrRecord[]>();
  #phase: "open" | "closing" | "closed" = "open";
  #busy = false;
  #gathering = false;
  /** The error that it pauses for. */
  #fault: string | null = null;
  /** Writes whose transactions have yet to end. */
  #promised = 0;
  #recovery = Promise.resolve(true);
  #recoveryDue = false;
  #completion = Promise.resolve();
  /** Why the last completion failed, until the writer has paused for it. */
  #incomplete: Error | null = null;

  constructor(readonly parts: StreamParts, serial: number) {
    const { context, settings, header } = parts;
    const timer = (act: () => unknown): AdaptorTimer => context.createTimer(() => (act(), this.#wake()));
    this.about = `${settings.name}:${serial}`;
    this.aboutRecovery = `${this.about}:recovery`;
    this.#format = settings.attributes.CdrFileType === "Text" ? textFormat(settings) : binaryFormat(settings, header);
    this.#watch = new TimeoutWatch(parts, this.backlog, this.about);
    this.#timers = {
      gather: timer(() => this.#gathering = false),
      retry: timer(() => this.#resume()),
      interval: timer(() => this.current!.due = true),
    };
    this.#wake();
  }

  /** Why the stream is not operational, or null if it is. */
  get trouble(): string | null {
    return this.#fault ?? (this.#watch.late ? "a write has timed out" : null);
  }

  /** Finishes what was left of the stream, alongside the writing. */
  recover(): Promise<boolean> {
    return this.#recovery = this.#recovery.then(() => recover(this.parts, this.aboutRecovery));
  }

  /** Whether the last recovery left nothing to do. */
  get recovered(): Promise<boolean> {
    return this.#recovery;
  }

  /** Queues a record when a transaction commits. The writer stays open until then. */
  write(given: CdrRecord, invocation: Invocation): void {
    const record = this.#format.admit(given);
    invocation.onCommit(() => (this.#queue(record), this.#settle()));
    invocation.onRollback(this.#settle);
    this.#promised++;
  }

  writeNow(given: CdrRecord): Promise<void> {
    const { name, attributes } = this.parts.settings;
    const record = this.#format.admit(given);
    const waiter = Promise.withResolvers<void>();
    if (this.trouble !== null || !this.#add(record, attributes.WriteTimeout === 0 ? null : waiter)) {
      throw new CdrWriteError("unavailable", `Cannot write a CDR to stream ${name} for now: ${this.trouble ?? FULL}`);
    }
    if (attributes.WriteTimeout === 0) waiter.resolve();
    return waiter.promise;
  }

  /** Queues a record that the stream's previous writer could not write. */
  inherit(record: CdrRecord): void {
    try {
      this.#queue(this.#format.admit(record));
    } catch (error) {
      this.parts.reports.dropped(this.parts.settings.name, [record], messageOf(error));
    }
  }

  /** Writes what is queued and completes the file. It resolves with the records that one last try could not write. */
  close(): Promise<CdrRecord[]> {
    if (this.#phase === "open") this.#phase = "closing";
    this.#resume();
    this.#wake();
    return this.#closed.promise;
  }

  readonly #settle = (): void => {
    if (--this.#promised === 0 && this.#phase === "closing") void this.close();
  };

  #queue(record: CdrRecord): void {
    if (!this.#add(record, null)) this.parts.reports.dropped(this.parts.settings.name, [record], FULL);
  }

  #add(record: CdrRecord, waiter: Waiter | null): boolean {
    if (!this.backlog.add({ record, since: this.parts.context.now(), waiter })) return false;
    if (this.backlog.size === 1 && this.#fault === null) this.#watch.follow();
    if (this.#groupIsDue) this.#wake();
    return true;
  }

  get #groupIsDue(): boolean {
    const { size, waiters } = this.backlog;
    return size > 0 && (!this.#gathering || waiters > 0 || size >= GROUP.records || this.#phase === "closing");
  }

  #resume(): void {
    if (this.#fault === null) return;
    this.#fault = null;
    this.#timers.retry.stop();
    this.#watch.resume();
  }

  #wake(): void {
    if (this.#busy || this.#fault !== null || this.#phase === "closed") return;
    this.#busy = true;
    queueMicrotask(() => void this.#work());
  }

  async #work(): Promise<void> {
    // A step that fails after `close` was the last try. One that was already under way was not.
    let isLastTry = false;
    try {
      for (;;) {
        isLastTry = this.#phase === "closing" && this.#promised === 0;
        const step = this.#nextStep(isLastTry);
        if (step === null) break;
        await step;
      }
    } catch (error) {
      await this.#fail(error);
    }
    this.#busy = false;
    if (isLastTry) await this.#finish();
    else if (this.#phase === "closing" && this.#promised === 0) void this.close();
  }

  #nextStep(isLastTry: boolean): Promise<unknown> | null {
    if (this.#incomplete !== null && !isLastTry) throw this.#incomplete;
    if (this.#recoveryDue) {
      this.#recoveryDue = false;
      return this.recover();
    }
    if (this.current?.due) return this.#rollOver(this.current);
    if (this.#groupIsDue) return this.current === null ? this.#open() : this.#writeGroup(this.current);
    if (this.current !== null) return isLastTry ? this.#rollOver(this.current) : null;
    return this.#phase === "open" && this.parts.settings.attributes.CreateEmptyFiles ? this.#open() : null;
  }

  async #open(): Promise<void> {
    const { context, settings: { directory, temporary, attributes } } = this.parts;
    const created = context.now();
    const file = await TemporaryFile.create(join(directory, temporary.make(created, context.random())));
    const encoder = this.#format.encoder();
    this.current = { file, encoder, created, cdrs: 0, due: false };
    if (attributes.MaxInterval > 0) this.#timers.interval.start(attributes.MaxInterval);
    encoder.header(created);
    // The header goes with the first group, if there is one.
    if (this.backlog.size === 0) await file.append(encoder.take(), false);
  }

  async #writeGroup(current: Current): Promise<void> {
    const { context, reports, settings: { attributes: { MaxSize, MaxCdrs, WriteSync } } } = this.parts;
    const { file, encoder } = current;
    const { entries } = this.backlog;
    const most = Math.min(entries.length, GROUP.records);
    let count = 0;
    while (count < most && !current.due && encoder.size - file.size < GROUP.bytes) {
      this.#encode(encoder, entries[count], count++ === 0 ? context.now() : undefined);
      current.due = ++current.cdrs === MaxCdrs || (MaxSize > 0 && encoder.size > MaxSize);
    }
    this.#gathering = count === entries.length;
    if (this.#gathering) this.#timers.gather.start(GATHER);
    await file.append(encoder.take(), WriteSync);
    this.backlog.written(count);
    this.#watch.follow();
    reports.count("recordsWritten", count);
    reports.clear("writeFailure", this.about);
  }

  /** A record that breaks the encoder would do so at every try, and hold up all those behind it. */
  #encode(encoder: Encoder, entry: Entry, time: number | undefined): void {
    try {
      encoder.cdr(entry.record, time);
    } catch (error) {
      const { context, reports, settings: { name } } = this.parts;
      const message = `The writer of stream ${name} met an unexpected error: ${messageOf(error)}`;
      context.trace.severe("{}", message, errorOf(error));
      reports.raise("writerFault", this.about, message);
      const lost = this.backlog.remove((each) => each === entry, new CdrWriteError("failed", message));
      reports.dropped(name, lost.map(({ record }) => record), "they cannot be encoded");
      throw error;
    }
  }

  /** Completing a file takes several syncs, so the next is written meanwhile. */
  async #rollOver(current: Current): Promise<void> {
    await this.#completion;
    this.#leaveFile();
    this.#completion = this.#complete(current).catch((error) => {
      this.#incomplete = errorOf(error);
      this.#recoveryDue = true;
      this.#wake();
    });
  }

  async #complete(current: Current): Promise<void> {
    const { context, completer, settings } = this.parts;
    using file = current.file;
    current.encoder.footer(context.now());
    await file.append(current.encoder.take(), true);
    await completer.complete(file, current.created, settings);
    void this.#recovery.then((recovered) => this.#recoveryDue ||= !recovered);
  }

  #leaveFile(): void {
    this.#timers.interval.stop();
    this.current = null;
  }

  /** The file is cut back to what was acknowledged and left to recovery, so that no queued record is written twice. */
  async #fail(error: unknown): Promise<void> {
    const { context, reports, settings: { name, directory, attributes } } = this.parts;
    const message = `Cannot write stream ${name} to ${directory}: ${messageOf(error)}`;
    await this.current?.file.abandon();
    this.#leaveFile();
    await this.#completion;
    this.#incomplete = null;
    this.#fault = messageOf(error);
    this.#recoveryDue = true;
    this.#watch.pause();
    this.#timers.retry.start(attributes.WriteRetry);
    this.backlog.remove(({ waiter }) => waiter !== null, new CdrWriteError("failed", message));
    context.trace.warning("{}. {} records wait for the next try", message, this.backlog.size);
    reports.count("writeErrors");
    reports.raise("writeFailure", this.about, message);
  }

  async #finish(): Promise<void> {
    this.#phase = "closed";
    for (const timer of Object.values(this.#timers)) timer.stop();
    this.#watch.stop();
    await this.#completion;
    await (this.#recoveryDue ? this.recover() : this.#recovery);
    this.parts.reports.clear("writeFailure", this.about);
    this.#closed.resolve(this.backlog.entries.splice(0).map(({ record }) => record));
  }
}
