import type { AdaptorDefinition, AdaptorType, Invocation } from "../definitions/adaptor.ts";
import { labelOf } from "../definitions/component_id.ts";
import { checkDuration } from "../definitions/sbb.ts";
import { CeratopsError } from "../errors.ts";
import type { Kernel } from "../kernel.ts";
import { AdaptorEntity, type Properties } from "./adaptor_entity.ts";
import type { Facilities } from "./facilities.ts";
import type { Service } from "./service.ts";
import type { DrainOptions } from "./services.ts";

/** The adaptor entities, and the link names that services reach them by. A request that fails changes nothing. */
export class Adaptors {
  readonly #entities = new Map<string, AdaptorEntity>();
  readonly #links = new Map<string, AdaptorEntity>();
  /** The services that are active or stopping. */
  readonly #services = new Set<Service>();
  #running = false;
  /** The limit of the runtime's drain, for the entities that stop last. */
  #timeout: number | undefined;
  #lastStopping = false;

  constructor(private readonly kernel: Kernel, private readonly facilities: Facilities) {}

  list(): AdaptorEntity[] {
    return [...this.#entities.values()];
  }

  /** The name of the entity that each link name is bound to. */
  links(): Map<string, string> {
    return new Map([...this.#links].map(([link, entity]) => [link, entity.name]));
  }

  get(name: string): AdaptorEntity {
    const entity = this.#entities.get(name);
    if (entity !== undefined) return entity;
    throw new CeratopsError("not-found", `Adaptor entity ${JSON.stringify(name)} does not exist`);
  }

  create<C>(
    name: string,
    definition: AdaptorDefinition<unknown, C>,
    properties: Partial<NoInfer<C>> = {},
  ): AdaptorEntity {
    if (name === "") throw new CeratopsError("invalid", "Cannot create an adaptor entity with an empty name");
    if (this.#entities.has(name)) {
      throw new CeratopsError("conflict", `Cannot create adaptor entity ${name}: it exists`);
    }
    const entity = new AdaptorEntity(
      this.kernel,
      this.facilities,
      name,
      definition as AdaptorDefinition,
      properties as Properties,
      (created) => this.#services.forEach((service) => this.#notify(created, service)),
    );
    this.#entities.set(name, entity);
    this.kernel.talliesChanged();
    return entity;
  }

  remove(name: string): void {
    const entity = this.get(name);
    const action = `Cannot remove adaptor entity ${name}`;
    if (entity.enabled || entity.state !== "inactive") {
      throw new CeratopsError("conflict", `${action}: it is not inactive`);
    }
    const link = [...this.#links].find(([, bound]) => bound === entity)?.[0];
    if (link !== undefined) {
      throw new CeratopsError(
        "conflict",
        `${action}: link "${link}" is bound to it. Unbind it with: unbindralinkname ${link}`,
      );
    }
    entity.dispose();
    entity.alarms.clearAll();
    this.#entities.delete(name);
    this.kernel.talliesChanged();
  }

  /** Resolves once a start has been tried. An entity that could not start is `failed`, and is tried again. */
  async activate(name: string): Promise<void> {
    const entity = this.get(name);
    if (entity.enabled || entity.state === "stopping") {
      const state = entity.enabled ? "active already" : "still stopping";
      throw new CeratopsError("conflict", `Cannot activate adaptor entity ${name}: it is ${state}`);
    }
    entity.enabled = true;
    await entity.want(this.#running);
  }

  /** Resolves once it has begun to stop. It is inactive when its last activity has ended. */
  async deactivate(name: string, { timeout }: DrainOptions = {}): Promise<void> {
    const entity = this.get(name);
    if (!entity.enabled) {
      throw new CeratopsError("conflict", `Cannot deactivate adaptor entity ${name}: it is not active`);
    }
    if (timeout !== undefined) checkDuration(`Cannot drain adaptor entity ${name}`, timeout);
    entity.enabled = false;
    await entity.want(false, timeout);
  }

  bind(name: string, link: string): void {
    const entity = this.get(name);
    if (link === "") throw new CeratopsError("invalid", "Cannot bind an empty link name");
    const bound = this.#links.get(link);
    if (bound !== undefined) {
      throw new CeratopsError("conflict", `Cannot bind link "${link}": it is bound to ${bound.name}`);
    }
    this.#links.set(link, entity);
  }

  unbind(link: string): void {
    const action = `Cannot unbind link "${link}"`;
    if (!this.#links.has(link)) throw new CeratopsError("not-found", `${action}: it is not bound`);
    const user = [...this.#services].find((service) => service.resolution!.links.has(link));
    if (user !== undefined) {
      throw new CeratopsError("conflict", `${action}: service ${user.label} uses it, and is ${user.state}`);
    }
    this.#links.delete(link);
  }

  providerOf<P>(type: AdaptorType<P>, link: string): (invocation: Invocation) => P {
    const entity = this.#links.get(link);
    if (entity === undefined) {
      throw new CeratopsError("conflict", `link "${link}" is not bound. Bind it with: bindralinkname <entity> ${link}`);
    }
    const { definition } = entity;
    if (definition.key !== type.key && definition.type?.key !== type.key) {
      throw new CeratopsError(
        "conflict",
        `link "${link}" needs ${labelOf(type.id)}, but is bound to ${entity.name}, which is ${labelOf(definition.id)}`,
      );
    }
    return (invocation) => entity.host.adaptor.provider(invocation) as P;
  }

  /** Tells the entities that a service has an interest in that it has changed state. */
  announce(service: Service): void {
    if (service.state === "inactive") this.#services.delete(service);
    else this.#services.add(service);
    for (const entity of this.#entities.values()) this.#notify(entity, service);
  }

  #notify(entity: AdaptorEntity, { definition, state, resolution }: Service): void {
    const handled = new Map(definition.sbbs.flatMap((sbb) => sbb.events.map((type) => [type.key, type])));
    const linked = [...resolution!.links].some((link) => this.#links.get(link) === entity);
    if (!linked && !entity.definition.events.some((type) => handled.has(type.key))) return;
    entity.host.tell((adaptor) =>
      adaptor.serviceChanged?.({ service: definition.id, state, events: [...handled.values()] })
    );
  }

  /** Starts the activated entities, or begins to stop them, as the runtime starts or stops. */
  async setRunning(running: boolean, timeout?: number): Promise<void> {
    this.#running = running;
    this.#timeout = timeout;
    if (running) this.#lastStopping = false;
    const moved = this.list().filter(({ definition }) => running || this.#lastStopping || !definition.stopsLast);
    await Promise.all(moved.map((entity) => entity.want(running && entity.enabled, timeout)));
  }

  /** Begins to stop the entities that outlast the services. */
  stopLast(): Promise<void> {
    this.#lastStopping = true;
    return this.setRunning(false, this.#timeout);
  }
}
