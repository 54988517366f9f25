// Three nodes in virtual time, each with a connector entity, and clients that reach them with no socket.

import { defineEvent, defineSbb, defineService, field, initial, link, type ServiceDefinition } from "ceratops";
import { ConnectorAdaptor, type ConnectorProperties, defineConnectorEvent } from "ceratops/connector";
import type { ConnectorOptions } from "ceratops/connector/client";
import { connectorOn } from "../../../adaptors/connector/client/connector.ts";
import { SharedPort } from "../../../facilities/shared_port.ts";
import { seededRandom } from "../../../facilities/testing/seeded_random.ts";
import { entity, Fakes, idOf, service } from "../../management/fakes.ts";
import { VirtualCluster } from "../../support/virtual_cluster.ts";

export const TOKEN = "a-token-for-the-tests";
export const urlOf = (node: number) => `http://node${node}.test/connector`;

export const Step = defineConnectorEvent({
  id: idOf("Step"),
  fields: { n: field.integer(), takes: field.integer({ default: 4 }), fails: field.boolean({ default: false }) },
});
const Echo = defineEvent({ id: idOf("Echo") });

export interface Style {
  replicated?: boolean;
  /** One tree for all activities, which outlives them. Otherwise, a tree for each. */
  named?: boolean;
  /** Its commit waits for the store. */
  fires?: boolean;
  detaches?: boolean;
}

export class Branches extends VirtualCluster {
  /** Each run of a handler, with the steps that its tree had taken by the end of it. */
  readonly runs: { service: string; node: number; steps: number[] }[] = [];
  readonly requests: { node: number; method: string; path: string; at: number }[] = [];
  /** Says whether a response is lost on its way back. */
  loses: (request: Branches["requests"][number]) => boolean = () => false;
  /** Milliseconds that a write takes to reach the store, and again to be confirmed. */
  storeDelay = 4;
  readonly #ports = new Map<number, SharedPort>();
  readonly #dead = new Set<number>();

  private constructor(private readonly styles: Style[], private readonly properties: Partial<ConnectorProperties>) {
    super();
    const write = this.sessions.write.bind(this.sessions);
    this.sessions.write = async (owner, changes) => {
      await this.sleep(this.storeDelay);
      const refused = await write(owner, changes);
      await this.sleep(this.storeDelay);
      return refused;
    };
  }

  /** There is a service for each style, called S0, S1 and so on. */
  static async start(styles: Style[] = [{}], properties: Partial<ConnectorProperties> = {}, nodes = [1, 2, 3]) {
    const branches = new Branches(styles, properties);
    for (const node of nodes) await branches.open(node);
    await branches.advance(300);
    return branches;
  }

  async open(node: number) {
    const fakes = new Fakes();
    const services = this.styles.map((style, index) => this.#service(`S${index}`, node, style));
    const properties = { Tokens: [TOKEN], NodeUrls: [1, 2, 3, 4].map((n) => `${n}=${urlOf(n)}`), ...this.properties };
    const firstState = () =>
      fakes.state({
        entities: [entity("connector", ConnectorAdaptor, { properties })],
        links: [{ name: "connector", entity: "connector" }],
        services: services.map((each) => service(each)),
      });
    const sharedPort = new SharedPort();
    const bundle = fakes.bundle({ adaptors: [ConnectorAdaptor], services, firstTables: [], firstState });
    await this.add(node, bundle, { sharedPort });
    this.#ports.set(node, sharedPort);
    this.#dead.delete(node);
  }

  #service(name: string, node: number, { replicated = true, named, fires, detaches }: Style): ServiceDefinition {
    const root = defineSbb({
      id: idOf(name),
      uses: { connector: link(ConnectorAdaptor, "connector") },
      state: () => ({ steps: [] as number[] }),
      on: [
        initial(Step, { select: () => named ? { name: "all" } : { by: "activity" } }, async (sbb, step, activity) => {
          if (named && sbb.state.steps.length === 0) sbb.createActivity().attach();
          await this.sleep(step.takes);
          if (step.fails) return sbb.setRollbackOnly();
          sbb.state.steps.push(step.n);
          if (detaches) activity.detach();
          if (fires) activity.fire(Echo, undefined);
          if (!this.#dead.has(node)) this.runs.push({ service: name, node, steps: [...sbb.state.steps] });
        }),
      ],
    });
    return defineService({ root, replicated });
  }

  /** What a service's tree held after the latest run. */
  steps(service = "S0") {
    return this.runs.findLast((run) => run.service === service)?.steps;
  }

  activitiesOn(node: number) {
    return this.node(node).platform.runtime.adaptors.get("connector").host.activities.size;
  }

  sleep(milliseconds: number) {
    return new Promise<void>((resolve) => this.clock.wakeAt(this.clock.elapsed() + milliseconds, resolve));
  }

  override kill(node: number) {
    this.#dead.add(node);
    super.kill(node);
  }

  readonly fetch = async (request: Request) => {
    const { hostname, pathname } = new URL(request.url);
    const seen = { node: +hostname[4], method: request.method, path: pathname, at: this.clock.elapsed() };
    this.requests.push(seen);
    await this.sleep(1);
    const serve = this.#dead.has(seen.node) ? null : this.#ports.get(seen.node)?.find(request.url);
    if (!serve) throw new TypeError("connection refused");
    const aborted = new Promise<never>((_, reject) => request.signal.onabort = () => reject(request.signal.reason));
    const response = await Promise.race([serve(request, null), aborted]);
    await this.sleep(1);
    if (this.#dead.has(seen.node) || this.loses(seen)) throw new TypeError("connection reset");
    return response;
  };

  connector(options: Partial<ConnectorOptions> = {}) {
    const { clock } = this;
    const timing = {
      now: () => clock.elapsed(),
      after: (delay: number, callback: () => void) => clock.wakeAt(clock.elapsed() + delay, callback),
      random: seededRandom(1),
    };
    return connectorOn(timing, { urls: urlOf(1), token: TOKEN, fetch: this.fetch, ...options });
  }

  /** One request, with no client. */
  async ask(node: number, method: string, path: string, body?: unknown) {
    const init = { method, body: JSON.stringify(body), headers: { Authorization: `Bearer ${TOKEN}` } };
    const response = await this.fetch(new Request(urlOf(node) + path, init));
    return { status: response.status, ...await response.json() };
  }
}
