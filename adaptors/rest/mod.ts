/**
 * The REST adaptor: services that answer HTTP requests, and make them.
 *
 * @module
 */

export { RestAdaptor } from "./adaptor.ts";
export { type Answer, Rest, RestFailure, type RestProvider, type RestRequest, type RestResponse } from "./api.ts";
export { InvalidRequest, type Operation } from "./operation.ts";
export { route } from "./route.ts";
