/**
 * Reads binary CDR files, in a program of your own or in a processor for `cdr pipeline`.
 *
 * @module
 */

export type { CdrHeader, CdrTime } from "../format/layout.ts";
export type { CdrField, CdrValue } from "../format/value_decoder.ts";
export { CdrDamageError, CdrFile, type CdrFileOptions, type CdrRecord } from "./cdr_file.ts";
export type { CdrProcessor, PipelineRun } from "./processor.ts";
