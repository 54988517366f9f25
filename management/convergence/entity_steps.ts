import type { AdaptorDefinition } from "../../actors/definitions/adaptor.ts";
import { keyOf } from "../../actors/definitions/component_id.ts";
import { checkValues } from "../../actors/definitions/field.ts";
import { messageOf } from "../../actors/errors.ts";
import type { AdaptorEntity, Properties } from "../../actors/lifecycle/adaptor_entity.ts";
import type { DesiredEntity } from "../desired_state.ts";
import { type Pass, sameValues } from "./pass.ts";

interface Target {
  readonly definition: AdaptorDefinition;
  /** With the defaults, so that a property that is no longer set goes back to its default. */
  readonly properties: Properties;
}

/** The `reloads` of the desired state that each entity has acted on. */
const RELOADED = new WeakMap<AdaptorEntity, number>();

export function entitySubject(name: string): string {
  return `adaptor entity ${name}`;
}

/** What one pass does to adaptor entities and link names. */
export class EntitySteps {
  /** The links that must be unbound. */
  readonly staleLinks: ReadonlySet<string>;
  readonly #wanted: ReadonlyMap<string, DesiredEntity>;
  /** Null for an entity that cannot be as it is wanted. What runs under that name is left running. */
  readonly #targets: ReadonlyMap<string, Target | null>;
  /** The entities that must be removed, some to be created again from another adaptor. */
  readonly #leaving = new Set<string>();
  readonly #staying = new Set<string>();

  constructor(private readonly pass: Pass) {
    const { desired, runtime: { adaptors } } = pass;
    this.#wanted = new Map(desired.entities.map((entity) => [entity.name, entity]));
    this.#targets = new Map(desired.entities.map((entity) => [entity.name, this.#targetOf(entity)]));
    for (const { name, definition } of adaptors.list()) {
      const wanted = this.#wanted.get(name);
      const replaced = this.#targets.get(name) && keyOf(wanted!.adaptor) !== definition.key;
      (wanted === undefined || replaced ? this.#leaving : this.#staying).add(name);
    }
    const stale = [...adaptors.links()].filter(([link, bound]) => {
      const entity = desired.links.find(({ name }) => name === link)?.entity;
      return entity === undefined || this.#leaving.has(bound) || (entity !== bound && this.#staying.has(entity));
    });
    this.staleLinks = new Set(stale.map(([link]) => link));
  }

  /** Creates the entities that are missing, and returns whether it made any. */
  create(): boolean {
    const { pass } = this;
    let created = false;
    for (const [name, target] of this.#targets) {
      if (target === null || this.#staying.has(name) || this.#leaving.has(name)) continue;
      const create = (): unknown => pass.runtime.adaptors.create(name, target.definition, target.properties);
      if (pass.change(entitySubject(name), create)) created = true;
    }
    return created;
  }

  relink(): void {
    const { pass } = this;
    const { adaptors, services } = pass.runtime;
    for (const link of this.staleLinks) {
      const user = services.list().find((each) => each.state !== "inactive" && each.resolution!.links.has(link));
      if (user === undefined) pass.change(`link ${link}`, () => adaptors.unbind(link));
      else pass.wait(`link ${link}`, `service ${user.label} still uses it`);
    }
    const bound = adaptors.links();
    for (const { name, entity } of pass.desired.links) {
      if (!this.#staying.has(entity)) pass.wait(`link ${name}`, `${entitySubject(entity)} has yet to be created`);
      else if (!bound.has(name)) pass.change(`link ${name}`, () => adaptors.bind(entity, name));
    }
  }

  /** Gives each entity its next step. */
  advance(): void {
    for (const entity of this.pass.runtime.adaptors.list()) {
      if (this.pass.busy(entitySubject(entity.name))) continue;
      if (this.#leaving.has(entity.name)) this.#remove(entity);
      else this.#converge(entity);
    }
  }

  #targetOf({ name, adaptor, properties: given }: DesiredEntity): Target | null {
    return this.pass.check(entitySubject(name), () => {
      const definition = this.pass.catalogue.adaptors.get(adaptor);
      const properties = checkValues("its properties", definition.properties, given);
      definition.verify(properties);
      return { definition, properties };
    });
  }

  #remove(entity: AdaptorEntity): void {
    const { pass } = this;
    const { adaptors } = pass.runtime;
    const subject = entitySubject(entity.name);
    if (!this.#deactivate(entity)) return;
    if ([...adaptors.links().values()].includes(entity.name)) pass.wait(subject, "a link is still bound to it");
    else pass.change(subject, () => adaptors.remove(entity.name));
  }

  #converge(entity: AdaptorEntity): void {
    const { pass } = this;
    const subject = entitySubject(entity.name);
    const target = this.#targets.get(entity.name) ?? null;
    const { state, reloads = 0 } = this.#wanted.get(entity.name)!;
    const active = state === "active";
    if ((!active && !this.#deactivate(entity)) || target === null) return;

    const live = entity.state === "active" && entity.host.adaptor.reconfigure !== undefined;
    // One that has yet to start reads everything when it does.
    if (!live && entity.state !== "starting") RELOADED.set(entity, reloads);
    if (!sameValues(entity.properties, target.properties) || (live && RELOADED.get(entity) !== reloads)) {
      if (!live && !this.#deactivate(entity)) return;
      pass.begin(subject, "it is being reconfigured", async () => {
        await entity.update(target.properties);
        RELOADED.set(entity, reloads);
      });
    } else if (entity.state === "stopping") pass.wait(subject, "its activities are draining");
    else if (entity.state === "starting") pass.wait(subject, "it is starting");
    else if (entity.state === "failed") pass.block(subject, messageOf(entity.failure));
    else if (active && !entity.enabled) {
      pass.begin(subject, "it is starting", () => pass.runtime.adaptors.activate(entity.name));
    }
  }

  /** Returns whether the entity has come to rest. */
  #deactivate(entity: AdaptorEntity): boolean {
    const { pass } = this;
    const subject = entitySubject(entity.name);
    if (entity.enabled) pass.begin(subject, "it is stopping", () => pass.runtime.adaptors.deactivate(entity.name));
    else if (entity.state !== "inactive") pass.wait(subject, "its activities are draining");
    else return true;
    return false;
  }
}
