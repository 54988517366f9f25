/**
 * The client of the Connector adaptor, for a program outside the cluster. It needs only `fetch`.
 *
 * @module
 */

export type { ConnectorActivity, EventTypeId } from "./activity.ts";
export { type Connector, createConnector } from "./connector.ts";
export { ConnectorError, type ConnectorErrorCode } from "./connector_error.ts";
export type { ConnectorOptions } from "./failover.ts";
export type { Outcome } from "./protocol.ts";
