/**
 * The REST adaptor: services that answer HTTP requests, and make them.
 *
 * @module
 */

export { type Answer, Rest, type RestProvider, type RestRequest, type RestResponse } from "./api.ts";
export { InvalidRequest, type Operation } from "./operation.ts";
