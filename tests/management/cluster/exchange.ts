// Three nodes with an adaptor entity `line` whose calls can move, and a replicated service that keeps each.

import {
  ActivityEnded,
  type AdaptorContext,
  defineAdaptor,
  defineEvent,
  defineSbb,
  defineService,
  initial,
  link,
  on,
  usage,
} from "ceratops";
import type { AdaptorDefinition } from "../../../actors/definitions/adaptor.ts";
import { WRITE_BEHIND } from "../../../actors/sessions/replicator.ts";
import { VirtualConsole } from "../../scripts/console/virtual_console.ts";
import { VirtualCluster } from "../../support/virtual_cluster.ts";
import { entity, Fakes, idOf, service } from "../fakes.ts";

const Ring = defineEvent<number>({ id: idOf("Ring") });

export class Exchange extends VirtualCluster {
  /** The calls whose end a service has heard of. */
  readonly ended: string[] = [];
  /** What the entity of a node waits for as it starts. */
  readonly starting = new Map<number, Promise<void>>();
  readonly contexts = new Map<number, AdaptorContext>();
  #calls = 0;

  static async start(ids = [1, 2, 3]) {
    const exchange = new Exchange();
    for (const id of ids) await exchange.add(id, exchange.bundle(id));
    return exchange;
  }

  bundle(node: number) {
    const Line = defineAdaptor({
      id: idOf("Line"),
      create: (context: AdaptorContext) => (this.contexts.set(node, context), {
        provider: () => null,
        activate: async () => await this.starting.get(node),
        status: () => ({ node }),
        sessions: { covers: () => true, save: () => null, restore: () => null },
      }),
    });
    const versions = ["1.0", "2.0"].map((version) =>
      defineService({
        replicated: true,
        root: defineSbb({
          id: idOf("Keeper", version),
          uses: { line: link(Line, "line"), usage: usage({ calls: "counter", size: "sample" }) },
          on: [
            initial(Ring, { by: "activity" }, (sbb, size, activity) => {
              activity.bind(`name, of ${this.#calls}:`);
              sbb.uses.usage.increment("calls");
              sbb.uses.usage.sample("size", size);
              activity.setTimer({ after: 3_600_000 });
            }),
            on(ActivityEnded, () => void this.ended.push(`on ${node}`)),
          ],
        }),
      })
    );
    const fakes = new Fakes();
    return fakes.bundle({
      adaptors: [Line as AdaptorDefinition],
      services: versions,
      firstTables: [],
      firstState: () =>
        fakes.state({ entities: [entity("line", Line as AdaptorDefinition)], services: [service(versions[0])] }),
    });
  }

  /** Starts calls on a node, and returns their pkeys. */
  async call(node: number, count = 1, size = 1) {
    const context = this.contexts.get(node)!;
    const pkeys: string[] = [];
    for (let made = 0; made < count; made++) {
      const activity = context.startActivity(`call-${++this.#calls}`, null);
      context.fire(activity, Ring, size);
      pkeys.push(activity.ref);
      await this.settle();
    }
    // A change that nothing waits for is stored a little later.
    await this.advance(2 * WRITE_BEHIND);
    return pkeys;
  }

  /** The calls that each node has. */
  load(ids = [1, 2, 3]) {
    return ids.map((id) => this.node(id).platform.runtime.adaptors.get("line").host.activities.size);
  }

  console(id: number) {
    return new VirtualConsole(this.app(id));
  }
}
