import type { ManagementStore, RecordChange } from "../../../facilities/storage/management_store.ts";

const BATCH = 200;

function keyOf(position: number): string {
  return String(position).padStart(15, "0");
}

/** Stored records in the order that they came, of which only the latest are kept. The first has position 1. */
export class Ring<T> {
  /** The position of the latest. */
  last = 0;

  constructor(private readonly store: ManagementStore, private readonly kind: string, private readonly size: number) {}

  async load(): Promise<void> {
    const [latest] = await this.store.listRecords(this.kind, { descending: true, limit: 1 });
    this.last = Number(latest?.key ?? 0);
  }

  /** The changes that put a record at a position beyond the last. */
  changesFor(position: number, value: T): RecordChange[] {
    const { kind, size } = this;
    return [
      { op: "record", kind, key: keyOf(position), value },
      ...position > size ? [{ op: "record", kind, key: keyOf(position - size), value: null } as const] : [],
    ];
  }

  at(position: number): Promise<T | null> {
    return this.store.readRecord(this.kind, keyOf(position)) as Promise<T | null>;
  }

  /** The records before a position, the latest first. It reads a few at a time, so that a search stalls nothing. */
  async *before(position: number): AsyncGenerator<{ position: number; value: T }, undefined> {
    for (let after = keyOf(position);;) {
      const batch = await this.store.listRecords(this.kind, { after, descending: true, limit: BATCH });
      for (const { key, value } of batch) yield { position: Number(after = key), value: value as T };
      if (batch.length < BATCH) return;
    }
  }
}
