import { type ComponentId, keyOf, labelOf } from "../definitions/component_id.ts";
import { checkValue, checkValues, type Field } from "../definitions/field.ts";
import { checkDuration, type SbbDefinition } from "../definitions/sbb.ts";
import type { ServiceDefinition } from "../definitions/service.ts";
import { NO_SCOPE, resolveUses, type SbbType } from "../entities/sbb_type.ts";
import { CeratopsError, messageOf } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import type { Adaptors } from "./adaptors.ts";
import type { Facilities } from "./facilities.ts";
import { inContext } from "./in_context.ts";
import { type Resolution, Service, type ServiceState } from "./service.ts";

/** How long trees may drain. */
export interface DrainOptions {
  /** Milliseconds after which the trees that are left are removed. By default, they drain for as long as they need. */
  timeout?: number;
}

/** The installed services. A request that fails changes nothing. */
export class Services {
  readonly #all = new Map<string, Service>();
  #running = false;

  constructor(
    private readonly kernel: Kernel,
    private readonly adaptors: Adaptors,
    private readonly facilities: Facilities,
  ) {}

  list(): Service[] {
    return [...this.#all.values()];
  }

  get(id: ComponentId): Service {
    const service = this.#all.get(keyOf(id));
    if (service !== undefined) return service;
    throw new CeratopsError("not-found", `Service ${labelOf(id)} of ${id.vendor} is not installed`);
  }

  withKey(key: string): Service {
    const service = this.#all.get(key);
    if (service !== undefined) return service;
    throw new CeratopsError("not-found", `service ${key} is not installed`);
  }

  /** Makes sure that a service can carry trees from another node. It throws what `check` throws. */
  revive(service: Service): void {
    if (service.state === "inactive") service.revive(this.#resolve(service));
  }

  install(definition: ServiceDefinition, settings: Readonly<Record<string, unknown>> = {}): Service {
    const action = `Cannot install service ${labelOf(definition.id)}`;
    if (this.#all.has(definition.key)) throw new CeratopsError("conflict", `${action}: it is installed already`);
    checkSettings(action, definition, settings);
    const service = new Service(this.kernel, definition, settings, (changed) => this.adaptors.announce(changed));
    this.#all.set(service.key, service);
    this.kernel.talliesChanged();
    return service;
  }

  /** Replaces the values of a service's environment entries. Its next handler sees them. */
  configure(id: ComponentId, settings: Readonly<Record<string, unknown>>): void {
    const service = this.get(id);
    const action = `Cannot configure service ${service.label}`;
    checkSettings(action, service.definition, settings);
    if (service.state !== "inactive") service.values = checkValues(action, service.definition.settings, settings);
    service.settings = settings;
  }

  uninstall(id: ComponentId): void {
    this.#all.delete(this.#expect("uninstall", id, "inactive").key);
    this.kernel.talliesChanged();
  }

  /** Throws what activating an inactive service would throw, and changes nothing that runs. */
  check(id: ComponentId): void {
    const service = this.#expect("activate", id, "inactive");
    inContext(`Cannot activate service ${service.label}`, () => this.#resolve(service));
  }

  activate(...ids: ComponentId[]): void {
    this.swap([], ids);
  }

  deactivate(id: ComponentId, options?: DrainOptions): void {
    this.swap([id], [], options);
  }

  /** Deactivates some services and activates others in one step, having checked them all. */
  swap(deactivate: readonly ComponentId[], activate: readonly ComponentId[], { timeout }: DrainOptions = {}): void {
    const keys = [...deactivate, ...activate].map(keyOf);
    const twice = keys.find((key, index) => keys.indexOf(key) !== index);
    if (twice !== undefined) throw new CeratopsError("invalid", `Cannot change service ${twice} twice in one step`);
    if (timeout !== undefined) checkDuration("Cannot drain a service", timeout);
    const leaving = deactivate.map((id) => this.#expect("deactivate", id, "active"));
    const coming = activate.map((id) => this.#expect("activate", id, "inactive"));
    const resolutions = coming.map((service) =>
      inContext(`Cannot activate service ${service.label}`, () => this.#resolve(service))
    );

    coming.forEach((service, index) => {
      service.activate(resolutions[index]);
      if (this.#running) service.run();
    });
    for (const service of leaving) {
      const namesake = coming.find((each) => each.definition.id.name === service.definition.id.name);
      service.successor = namesake ?? (leaving.length === 1 && coming.length === 1 ? coming[0] : null);
      service.deactivate(timeout);
    }
    this.#route();
  }

  /** Starts or halts the active services, as the runtime starts or stops. */
  setRunning(running: boolean): void {
    this.#running = running;
    for (const service of this.#all.values()) {
      if (running && service.state === "active") this.#restart(service);
      else service.halt();
    }
    this.#route();
  }

  /** A start is an activation too, so a service that has lost what it needs, such as its licence, is deactivated. */
  #restart(service: Service): void {
    try {
      this.#resolve(service);
    } catch (error) {
      this.kernel.trace.warning("Cannot start service {}: {}", service.label, messageOf(error));
      return service.deactivate(undefined);
    }
    service.run();
  }

  #route(): void {
    // By key, so that the order of equal priorities is the same on every node and after every restart.
    this.kernel.router.route(this.list().filter((each) => each.running).sort((a, b) => a.key < b.key ? -1 : 1));
  }

  #expect(verb: string, id: ComponentId, state: ServiceState): Service {
    const service = this.get(id);
    if (service.state === state) return service;
    throw new CeratopsError(
      "conflict",
      `Cannot ${verb} service ${service.label}: it is ${service.state}, not ${state}`,
    );
  }

  #resolve(service: Service): Resolution {
    const { reporting } = this.kernel.options;
    const types = new Map<SbbDefinition, SbbType>();
    const links = new Set<string>();
    service.values = checkValues("its settings", service.definition.settings, service.settings);
    for (const definition of service.definition.sbbs) {
      const source = { kind: "sbb", service: service.definition.id, sbb: definition.id } as const;
      const Uses = resolveUses(definition.uses, (name) => ({
        name,
        source,
        facility: (type) => this.facilities.get(type),
        shared: (type) => this.facilities.obtain(type),
        link: (type, link) => {
          links.add(link);
          return this.adaptors.providerOf(type, link);
        },
        setting: <T>(_: Field<T>) => () => service.values[name] as T,
      }));
      const [trace, alarms] = [reporting.tracer(source), reporting.alarms(source)];
      types.set(definition, { service, definition, trace, alarms, Uses, readOnlyUses: new Uses(NO_SCOPE) });
    }
    return { types, links };
  }
}

/** Checks the values that are given. One that is missing is an error only at activation. */
function checkSettings(
  action: string,
  { settings: fields }: ServiceDefinition,
  given: Readonly<Record<string, unknown>>,
): void {
  for (const [name, value] of Object.entries(given)) {
    if (Object.hasOwn(fields, name)) checkValue(`${action}: ${name}`, fields[name], value);
    else checkValues(action, fields, { [name]: value });
  }
}
