import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  defineAdaptor,
  type Invocation,
} from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { Resolved } from "../../actors/definitions/use.ts";
import { CeratopsError, messageOf } from "../../actors/errors.ts";
import { profileTables } from "../../facilities/profiles/profiles.ts";
import { usage } from "../../facilities/statistics/usage.ts";
import { thisNode } from "../../facilities/this_node.ts";
import { Cdr, type CdrProvider, CdrWriteError } from "./api.ts";
import {
  type CdrProperties,
  checkProperties,
  PROPERTIES,
  type WantedStreams,
  wantedStreams,
} from "./config/properties.ts";
import { settingsOf } from "./config/stream_settings.ts";
import { CdrStreamSpec } from "./config/stream_spec.ts";
import { Reports, USAGE } from "./reports.ts";
import { pendingChanges, streamStatuses } from "./status.ts";
import { Streams } from "./streams/streams.ts";
import type { Writer } from "./streams/writer.ts";

const ID = bundledId("CDR");
const USES = { node: thisNode(), tables: profileTables(CdrStreamSpec), usage: usage(USAGE) };
/** Milliseconds that an activation or a reload waits for old files. A large one, or a slow disk, is finished later. */
const PATIENCE = 2000;

class CdrEntity implements Adaptor<CdrProvider, CdrProperties> {
  readonly #reports: Reports;
  #properties!: CdrProperties;
  #streams: Streams | null = null;
  #defaultStream: string | null = null;
  #phase: "starting" | "active" | "stopped" = "stopped";
  /** The activity that keeps the entity stopping until its files are archived. */
  #guard: AdaptorActivity | null = null;

  constructor(private readonly context: AdaptorContext<unknown, Resolved<typeof USES>>) {
    this.#reports = new Reports(context);
  }

  provider(invocation: Invocation): CdrProvider {
    return {
      write: (record, options) => {
        const writer = this.#writer(options?.stream);
        if (writer !== null) writer.write(record, invocation);
        else invocation.onCommit(() => this.#reports.dropped(options?.stream ?? null, [record], this.#inactive));
      },
      writeNow: (record, options) =>
        Promise.try(() => {
          const writer = this.#writer(options?.stream);
          if (writer === null) throw new CdrWriteError("unavailable", `Cannot write a CDR: ${this.#inactive}`);
          return writer.writeNow(record);
        }),
      isOperational: (stream) => {
        try {
          return this.#writer(stream)?.trouble === null;
        } catch {
          return false;
        }
      },
    };
  }

  configure(properties: CdrProperties): void {
    this.#properties = properties;
  }

  async activate(): Promise<void> {
    const { entity, uses: { node, usage } } = this.context;
    const reports = this.#reports;
    const streams = this.#streams = new Streams(this.context, reports, {
      ra_name: ID.name,
      ra_vendor: ID.vendor,
      ra_version: ID.version,
      rhino_node: String(node.id),
      ra_entity: entity,
      hostname: node.hostName,
    });
    this.#phase = "starting";
    reports.countIn(usage);
    usage.gauge("recordsQueued", () => streams.queued);
    usage.gauge("filesToArchive", () => streams.toArchive);
    try {
      await this.#load(streams, this.#properties);
    } catch (error) {
      reports.raise("misconfiguration", null, `Adaptor entity ${entity} cannot be activated: ${messageOf(error)}`);
      throw error;
    }
    reports.clearAll("misconfiguration");
  }

  async reconfigure(properties: CdrProperties): Promise<void> {
    await this.#load(this.#streams!, properties);
  }

  stopping(): void {
    const streams = this.#streams!;
    const guarded = streams.archives && this.context.refusal({ continuation: true }) === null;
    const guard = this.#guard = guarded ? this.context.startActivity("guard", null, { continuation: true }) : null;
    this.#phase = "stopped";
    void streams.close().then(() => streams.archived()).then(() => guard && this.context.endActivity(guard));
  }

  async deactivate(): Promise<void> {
    const streams = this.#streams;
    this.#phase = "stopped";
    // If a guard has gone with files still to archive, an operator or a timeout has cut the stop short.
    if (this.#guard !== null) streams?.abandonArchiving();
    this.#streams = this.#guard = null;
    await streams?.close();
    await streams?.archived();
    this.#reports.clearAll("missing", "noDefault", "writerFault", "archiverFault");
    // The next activation tries all that these are about again.
    this.#reports.clearAll("writeFailure", "archiveFailure");
  }

  queryLiveness(): void {
    // The guard lasts for as long as the archive queue does.
  }

  describeActivity(): string {
    return `CDR deactivation guard: ${this.#streams?.toArchive ?? 0} files to archive`;
  }

  status(): Record<string, unknown> {
    if (this.#phase !== "active") return { filesToArchive: this.#streams?.toArchive ?? 0, streams: {} };
    const { writers, toArchive } = this.#streams!;
    return {
      defaultStream: this.#defaultStream,
      pendingChanges: pendingChanges(writers, () => this.#wanted(this.#properties)),
      filesToArchive: toArchive,
      streams: streamStatuses(writers),
    };
  }

  get #inactive(): string {
    return `adaptor entity ${this.context.entity} is not active`;
  }

  #wanted(properties: CdrProperties): WantedStreams {
    return wantedStreams(this.context.entity, properties, this.context.uses.tables);
  }

  /** Nothing changes until every stream has passed its checks. */
  async #load(streams: Streams, properties: CdrProperties): Promise<void> {
    const wanted = this.#wanted(properties);
    const settings = await settingsOf(wanted, properties, this.context.uses.node);
    this.#properties = properties;
    if (this.#phase === "stopped") return;
    this.#phase = "active";
    this.#defaultStream = wanted.defaultStream;
    if (wanted.defaultStream !== null) this.#reports.clear("noDefault", null);
    streams.limits.raise = properties.ArchiveQueueSizeAlarmRaise;
    streams.limits.clear = properties.ArchiveQueueSizeAlarmClear;
    const { promise: impatient, resolve } = Promise.withResolvers<void>();
    const timer = this.context.createTimer(resolve);
    timer.start(PATIENCE);
    await Promise.race([streams.follow(settings), impatient]);
    timer.stop();
  }

  /** Null while the entity is not active. */
  #writer(stream: string | undefined): Writer | null {
    if (this.#phase !== "active") return null;
    const { writers } = this.#streams!;
    const name = stream ?? this.#defaultStream;
    const writer = name === null ? undefined : writers.get(name);
    if (writer !== undefined) return writer;
    const { entity } = this.context;
    const why = name === null
      ? `adaptor entity ${entity} has no default stream. Set one with: updateraentityconfigproperties ${entity} ` +
        "DefaultStream=<stream>"
      : `adaptor entity ${entity} has no stream ${JSON.stringify(name)}. Create a profile of that name in ` +
        `${this.#properties.CdrStreamConfigurationProfileTable}, then run: updateraentityconfigproperties ${entity}`;
    this.#reports.raise(name === null ? "noDefault" : "missing", name, `A service cannot write a CDR: ${why}`);
    throw new CeratopsError("not-found", `Cannot write a CDR: ${why}`);
  }
}

/** Writes call detail records to streams of files. It needs a node: for the test kit, there is `recordCdrs`. */
export const CdrAdaptor: AdaptorDefinition<CdrProvider, CdrProperties> = defineAdaptor({
  id: ID,
  type: Cdr,
  properties: PROPERTIES,
  uses: USES,
  stopsLast: true,
  verify: checkProperties,
  create: (context) => new CdrEntity(context),
});
