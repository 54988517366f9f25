/**
 * Correlation: ids that one session allocates with some data, and by which another finds that data on any node.
 *
 * @module
 */

export { CorrelationAdaptor } from "./adaptor.ts";
export {
  type Allocation,
  Correlation,
  CorrelationError,
  CorrelationFailure,
  type CorrelationFailureReason,
  type CorrelationProvider,
  CorrelationResult,
  type PoolChoice,
} from "./api.ts";
export { CorrelationConfigSpec, CorrelationIdPoolSpec } from "./config/specs.ts";
