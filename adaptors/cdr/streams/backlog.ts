import { type CdrRecord, sizeOf } from "./file_format.ts";

/** What one stream may hold in memory. */
export const MOST_RECORDS = 200_000;
export const MOST_BYTES = 64 * 1024 * 1024;

/** Someone who waits for a record's acknowledgement. */
export interface Waiter {
  resolve(): void;
  reject(error: Error): void;
}

export interface Entry {
  readonly record: CdrRecord;
  /** When it was queued. */
  readonly since: number;
  waiter: Waiter | null;
}

/** A stream's records that are not yet on disk, oldest first. Those being written stay in it until they are. */
export class Backlog {
  entries: Entry[] = [];
  waiters = 0;
  #bytes = 0;

  get size(): number {
    return this.entries.length;
  }

  /** Returns false if there is no room. */
  add(entry: Entry): boolean {
    const bytes = this.#bytes + sizeOf(entry.record);
    if (this.size >= MOST_RECORDS || bytes > MOST_BYTES) return false;
    this.#bytes = bytes;
    this.entries.push(entry);
    if (entry.waiter !== null) this.waiters++;
    return true;
  }

  /** Removes the oldest entries, and acknowledges them. */
  written(count: number): void {
    for (const entry of this.entries.splice(0, count)) this.#forget(entry)?.resolve();
  }

  /** Removes the entries that pass a test, gives their waiters the error, and returns those that had none. */
  remove(test: (entry: Entry) => boolean, error: Error): Entry[] {
    const { true: removed = [], false: kept = [] } = Object.groupBy(this.entries, (entry) => `${test(entry)}`);
    this.entries = kept;
    for (const entry of removed) this.#forget(entry)?.reject(error);
    return removed.filter(({ waiter }) => waiter === null);
  }

  /** Gives an error to those who have waited since a time. Their records stay. It returns the next one's `since`. */
  expire(since: number, error: Error): number | null {
    for (const entry of this.entries) {
      if (this.waiters === 0) break;
      if (entry.waiter === null) continue;
      if (entry.since > since) return entry.since;
      entry.waiter.reject(error);
      entry.waiter = null;
      this.waiters--;
    }
    return null;
  }

  #forget({ record, waiter }: Entry): Waiter | null {
    this.#bytes -= sizeOf(record);
    if (waiter !== null) this.waiters--;
    return waiter;
  }
}
