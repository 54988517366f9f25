import { ApiError } from "../../api/api_error.ts";
import { callerAt } from "../addresses.ts";
import { type AuditEvent, eventOfFlood } from "./audit_event.ts";
import { type AuditEntry, type AuditHost, AuditWriter } from "./audit_writer.ts";
import { Ring } from "./ring.ts";

/** The entries that are kept. Refusals have a ring of their own, so that no flood of them pushes out a change. */
export const KEPT = { changes: 100_000, refusals: 20_000 };
/** The refusals that are recorded in a window of milliseconds, from one caller and from all. The rest are counted. */
export const REFUSALS = { window: 60_000, each: 60, all: 600 } as const;

interface Window {
  readonly counts: Map<string, number>;
  recorded: number;
  dropped: number;
  cancel(): void;
}

/** Who changed what, and who was refused. */
export class AuditLog {
  readonly #writer: AuditWriter;
  #window: Window | null = null;
  #closed = false;

  private constructor(
    private readonly node: AuditHost,
    private readonly changes: Ring<AuditEntry>,
    private readonly refusals: Ring<AuditEntry>,
  ) {
    this.#writer = new AuditWriter(node, [changes, refusals]);
  }

  static async open(node: AuditHost, kept = KEPT): Promise<AuditLog> {
    const changes = new Ring<AuditEntry>(node.store, "audit-change", kept.changes);
    const log = new AuditLog(node, changes, new Ring(node.store, "audit-refusal", kept.refusals));
    await log.#writer.refresh();
    return log;
  }

  /**
   * Resolves once the event is stored, or waits for a cluster's database. If the store refuses a change's, it rejects,
   * so that the change is not acknowledged.
   */
  async record(event: AuditEvent): Promise<void> {
    if (event.outcome !== "done") {
      if (!this.#closed && this.#admit(event)) await this.#writer.add(this.refusals, event);
    } else if (!await this.#writer.add(this.changes, event)) {
      throw new ApiError("internal", "The change was made, but the audit log cannot store it. The node's log says why");
    }
  }

  /** The entries that pass a test, the latest first. `after` is the `next` of the page before. */
  async page(
    passes: (entry: AuditEntry) => boolean,
    limit: number,
    after?: string,
  ): Promise<{ items: AuditEntry[]; next: string | null }> {
    if (after !== undefined && !/^\d{1,15}-\d{1,15}$/.test(after)) {
      throw new ApiError("invalid", "The input after is not the next of a page of the audit log", { field: "after" });
    }
    await this.#writer.refresh();
    const rings = [this.changes, this.refusals];
    const positions = after?.split("-").map(Number) ?? rings.map(({ last }) => last + 1);
    const readers = rings.map((ring, i) => ring.before(positions[i]));
    const heads = await Promise.all(readers.map(async (reader) => (await reader.next()).value));
    const items: AuditEntry[] = [];
    for (;;) {
      const later = (heads[0]?.value.number ?? 0) > (heads[1]?.value.number ?? 0) ? 0 : 1;
      const head = heads[later];
      if (head === undefined) return { items, next: null };
      if (passes(head.value)) {
        if (items.length === limit) return { items, next: positions.join("-") };
        items.push(head.value);
      }
      positions[later] = head.position;
      heads[later] = (await readers[later].next()).value;
    }
  }

  /** Stores the count of the refusals that it has left out. */
  close(): Promise<void> {
    this.#closed = true;
    return this.#endWindow();
  }

  #admit({ operation, user, address }: AuditEvent): boolean {
    const { clock } = this.node;
    const window = this.#window ??= {
      counts: new Map(),
      recorded: 0,
      dropped: 0,
      cancel: clock.wakeAt(clock.elapsed() + REFUSALS.window, () => void this.#endWindow()),
    };
    // A name that has not logged in is only a claim.
    const caller = operation === "login" ? callerAt(address) : `user ${user}`;
    const count = window.counts.get(caller) ?? 0;
    if (count >= REFUSALS.each || window.recorded >= REFUSALS.all) {
      window.dropped++;
      return false;
    }
    window.counts.set(caller, count + 1);
    window.recorded++;
    return true;
  }

  async #endWindow(): Promise<void> {
    const window = this.#window;
    this.#window = null;
    window?.cancel();
    if (window?.dropped) await this.#writer.add(this.refusals, eventOfFlood(window.dropped));
  }
}
