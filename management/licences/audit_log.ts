import type { Clock } from "../../actors/time/clock.ts";
import type { ManagementStore, RecordChange } from "../../facilities/storage/management_store.ts";

const KIND = "license-audit";
/** Entries that are kept. With one for each ten minutes, that is nearly four years. */
export const MOST_ENTRIES = 200_000;

export interface AuditEntry {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** The node that wrote it. */
  readonly node: number;
  /** A section of the log, of one line or several. */
  readonly text: string;
}

function keyOf(number: number): string {
  return String(number).padStart(12, "0");
}

/** The licence audit log, as records in the management store. All the nodes of a cluster write to one. */
export class LicenceAuditLog {
  constructor(private readonly store: ManagementStore, private readonly clock: Clock, private readonly node: number) {}

  /** The changes that add some entries. They hold until any other is added. */
  async changesFor(texts: readonly string[]): Promise<RecordChange[]> {
    const [time, { node }] = [this.clock.now(), this];
    const [last] = await this.store.listRecords(KIND, { descending: true, limit: 1 });
    let latest = Number(last?.key ?? 0);
    const record = (number: number, value: AuditEntry | null): RecordChange => ({
      op: "record",
      kind: KIND,
      key: keyOf(number),
      value,
    });
    return texts.flatMap((text) => {
      const number = ++latest;
      return [
        record(number, { time, node, text }),
        ...number > MOST_ENTRIES ? [record(number - MOST_ENTRIES, null)] : [],
      ];
    });
  }

  /** Oldest first. */
  async read(limit: number, after?: string): Promise<{ items: AuditEntry[]; next: string | null }> {
    const records = await this.store.listRecords(KIND, { after, limit: limit + 1 });
    return {
      items: records.slice(0, limit).map(({ value }) => value as AuditEntry),
      next: records.length > limit ? records[limit - 1].key : null,
    };
  }
}
