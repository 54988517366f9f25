/**
 * Call detail records: streams of text or binary files, which services write to.
 *
 * @module
 */

export { CdrAdaptor } from "./adaptor.ts";
export { Cdr, type CdrProvider, CdrWriteError, type CdrWriteFailure, type WriteOptions } from "./api.ts";
export { CdrStreamSpec } from "./config/stream_spec.ts";
export { type BinaryCdr, type CdrMessageType, cdrSchema } from "./format/schema.ts";
export { type CdrRecorder, recordCdrs } from "./recorder.ts";
