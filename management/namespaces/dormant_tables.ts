import { type ComponentId, labelOf } from "../../actors/definitions/component_id.ts";
import type { AnyProfileSpec } from "../../actors/definitions/profile_spec.ts";
import type { Alarms } from "../../actors/definitions/reporting.ts";
import { CeratopsError } from "../../actors/errors.ts";

export interface StoredTable {
  readonly name: string;
  readonly spec: ComponentId;
}

interface Dormant extends StoredTable {
  /** The definition that it could not be loaded with. */
  readonly tried: AnyProfileSpec | undefined;
  readonly alarm: string;
}

export function missingSpec({ spec }: StoredTable): Error {
  return new Error(`profile specification ${labelOf(spec)} of ${spec.vendor} is not loaded`);
}

/**
 * A table whose specification is missing, or does not fit its rows, is dormant: it stays in the store, untouched, until
 * a unit brings one that fits.
 */
export class DormantTables {
  readonly #tables = new Map<string, Dormant>();

  constructor(private readonly alarms: () => Alarms) {}

  list(): StoredTable[] {
    return [...this.#tables.values()];
  }

  /** Whether the table is dormant, and could not be loaded with this very definition. */
  hasTried(name: string, spec: AnyProfileSpec | undefined): boolean {
    return this.#tables.has(name) && this.#tables.get(name)!.tried === spec;
  }

  /** Refuses a name that a dormant table has. */
  checkFree(name: string): void {
    const dormant = this.#tables.get(name);
    if (dormant === undefined) return;
    throw new CeratopsError(
      "conflict",
      `profile table ${name} is stored, and waits for profile specification ${labelOf(dormant.spec)}. ` +
        "Install that, or choose another name",
    );
  }

  lull({ name, spec }: StoredTable, tried: AnyProfileSpec | undefined, cause: string): void {
    this.wake(name);
    const message = `Profile table ${name} is kept in the store, but cannot be used: ${cause}`;
    const alarm = this.alarms().raise({ type: "table.dormant", instance: name, level: "major", message });
    this.#tables.set(name, { name, spec, tried, alarm });
  }

  wake(name: string): void {
    const dormant = this.#tables.get(name);
    if (dormant !== undefined) this.alarms().clear(dormant.alarm);
    this.#tables.delete(name);
  }
}
