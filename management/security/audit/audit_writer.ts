import { RecordTopic, type WriteRecords } from "../../../facilities/storage/sharing/record_topic.ts";
import { isOutage } from "../../../facilities/storage/sharing/shared_state.ts";
import type { ManagedNode } from "../../managed_node.ts";
import type { AuditEvent } from "./audit_event.ts";
import type { Ring } from "./ring.ts";

/** Entries that wait in memory while a cluster's database cannot be reached. */
export const MOST_UNSTORED = 1000;

export interface AuditEntry extends AuditEvent {
  /** It grows by one with each entry, of whichever node. */
  readonly number: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly node: number;
}

export type AuditHost = Pick<ManagedNode, "id" | "store" | "shared" | "clock" | "trace">;

interface Unstored {
  readonly ring: Ring<AuditEntry>;
  readonly entry: Omit<AuditEntry, "number">;
  /** What a write with an unknown outcome may have stored of it. */
  doubt?: { readonly position: number; readonly value: AuditEntry };
}

/** Numbers and stores the entries of the audit log, in groups. */
export class AuditWriter {
  readonly #topic: RecordTopic;
  readonly #unstored = new Set<Unstored>();
  #retrying = false;

  constructor(private readonly node: AuditHost, private readonly rings: readonly Ring<AuditEntry>[]) {
    this.#topic = new RecordTopic(node.store, "audit", { load: () => this.#load() });
  }

  /** Brings the rings' positions up to date. */
  refresh(): Promise<void> {
    return this.#topic.refresh();
  }

  /** Resolves to false if the store refuses the entry. One that cannot be stored for now goes to the node's log too. */
  async add(ring: Ring<AuditEntry>, event: AuditEvent): Promise<boolean> {
    const { id: node, clock, trace } = this.node;
    const unstored = { ring, entry: { time: clock.now(), node, ...event } };
    this.#unstored.add(unstored);
    try {
      await this.#flush();
      return true;
    } catch (error) {
      const text = JSON.stringify(unstored.entry);
      if (isOutage(error) && this.#unstored.size <= MOST_UNSTORED) {
        trace.warning("This entry of the audit log waits for the database: {}", text);
        this.#retry();
      } else {
        this.#unstored.delete(unstored);
        trace.severe("Cannot store this entry of the audit log: {}", text, error);
      }
      return isOutage(error);
    }
  }

  #retry(): void {
    if (this.#retrying) return;
    this.#retrying = true;
    void this.node.shared?.patiently(() => this.#flush()).catch(() => {}).finally(() => this.#retrying = false);
  }

  #flush(): Promise<void> {
    return this.#topic.change((write) => this.#write(write));
  }

  async #write(write: WriteRecords): Promise<void> {
    if (this.#unstored.size === 0) return;
    const lasts = new Map(this.rings.map((ring) => [ring, ring.last]));
    let number = this.rings.reduce((sum, { last }) => sum + last, 0);
    const group = [...this.#unstored].map((unstored) => {
      const position = lasts.get(unstored.ring)! + 1;
      lasts.set(unstored.ring, position);
      return { unstored, position, value: { number: ++number, ...unstored.entry } };
    });
    try {
      await write(group.flatMap(({ unstored, position, value }) => unstored.ring.changesFor(position, value)));
    } catch (error) {
      if (isOutage(error)) { for (const { unstored, ...doubt } of group) unstored.doubt = doubt; }
      throw error;
    }
    for (const [ring, last] of lasts) ring.last = last;
    for (const { unstored } of group) this.#unstored.delete(unstored);
  }

  async #load(): Promise<void> {
    await Promise.all(this.rings.map((ring) => ring.load()));
    for (const unstored of this.#unstored) {
      const { ring, doubt } = unstored;
      if (doubt === undefined || doubt.position > ring.last) continue;
      if (JSON.stringify(await ring.at(doubt.position)) === JSON.stringify(doubt.value)) {
        this.#unstored.delete(unstored);
      }
      unstored.doubt = undefined;
    }
  }
}
