// What a node comes with.

import type { ServiceDefinition } from "ceratops";
import { B2BUA } from "./b2bua.ts";
import { CallDuration } from "./call_duration.ts";
import { CALL_FORWARDING_PROFILES, CallForwarding, CallForwardingSpec } from "./call_forwarding.ts";
import { CdrExample } from "./cdr_example.ts";
import { Counter } from "./counter.ts";
import { FindMeFollowMe, FMFM_SUBSCRIBERS, FollowMeSpec } from "./find_me_follow_me.ts";
import { REGISTRATIONS, RegistrationSpec } from "./location/registrations.ts";
import { Proxy } from "./proxy.ts";
import { Registrar } from "./registrar/registrar.ts";
import { SUBSCRIBERS, SubscriberSpec } from "./subscribers.ts";

export const BUNDLED_SERVICES: readonly ServiceDefinition[] = [
  Registrar,
  Proxy,
  B2BUA,
  FindMeFollowMe,
  CallForwarding,
  CallDuration,
  CdrExample,
  Counter,
];

/** The services that are active at the first start. */
export const FIRST_ACTIVE: readonly ServiceDefinition[] = [Registrar, Proxy, Counter];

export const BUNDLED_SPECS = [SubscriberSpec, RegistrationSpec, FollowMeSpec, CallForwardingSpec] as const;

/** The profile tables that the first start creates. */
export const FIRST_TABLES = [
  { name: SUBSCRIBERS, spec: SubscriberSpec, profiles: {} },
  { name: FMFM_SUBSCRIBERS, spec: FollowMeSpec, profiles: {} },
  {
    name: CALL_FORWARDING_PROFILES,
    spec: CallForwardingSpec,
    profiles: { "1111": { Addresses: ["E.164:1111"], ForwardingAddress: "E.164:2222", ForwardingEnabled: true } },
  },
  { name: REGISTRATIONS, spec: RegistrationSpec, profiles: {} },
] as const;
