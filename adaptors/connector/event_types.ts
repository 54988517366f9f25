import {
  CeratopsError,
  type ComponentId,
  defineEvent,
  type EventType,
  type ServiceNotice,
  type ValuesOf,
} from "ceratops";
import { keyOf } from "../../actors/definitions/component_id.ts";
import type { AnyEventType } from "../../actors/definitions/event.ts";
import { checkValues, type Fields } from "../../actors/definitions/field.ts";
import { copyData } from "../../actors/transactions/plain_data.ts";
import { checkSync } from "../../actors/transactions/transaction.ts";

type Parse<E> = (payload: unknown) => E;

/** An event type that outside programs may fire. */
export interface OpenType extends EventType<unknown> {
  readonly parse: Parse<unknown>;
}

/** Defines a type of event that outside programs may fire, whose payload has these fields and no other. */
export function defineConnectorEvent<F extends Fields>(
  definition: { id: ComponentId; fields: F },
): EventType<ValuesOf<F>>;
/** Defines a type of event that outside programs may fire. `parse` gives plain data for handlers, or throws to refuse. */
export function defineConnectorEvent<E>(definition: { id: ComponentId; parse: Parse<E> }): EventType<E>;
export function defineConnectorEvent(
  { id, fields, parse }: { id: ComponentId; fields?: Fields; parse?: Parse<unknown> },
): AnyEventType {
  const type = defineEvent<unknown>({ id });
  if (fields === undefined ? typeof parse !== "function" : parse !== undefined) {
    throw new CeratopsError("invalid", `Cannot define the event ${id.name}: give either "fields" or "parse"`);
  }
  const open: OpenType = { ...type, parse: parse ?? ((payload) => valuesOf(fields!, payload ?? {})) };
  return open;
}

function valuesOf(fields: Fields, payload: unknown): unknown {
  if (typeof payload !== "object" || Array.isArray(payload)) throw new Error("payload must be an object");
  return checkValues("payload", fields, payload as Record<string, unknown>);
}

/** What a payload becomes. It throws if the type refuses it. */
export function parsePayload(type: OpenType, payload: unknown): unknown {
  return copyData("payload", checkSync('"parse"', type.parse(payload)));
}

/** The event types that may be fired: the open ones of the running services that link to the entity. */
export class EventTypes {
  readonly #byService = new Map<string, readonly AnyEventType[]>();
  #open = new Map<string, OpenType>();

  get keys(): string[] {
    return [...this.#open.keys()];
  }

  find(key: string): OpenType | undefined {
    return this.#open.get(key);
  }

  serviceChanged({ service, state, events }: ServiceNotice): void {
    // A service that is draining still has trees that wait for events.
    if (state === "inactive") this.#byService.delete(keyOf(service));
    else this.#byService.set(keyOf(service), events);
    const all = [...this.#byService.values()].flat();
    this.#open = new Map(all.filter((type): type is OpenType => "parse" in type).map((type) => [type.key, type]));
    // Handlers are found by the id alone, and those of a reserved type expect what only its adaptor can make.
    for (const { key, reserved } of all) if (reserved) this.#open.delete(key);
  }
}
