/**
 * The bundled services, with the specifications and the names of their profile tables.
 *
 * @module
 */

export { B2BUA } from "./b2bua.ts";
export { CallDuration } from "./call_duration.ts";
export { CALL_FORWARDING_PROFILES, CallForwarding, CallForwardingSpec } from "./call_forwarding.ts";
export { CdrExample } from "./cdr_example.ts";
export { Counter } from "./counter.ts";
export { FindMeFollowMe, FMFM_SUBSCRIBERS, FollowMeSpec } from "./find_me_follow_me.ts";
export { REGISTRATIONS, RegistrationSpec } from "./location/registrations.ts";
export { Proxy } from "./proxy.ts";
export { Registrar } from "./registrar/registrar.ts";
export { SUBSCRIBERS, SubscriberSpec } from "./subscribers.ts";
