import type { Address } from "../definitions/address.ts";
import { labelOf } from "../definitions/component_id.ts";
import { type InitialRule, type Variable, variablesOf } from "../definitions/handler.ts";
import type { Entity } from "../entities/entity.ts";
import { Turn } from "../entities/turn.ts";
import { errorOf, messageOf } from "../errors.ts";
import type { Service } from "../lifecycle/service.ts";
import { rootKey } from "../sessions/keys.ts";
import { checkSync } from "../transactions/transaction.ts";
import { findAttachment } from "./attachment.ts";
import type { ConvergenceName } from "./convergence_name.ts";
import type { Delivery } from "./delivery.ts";

/** What takes an event to its next receiver. */
type Errand = Pick<Turn, "acquire">;

/** Gets a convergence name for this node, with the root that has it if there is one, and tells the activity. */
export class RootFetch {
  readonly kind = "root";
  #failure: { readonly cause: unknown } | null = null;

  constructor(
    private readonly service: Service,
    private readonly name: ConvergenceName,
    private readonly key: string,
    private readonly delivery: Delivery,
  ) {}

  acquire(): void {
    const { sessions, staging } = this.service.kernel;
    staging.size++;
    void sessions!.keys.fetch(this.key).catch((cause: unknown) => this.#failure = { cause })
      .then(() => this.delivery.activity.mailbox.send(this));
  }

  /** Returns whether it has started a turn. */
  proceed(): boolean {
    const { service, name, key, delivery } = this;
    const { sessions, staging } = service.kernel;
    staging.size--;
    if (this.#failure !== null) {
      const cause = messageOf(this.#failure.cause);
      service.root.trace.warning("{} does not get {}: {}", service.label, delivery.type.id.name, cause);
      delivery.rolledBack = true;
      return false;
    }
    const next = !service.running
      ? initialTurn(service, delivery)
      : sessions!.keys.holderOf(key) === undefined
      ? this
      : localTurn(service, name, delivery);
    next?.acquire();
    sessions!.keys.unpin(key);
    return next !== null;
  }
}

/** The turn of the root that an initial event goes to in a service, or null if it is not initial there. */
export function initialTurn(candidate: Service, delivery: Delivery): Errand | null {
  const service = standIn(candidate, delivery);
  if (service === null || (delivery.target !== null && delivery.target !== service.key)) return null;
  const rule = service.definition.root.handlers.get(delivery.type.key)?.initial ?? null;
  if (rule === null) return null;
  let name: ConvergenceName | null;
  try {
    if (delivery.type.available?.(delivery.payload as never) === false) return null;
    name = select(service, rule, delivery);
  } catch (error) {
    service.root.trace.warning(
      "The selector of {} for {} threw, so the event is not initial",
      labelOf(service.definition.id),
      delivery.type.id.name,
      errorOf(error),
    );
    return null;
  }
  return name === null ? null : turnAtRoot(service, name, delivery);
}

/** The turn that takes the place of one whose root was removed while it waited. */
export function turnAfter(removed: Entity, delivery: Delivery): Errand | null {
  const { service } = removed.type;
  return service.running ? turnAtRoot(service, removed.name, delivery) : initialTurn(service, delivery);
}

/** In a replicated service, another node may have the root. */
function turnAtRoot(service: Service, name: ConvergenceName, delivery: Delivery): Errand | null {
  const key = service.replication === "none" ? null : rootKey(service.key, name);
  if (key === null || service.kernel.sessions!.keys.isReady(key)) return localTurn(service, name, delivery);
  // A root from before the service was replicated stays as it is.
  const local = service.roots.get(name)?.session === null;
  return local ? localTurn(service, name, delivery) : new RootFetch(service, name, key, delivery);
}

/** The turn of the root with this name, which is created if there is none. */
function localTurn(service: Service, name: ConvergenceName, delivery: Delivery): Turn | null {
  const { activity } = delivery;
  const root = service.roots.get(name) ?? service.kernel.router.spawnRoot(service, name);
  const attachment = findAttachment(root, activity);
  if (attachment === null) return new Turn("initial", root, activity.mailbox, delivery);
  // It gets the event, once, in its place among the attached entities.
  attachment.initial = delivery.serial;
  return null;
}

/** An event that was under way when a service was replaced goes to the replacement, so that exactly one has it. */
function standIn(candidate: Service, delivery: Delivery): Service | null {
  if (candidate.running) return candidate;
  const { successor } = candidate;
  return successor !== null && successor.running && !delivery.candidates.includes(successor) ? successor : null;
}

function select(service: Service, rule: InitialRule, delivery: Delivery): ConvergenceName | null {
  const { address } = delivery;
  if (rule.select === null) return nameOf(service, delivery, rule.by, address, null);
  const selection = checkSync(
    "A selector",
    rule.select(delivery.payload, { uses: service.root.readOnlyUses, address }),
  );
  if (!selection) return null;
  if (selection === true) return nameOf(service, delivery, rule.by, address, null);
  const by = selection.by === undefined ? rule.by : variablesOf(selection.by);
  return nameOf(
    service,
    delivery,
    by,
    selection.address === undefined ? address : selection.address,
    selection.name ?? null,
  );
}

function nameOf(
  service: Service,
  delivery: Delivery,
  by: readonly Variable[],
  address: Address | null,
  custom: string | null,
): ConvergenceName | null {
  // A selection that names nothing goes by activity. An empty name would put every call in one entity.
  if (custom === null && (by.length === 0 || (by.length === 1 && by[0] === "activity"))) {
    return delivery.activity.serial;
  }

  let profile: string | null = null;
  if (address !== null && by.includes("addressProfile")) {
    const table = service.definition.addressProfileTable;
    profile = table === null ? null : service.kernel.options.findAddressProfile?.(table, address) ?? null;
    if (profile === null) return null;
  }
  const activity = by.includes("activity") ? delivery.activity.serial : null;
  const rest = [
    by.includes("address") ? address : null,
    profile,
    by.includes("eventType") ? delivery.type.key : null,
    by.includes("event") ? delivery.serial : null,
  ];
  // A name depends on the parts that have a value, not on how they were selected.
  if (rest.every((part) => part === null)) {
    if (activity === null && custom !== null) return "=" + custom;
    if (activity !== null && custom === null) return activity;
  }
  return JSON.stringify([activity, ...rest, custom]);
}
