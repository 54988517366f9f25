import { CeratopsError } from "../errors.ts";
import { type Component, type ComponentId, identify, labelOf } from "./component_id.ts";
import type { Field, Fields } from "./field.ts";
import { checkDuration, type SbbDefinition } from "./sbb.ts";
import { checkPriority, type SettingEntry } from "./use.ts";

/** What `defineService` takes. */
export interface ServiceOptions<E extends SettingEntry = SettingEntry> {
  /** By default, the root SBB's. */
  id?: ComponentId;
  /** The SBB whose initial events start the service's entity trees. */
  root: SbbDefinition<unknown, E>;
  /** From -128 to 127; 0 by default. The highest gets an event first. */
  priority?: number;
  /** The profile table in whose `Addresses` attribute `by: "addressProfile"` looks for the event's address. */
  addressProfileTable?: string;
  /**
   * With `tree`, the default, one transaction at a time works on a tree. With `optimistic`, they overlap, and one rolls
   * back if another has changed an entity that it used.
   */
  locking?: "tree" | "optimistic";
  /** The longest that a handler runs, in milliseconds. By default, the runtime's setting. */
  handlerDeadline?: number;
  /** Whether its trees outlive their node in a cluster, unless the operator says otherwise. By default, they do not. */
  replicated?: boolean;
}

/** A service, whose settings are `E`. */
export interface ServiceDefinition<E extends SettingEntry = SettingEntry> extends Component {
  readonly root: SbbDefinition<unknown, E>;
  /** The root and every SBB beneath it. */
  readonly sbbs: readonly SbbDefinition[];
  /** The environment entries of those SBBs. */
  readonly settings: Fields;
  readonly priority: number;
  readonly addressProfileTable: string | null;
  readonly locking: "tree" | "optimistic";
  readonly handlerDeadline: number | null;
  readonly replicated: boolean;
}

/** Defines a service: a root SBB, and how its trees run. */
export function defineService<E extends SettingEntry>(options: ServiceOptions<E>): ServiceDefinition<E> {
  const { root, addressProfileTable = null, locking = "tree", handlerDeadline } = options;
  const component = identify("a service", options.id ?? root.id);
  const action = `Cannot define service ${labelOf(component.id)}`;
  const rules = [...root.handlers.values()].flatMap((handler) => handler.initial ?? []);
  if (rules.length === 0) {
    throw new CeratopsError("invalid", `${action}: its root SBB has no initial event, so nothing could start it`);
  }
  if (addressProfileTable === null && rules.some((rule) => rule.by.includes("addressProfile"))) {
    throw new CeratopsError("invalid", `${action}: it selects by address profile, so it needs an addressProfileTable`);
  }
  if (locking !== "tree" && locking !== "optimistic") {
    throw new CeratopsError("invalid", `${action}: locking is "tree" or "optimistic", not ${JSON.stringify(locking)}`);
  }
  return {
    ...component,
    root,
    ...partsOf(action, root),
    priority: checkPriority(action, options.priority ?? 0),
    addressProfileTable,
    locking,
    replicated: options.replicated ?? false,
    handlerDeadline: handlerDeadline === undefined
      ? null
      : checkDuration(`${action} with that deadline`, handlerDeadline, 1),
  };
}

function partsOf(action: string, root: SbbDefinition): { sbbs: SbbDefinition[]; settings: Fields } {
  const sbbs = new Map([[root.key, root]]);
  const settings: Record<string, Field<unknown>> = {};
  for (const sbb of sbbs.values()) {
    for (const [name, { child, setting }] of Object.entries(sbb.uses)) {
      if (child !== undefined) {
        if ((sbbs.get(child.sbb.key) ?? child.sbb) !== child.sbb) {
          throw new CeratopsError("invalid", `${action}: two different SBBs have the id ${child.sbb.key}`);
        }
        sbbs.set(child.sbb.key, child.sbb);
      }
      if (setting === undefined) continue;
      if (Object.hasOwn(settings, name) && JSON.stringify(settings[name]) !== JSON.stringify(setting)) {
        throw new CeratopsError("invalid", `${action}: its SBBs declare the setting "${name}" in different ways`);
      }
      settings[name] = setting;
    }
  }
  return { sbbs: [...sbbs.values()], settings };
}
