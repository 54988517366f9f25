import { type AdaptorType, defineAdaptorType } from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import type { ActivityContext } from "../../actors/definitions/context.ts";
import { defineEvent, type EventType } from "../../actors/definitions/event.ts";

/** A pool by its name, or by the longest prefix of an address. An address that has no prefix gets the default pool. */
export type PoolChoice =
  | { readonly pool: string; readonly address?: undefined }
  | { readonly address: string; readonly pool?: undefined };

/** An id that is now held. */
export interface Allocation {
  readonly id: string;
  /** Milliseconds until it expires. */
  readonly duration: number;
}

/** What a service gets from a link to `Correlation`. The awaited calls reject with a `CorrelationError`. */
export interface CorrelationProvider {
  /** Holds a free id of this node's, with a copy of some plain data. A rollback frees it. */
  allocate(data: unknown, from?: PoolChoice): Promise<Allocation>;
  /** Gives an id's data, and frees the id at once, whatever becomes of the transaction. The type is not checked. */
  get<T = unknown>(id: string): Promise<T>;
  /** As `get`, but the id stays held. */
  peek<T = unknown>(id: string): Promise<T>;
  /** Frees an id when the transaction commits, if it is held then. */
  release(id: string): void;
  /**
   * A `get` or a `peek` that begins when the transaction commits. Attach to the activity, which has one event:
   * `CorrelationResult` or `CorrelationFailure`.
   */
  request(id: string, options?: { readonly peek?: boolean }): ActivityContext;
}

/** Why there is no id, or no data. After `unavailable`, a `get` may have freed its id. */
export type CorrelationFailureReason = "no-pool" | "exhausted" | "unknown-id" | "no-data" | "expired" | "unavailable";

/** An allocation or a lookup has failed. */
export class CorrelationError extends Error {
  override name = "CorrelationError";

  constructor(readonly reason: CorrelationFailureReason, message: string) {
    super(message);
  }
}

/** The answer to a `request`. */
export const CorrelationResult: EventType<{ readonly id: string; readonly data: unknown }> = defineEvent({
  id: bundledId("CorrelationResult"),
});

/** A `request` has failed. */
export const CorrelationFailure: EventType<
  { readonly id: string; readonly reason: CorrelationFailureReason; readonly message: string }
> = defineEvent({ id: bundledId("CorrelationFailure") });

/** The adaptor type of whatever correlates sessions. */
export const Correlation: AdaptorType<CorrelationProvider> = defineAdaptorType({ id: bundledId("CorrelationType") });
