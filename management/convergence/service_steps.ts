import { type ComponentId, keyOf, labelOf } from "../../actors/definitions/component_id.ts";
import type { Service } from "../../actors/lifecycle/service.ts";
import type { DesiredService } from "../desired_state.ts";
import { type Pass, sameValues } from "./pass.ts";

export function serviceSubject(id: ComponentId): string {
  return `service ${labelOf(id)} of ${id.vendor}`;
}

export function areVersions(a: ComponentId, b: ComponentId): boolean {
  return a.name === b.name && a.vendor === b.vendor;
}

/** What one pass does to services. */
export class ServiceSteps {
  readonly #listed: ReadonlyMap<string, DesiredService>;

  constructor(private readonly pass: Pass, private readonly staleLinks: ReadonlySet<string>) {
    this.#listed = new Map(pass.desired.services.map((service) => [keyOf(service.id), service]));
  }

  install(): void {
    const { pass } = this;
    const { services } = pass.runtime;
    const known = new Set(pass.catalogue.services.list());
    for (const { definition, state } of services.list()) {
      if (known.has(definition) || state !== "inactive") continue;
      pass.change(serviceSubject(definition.id), () => services.uninstall(definition.id));
      // No code is left that could clear them.
      for (const sbb of definition.sbbs) {
        pass.runtime.kernel.options.reporting.alarms({ kind: "sbb", service: definition.id, sbb: sbb.id }).clearAll();
      }
    }
    const installed = new Set(services.list().map(({ key }) => key));
    for (const definition of pass.catalogue.services.list()) {
      if (!installed.has(definition.key)) {
        pass.change(serviceSubject(definition.id), () => services.install(definition));
      }
    }
    for (const { id, state } of pass.desired.services) {
      if (state === "active") pass.check(serviceSubject(id), () => pass.catalogue.services.get(id));
    }
  }

  /** Deactivates the services that are not wanted, and those that are in the way of a change. */
  deactivate(): void {
    const { pass } = this;
    for (const service of this.#inState("active")) {
      const { id } = service.definition;
      const wanted = this.#wanted(service).state === "active";
      const successor = wanted ? undefined : this.#successorOf(id);
      if (
        this.#staleLinkOf(service) !== undefined || (!wanted && successor === undefined)
      ) {
        pass.change(serviceSubject(id), () => pass.runtime.services.deactivate(id));
      } else if (successor !== undefined) {
        pass.wait(serviceSubject(id), `it runs until ${labelOf(successor.id)} can take its place`);
      }
    }
  }

  /** Configures the services, and activates those that are wanted. A new version takes over in one step. */
  activate(): void {
    const { pass } = this;
    const { services } = pass.runtime;
    for (const { definition } of this.#inState("stopping")) pass.wait(serviceSubject(definition.id), "it is draining");
    for (const service of services.list()) {
      const { id, settings, state, replication = "default" } = this.#wanted(service);
      service.replicate(replication === "default" ? null : replication);
      const subject = serviceSubject(id);
      const configure = (): void => services.configure(id, settings);
      if (!sameValues(service.settings, settings) && !pass.change(subject, configure)) continue;
      if (state === "inactive" || service.state !== "inactive") continue;
      const link = this.#staleLinkOf(service);
      if (link !== undefined) {
        pass.wait(subject, `its link ${link} is being unbound`);
        continue;
      }
      const replaced = this.#inState("active").map((each) => this.#wanted(each))
        .filter((each) => each.state === "inactive" && areVersions(each.id, id));
      pass.change(subject, () => services.swap(replaced.map((each) => each.id), [id]));
    }
  }

  #inState(state: Service["state"]): Service[] {
    return this.pass.runtime.services.list().filter((service) => service.state === state);
  }

  #wanted({ key, definition: { id } }: Service): DesiredService {
    return this.#listed.get(key) ?? { id, settings: {}, state: "inactive" };
  }

  /** Another version that is wanted, and is not yet active. */
  #successorOf(id: ComponentId): DesiredService | undefined {
    const active = new Set(this.#inState("active").map(({ key }) => key));
    return this.pass.desired.services.find((each) =>
      each.state === "active" && areVersions(each.id, id) && !active.has(keyOf(each.id))
    );
  }

  /** A service's links are known from its last activation. */
  #staleLinkOf(service: Service): string | undefined {
    return [...service.resolution?.links ?? []].find((link) => this.staleLinks.has(link));
  }
}
