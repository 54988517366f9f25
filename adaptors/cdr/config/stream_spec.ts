import { bundledId } from "../../../actors/definitions/component_id.ts";
import { field, type ValuesOf } from "../../../actors/definitions/field.ts";
import { defineProfileSpec, type ProfileSpec } from "../../../actors/definitions/profile_spec.ts";
import { CeratopsError } from "../../../actors/errors.ts";

const text = (value: string, description: string) => field.string({ default: value, description });
const flag = (value: boolean, description: string) => field.boolean({ default: value, description });
const count = (value: number, description: string, min = 0) => field.integer({ default: value, min, description });

export const ATTRIBUTES = {
  OutputDirectoryName: text("${rhino.dir.home}${/}cdr", "Where the files go"),
  CdrFileType: field.choice(["Text", "Binary"], { default: "Binary", description: "The format of the files" }),
  FilenamePattern: text("cdr_%n_%M_%t.log", "The name of a completed file"),
  TempFilePrefix: text("cdr_", "How the name of an open file begins"),
  MaxSize: count(1_000_000, "Bytes beyond which a file is completed, or 0"),
  MaxCdrs: count(0, "Records at which a file is completed, or 0"),
  MaxInterval: count(0, "Milliseconds after which a file is completed: 0, or from 1000"),
  Header: flag(true, "Whether a text file begins with its time of creation"),
  Footer: flag(true, "Whether a text file ends with its time of completion"),
  CreateEmptyFiles: flag(false, "Whether a file is opened before there is a record for it"),
  ArchiveCommand: text("", "What runs on each completed file, whose path is {0}"),
  Charset: text("ISO-8859-1", "The character set of a text file"),
  WriteTimeout: count(5000, "Milliseconds that a write may take: 0 for no wait, or from 200"),
  WriteRetry: count(30_000, "Milliseconds from a write error to the next try", 500),
  WriteSync: flag(true, "Whether records are synced to disk before they are acknowledged"),
};

/** How one stream is configured. */
export type StreamAttributes = ValuesOf<typeof ATTRIBUTES>;

const LEAST_UNLESS_ZERO = { MaxInterval: 1000, WriteTimeout: 200 } as const;

/** Checks the bounds that a field cannot express. */
export function checkBounds(attributes: Partial<StreamAttributes>): void {
  for (const [name, least] of Object.entries(LEAST_UNLESS_ZERO)) {
    const value = attributes[name as keyof typeof LEAST_UNLESS_ZERO] ?? 0;
    if (value === 0 || value >= least) continue;
    throw new CeratopsError("invalid", `${name} must be 0, or from ${least}, not ${value}`);
  }
}

/** Each profile is a stream of that name. */
export const CdrStreamSpec: ProfileSpec<StreamAttributes, Record<never, never>, true> = defineProfileSpec({
  id: bundledId("CdrStreamConfiguration"),
  attributes: ATTRIBUTES,
  verify: checkBounds,
});
