/**
 * Makes REST operations of an OpenAPI document. The modules that `ceratops openapi` writes import it. It has a path of
 * its own, so that a node with no such API never loads the validator.
 *
 * @module
 */

export type { Operation } from "../operation.ts";
export type { OpenApiOptions } from "./document/description.ts";
export { type Callback, defineOpenApi, type OpenApi, type Status } from "./open_api.ts";
