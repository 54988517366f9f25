import { checkValues, type Field, field, type ValuesOf } from "../../../actors/definitions/field.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { ProfileReader } from "../../../facilities/profiles/table_view.ts";
import { ATTRIBUTES, checkBounds, type StreamAttributes } from "./stream_spec.ts";

type Overrides = { readonly [K in keyof StreamAttributes]: Field<StreamAttributes[K] | null> };

const OVERRIDES = Object.fromEntries(
  Object.entries(ATTRIBUTES).map((
    [name, each],
  ) => [name, { ...each, nullable: true, default: null, description: `Single stream. ${each.description}` }]),
) as Overrides;

export const PROPERTIES = {
  CdrStreamConfigurationProfileTable: field.string({
    default: "CdrStreamConfiguration",
    description: "The table whose profiles are the streams",
  }),
  DefaultStream: field.string({ default: "", description: "The stream of a write that names none" }),
  ArchiveQueueSizeAlarmRaise: field.integer({
    default: 120,
    min: 10,
    description: "More files than this in a stream's archive queue raise an alarm",
  }),
  ArchiveQueueSizeAlarmClear: field.integer({ default: 80, min: 5, description: "Fewer files than this clear it" }),
  PermittedOutputDirectories: field.list(field.string(), {
    default: ["${rhino.dir.home}${/}cdr"],
    description: "Every stream's directory must lie within one of these",
  }),
  PermittedCommandDirectories: field.list(field.string(), {
    default: ["${rhino.dir.home}${/}cdr-bin"],
    description: "Every archive command must lie within one of these",
  }),
  ...OVERRIDES,
  Directory: field.optional(field.string({ description: "Single stream. The older name of OutputDirectoryName" })),
  MaxLines: field.optional(field.integer({ min: 0, description: "Single stream. The older name of MaxCdrs" })),
  WriteWait: field.optional(field.boolean({ description: "Single stream. False is a WriteTimeout of 0" })),
};

/** The properties of a CDR entity. */
export type CdrProperties = ValuesOf<typeof PROPERTIES>;

/** The streams that an entity should have. */
export interface WantedStreams {
  readonly streams: ReadonlyMap<string, StreamAttributes>;
  readonly defaultStream: string | null;
}

/** The attributes that the single-stream properties set. */
function overridesIn(properties: CdrProperties): Partial<StreamAttributes> {
  const { Directory, OutputDirectoryName, MaxLines, MaxCdrs, WriteWait, WriteTimeout } = properties;
  const all: Record<string, unknown> = {
    ...properties,
    OutputDirectoryName: OutputDirectoryName ?? Directory,
    MaxCdrs: MaxCdrs ?? MaxLines,
    WriteTimeout: WriteWait === false ? 0 : WriteTimeout ?? (WriteWait ? ATTRIBUTES.WriteTimeout.default : null),
  };
  return Object.fromEntries(Object.keys(ATTRIBUTES).flatMap((name) => all[name] === null ? [] : [[name, all[name]]]));
}

export function checkProperties(properties: CdrProperties): void {
  const { ArchiveQueueSizeAlarmRaise: raise, ArchiveQueueSizeAlarmClear: clear } = properties;
  if (clear > raise) {
    throw new CeratopsError(
      "invalid",
      `ArchiveQueueSizeAlarmClear (${clear}) cannot be above ArchiveQueueSizeAlarmRaise (${raise})`,
    );
  }
  for (const [older, newer] of [["Directory", "OutputDirectoryName"], ["MaxLines", "MaxCdrs"]] as const) {
    if (properties[older] === null || properties[newer] === null) continue;
    throw new CeratopsError("invalid", `${older} is the older name of ${newer}, so set just one of them`);
  }
  checkBounds(overridesIn(properties));
}

/**
 * Reads the table. Single-stream properties overrule the profile of the default stream, or if there is none, make a
 * stream that has the entity's name, in place of the table.
 */
export function wantedStreams(
  entity: string,
  properties: CdrProperties,
  tableNamed: (name: string) => ProfileReader<StreamAttributes>,
): WantedStreams {
  const { CdrStreamConfigurationProfileTable: table, DefaultStream: defaultStream } = properties;
  const overrides = overridesIn(properties);
  if (defaultStream === "" && Object.keys(overrides).length > 0) {
    const attributes = checkValues("Cannot make a single stream", ATTRIBUTES, overrides);
    return { streams: new Map([[entity, attributes]]), defaultStream: entity };
  }
  const streams = new Map<string, StreamAttributes>();
  for (const { profileName, ...attributes } of tableNamed(table).list()) {
    streams.set(profileName, profileName === defaultStream ? { ...attributes, ...overrides } : attributes);
  }
  if (defaultStream === "" || streams.has(defaultStream)) return { streams, defaultStream: defaultStream || null };
  throw new CeratopsError(
    "invalid",
    `DefaultStream is ${JSON.stringify(defaultStream)}, and table ${table} has no such profile. ` +
      `Its profiles are: ${[...streams.keys()].join(", ") || "none"}`,
  );
}

/** The attributes in which two configurations of a stream differ. */
export function differences(a: StreamAttributes, b: StreamAttributes): (keyof StreamAttributes)[] {
  return (Object.keys(ATTRIBUTES) as (keyof StreamAttributes)[]).filter((name) => a[name] !== b[name]);
}
