import type { AdaptorContext } from "../../actors/definitions/adaptor.ts";
import type { AlarmLevel } from "../../actors/definitions/reporting.ts";
import type { Usage } from "../../facilities/statistics/usage.ts";
import { BinaryLines } from "./streams/binary_lines.ts";
import type { CdrRecord } from "./streams/file_format.ts";

export const USAGE = {
  recordsWritten: { kind: "counter", description: "Records that reached a file" },
  recordsDropped: { kind: "counter", description: "Records that a service committed, and that no file will have" },
  recordsQueued: { kind: "gauge", description: "Records that wait to be written" },
  writeErrors: { kind: "counter", description: "Errors in creating, writing or completing a file" },
  filesCompleted: { kind: "counter", description: "Files that got their final name" },
  filesToArchive: { kind: "gauge", description: "Completed files that wait for the archive command" },
} as const;

const ALARMS = {
  misconfiguration: { type: "cdr.misconfiguration", level: "critical" },
  missing: { type: "cdr.stream.missing", level: "major" },
  noDefault: { type: "cdr.stream.nodefault", level: "major" },
  writeTimeout: { type: "cdr.write-timeout", level: "major" },
  writeFailure: { type: "cdr.write-failure", level: "critical" },
  writerFault: { type: "cdr.write-thread-failure", level: "critical" },
  archiveFailure: { type: "cdr.archive-failure", level: "major" },
  archiverFault: { type: "cdr.archive-thread-failure", level: "major" },
  archiveQueue: { type: "cdr.archive-queue-size", level: "warning" },
  dropped: { type: "cdr.records-dropped", level: "critical" },
} satisfies Record<string, { type: string; level: AlarmLevel }>;

type Kind = keyof typeof ALARMS;

/** Of the records that are traced at one time. A log's queue has room for about this many. */
const MOST_TRACED = 10_000;

/** An entity's alarms and counts. An alarm's instance is the entity's name, followed by `about` if that is given. */
export class Reports {
  /** Null until this instance has been activated. */
  #usage: Usage<typeof USAGE> | null = null;
  /** Records that were dropped before that. */
  #uncounted = 0;
  readonly #raised = new Map<string, string>();
  #lines: BinaryLines | null = null;

  constructor(private readonly context: AdaptorContext) {}

  countIn(usage: Usage<typeof USAGE>): void {
    this.#usage = usage;
    usage.increment("recordsDropped", this.#uncounted);
    this.#uncounted = 0;
  }

  count(name: "recordsWritten" | "writeErrors" | "filesCompleted", amount = 1): void {
    this.#usage?.increment(name, amount);
  }

  raise(kind: Kind, about: string | null, message: string): void {
    const { entity, alarms } = this.context;
    const instance = about === null ? entity : `${entity}:${about}`;
    const id = alarms.raise({ ...ALARMS[kind], instance, message });
    // A service chooses the names of missing streams, so there is no end to them.
    if (kind !== "missing") this.#raised.set(`${kind} ${about}`, id);
  }

  clear(kind: Kind, about: string | null): void {
    const id = this.#raised.size === 0 ? undefined : this.#raised.get(`${kind} ${about}`);
    if (id === undefined) return;
    this.#raised.delete(`${kind} ${about}`);
    this.context.alarms.clear(id);
  }

  /** Clears every alarm of some kinds, with those that an earlier instance of the adaptor raised. */
  clearAll(...kinds: Kind[]): void {
    for (const kind of kinds) this.context.alarms.clearAll(ALARMS[kind].type);
  }

  /** The log gets the records themselves, since it is the last place from which they can be billed. */
  dropped(stream: string | null, records: readonly CdrRecord[], why: string): void {
    if (records.length === 0) return;
    if (this.#usage === null) this.#uncounted += records.length;
    else this.#usage.increment("recordsDropped", records.length);
    const whose = stream === null ? "the default stream" : `stream ${stream}`;
    const message = `Records of ${whose} have been dropped: ${why}. The log has them, and recordsDropped counts them`;
    this.raise("dropped", stream, message);
    this.#trace("Dropped from", whose, records);
  }

  /** Records that a stop has yet to write. The process may end before it has. */
  unwritten(stream: string, records: readonly CdrRecord[]): void {
    this.#trace("Not yet written to", `stream ${stream}`, records);
  }

  #trace(what: string, whose: string, records: readonly CdrRecord[]): void {
    const { trace } = this.context;
    const untraced = records.length - MOST_TRACED;
    if (untraced > 0) trace.severe("{} {}: {} records besides these, too many for the log", what, whose, untraced);
    for (const record of records.slice(0, MOST_TRACED)) trace.severe("{} {}: {}", what, whose, this.#textOf(record));
  }

  #textOf(record: CdrRecord): string {
    if (typeof record === "string") return JSON.stringify(record);
    try {
      return `${record.type.name} ${(this.#lines ??= new BinaryLines()).lineOf(record)}`;
    } catch {
      this.#lines = null;
      return "a record that cannot be encoded";
    }
  }
}
