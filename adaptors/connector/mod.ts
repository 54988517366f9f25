/**
 * The Connector adaptor: activities and events from outside programs, over HTTP. They use `ceratops/connector/client`.
 *
 * @module
 */

export { ConnectorAdaptor } from "./adaptor.ts";
export { defineConnectorEvent } from "./event_types.ts";
export type { ConnectorProperties } from "./properties.ts";
