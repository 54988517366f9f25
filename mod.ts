/**
 * Ceratops: what a service, an adaptor or a profile specification is written with.
 *
 * @module
 */

export { type Address, type AddressPlan, splitAddress } from "./actors/definitions/address.ts";
export {
  type ActivityOptions,
  type Adaptor,
  type AdaptorActivity,
  type AdaptorCluster,
  type AdaptorContext,
  type AdaptorDefinition,
  type AdaptorFireOptions,
  type AdaptorSessions,
  type AdaptorTimer,
  type AdaptorType,
  defineAdaptor,
  defineAdaptorType,
  type EventFailure,
  type FiredEvent,
  type Invocation,
  type LastResource,
  type Outlet,
  type ServiceNotice,
} from "./actors/definitions/adaptor.ts";
export { type Attribute, defineAttribute } from "./actors/definitions/attribute.ts";
export type { ComponentId } from "./actors/definitions/component_id.ts";
export type {
  ActivityContext,
  ChildRelation,
  EventContext,
  FireOptions,
  Rollback,
  Sbb,
  SbbEntity,
  TimerOptions,
} from "./actors/definitions/context.ts";
export { defineEvent, type EventType } from "./actors/definitions/event.ts";
export { type Field, field, type ValuesOf } from "./actors/definitions/field.ts";
export { initial, on } from "./actors/definitions/handler.ts";
export { defineProfileSpec, type Profile, type ProfileSpec } from "./actors/definitions/profile_spec.ts";
export type { ActivityRef, EntityRef, EventRef, TimerRef } from "./actors/definitions/refs.ts";
export type { Alarms, Diagnosed, Tracer } from "./actors/definitions/reporting.ts";
export { ActivityEnded, ServiceStarted, type TimerEvent, TimerFired } from "./actors/definitions/runtime_events.ts";
export { defineSbb, type SbbDefinition } from "./actors/definitions/sbb.ts";
export { defineService, type ServiceDefinition } from "./actors/definitions/service.ts";
export { child, link, optional, parent, type Resolved, setting } from "./actors/definitions/use.ts";
export { ApplicationError, CeratopsError, RolledBackError } from "./actors/errors.ts";
export { type Entitlement, licensed, type LicensedFunction } from "./facilities/licences/licensed.ts";
export { type LimiterEndpoint, limiterEndpoint } from "./facilities/limiters/endpoints.ts";
export { profileTable, profileTables } from "./facilities/profiles/profiles.ts";
export type { ProfileTable, WritableProfileTable } from "./facilities/profiles/table_view.ts";
export { type SharedPort, sharedPort } from "./facilities/shared_port.ts";
export { type Usage, usage } from "./facilities/statistics/usage.ts";
export { type NodeInfo, thisNode } from "./facilities/this_node.ts";
export { ApiError, type ApiErrorCode } from "./management/api/api_error.ts";
export { type CallOptions, type Client, type ClientOptions, createClient } from "./management/client/client.ts";
