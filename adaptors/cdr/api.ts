import { type AdaptorType, defineAdaptorType } from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { BinaryCdr } from "./format/schema.ts";

/** Options of a write. */
export interface WriteOptions {
  /** By default, the entity's `DefaultStream`. */
  stream?: string;
}

/**
 * What a service gets from a link to `Cdr`. Both ways to write refuse, with a `CeratopsError`, a stream that is not
 * configured (`not-found`) and a record that does not fit its stream (`invalid`).
 */
export interface CdrProvider {
  /**
   * Checks a record at once, and queues it when the transaction commits. The state of the disk never makes it throw: the
   * record waits out a write error, and one that must be dropped is counted and raises an alarm.
   */
  write(record: string | BinaryCdr, options?: WriteOptions): void;
  /**
   * Writes a record at once, whatever becomes of the transaction. It resolves when the record is on disk, as far as the
   * stream's `WriteTimeout` and `WriteSync` ask, and rejects with a `CdrWriteError` if that is not certain.
   */
  writeNow(record: string | BinaryCdr, options?: WriteOptions): Promise<void>;
  /** False while the entity is inactive, for a stream that is not configured, and for a while after a failed write. */
  isOperational(stream?: string): boolean;
}

/** Why a record was not acknowledged. After `timeout` it may yet be written. */
export type CdrWriteFailure = "timeout" | "failed" | "unavailable";

/** A record is not known to be on disk. */
export class CdrWriteError extends Error {
  override name = "CdrWriteError";

  constructor(readonly reason: CdrWriteFailure, message: string) {
    super(message);
  }
}

/** The adaptor type of whatever takes call detail records. */
export const Cdr: AdaptorType<CdrProvider> = defineAdaptorType({ id: bundledId("CdrType") });
