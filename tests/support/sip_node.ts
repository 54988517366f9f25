// A real node in the test's own process, set up as an operator would: through its desired state and its profiles.

import assert from "node:assert/strict";
import type { SipProperties } from "ceratops/sip";
import { SipEntity } from "../../adaptors/sip/adaptor.ts";
import { traceLine } from "../../facilities/tracing/trace_line.ts";
import type { TraceRecord } from "../../facilities/tracing/tracing.ts";
import { type CeratopsNode, startNode } from "../../management/node.ts";
import { FMFM_SUBSCRIBERS, FollowMeSpec } from "../../services/find_me_follow_me.ts";
import { id } from "../../services/id.ts";
import { SUBSCRIBERS, SubscriberSpec } from "../../services/subscribers.ts";
import { eventually } from "./eventually.ts";
import { freePort } from "./free_ports.ts";
import { tempDir } from "./temp_dir.ts";

export interface SipNodeOptions {
  /** The bundled services to activate, besides Registrar and Proxy. */
  services?: readonly string[];
  /** The transports to listen on, besides UDP and TCP. Each has a port of its own. */
  transports?: readonly string[];
  properties?: Partial<SipProperties>;
  host?: "127.0.0.1" | "::1";
}

export class SipNode implements AsyncDisposable {
  private constructor(
    private readonly node: CeratopsNode,
    readonly traces: readonly TraceRecord[],
    private readonly held: AsyncDisposableStack,
  ) {}

  static async start({ services = [], transports = [], properties, host = "127.0.0.1" }: SipNodeOptions = {}) {
    await using held = new AsyncDisposableStack();
    const traces: TraceRecord[] = [];
    const sipPort = freePort();
    const dataDir = held.use(tempDir()).path;
    const onTrace = (record: TraceRecord) => void traces.push(record);
    const node = held.use(
      await startNode({ dataDir, host, port: 0, snmpPort: 0, httpPort: 0, sipPort, drainTimeout: 0, onTrace }),
    );

    const address = host === "::1" ? "[::1]" : host;
    const points = [`${sipPort}/[udp|tcp]`, ...transports.map((transport) => `${freePort()}/${transport}`)];
    const ListeningPoints = points.map((point) => `${address}:${point}`).join(";");
    const { revisions, reconciler } = node.managed;
    await revisions.change("test", ({ document }) => ({
      ...document,
      entities: document.entities.map((entity) =>
        entity.name === "sip"
          ? { ...entity, properties: { ...entity.properties, ListeningPoints, ...properties } }
          : entity
      ),
      services: [
        ...document.services,
        ...services.map((name) => ({ id: id(name), settings: {}, state: "active" as const })),
      ],
    }));
    await node.managed.settled();
    assert.deepEqual(reconciler.pending(), []);
    return new SipNode(node, traces, held.move());
  }

  port(transport = "udp"): number {
    return this.node.sipPoints().find((point) => point.transport === transport)!.port;
  }

  async addSubscriber(addressOfRecord: string, Password: string) {
    await this.#platform.profiles.table(SubscriberSpec, SUBSCRIBERS).create(addressOfRecord, { Password });
  }

  async addFollower(addressOfRecord: string, BackupAddresses: string[], RingSeconds = 60) {
    const table = this.#platform.profiles.table(FollowMeSpec, FMFM_SUBSCRIBERS);
    await table.create(addressOfRecord, { BackupAddresses, RingSeconds });
  }

  /** Everything that the runtime and the SIP stack hold. */
  holdings() {
    const { runtime } = this.#platform;
    const { adaptor } = runtime.adaptors.list().find(({ name }) => name === "sip")!.host;
    assert.ok(adaptor instanceof SipEntity);
    const { servers, clients, dialogs } = adaptor.stack!;
    return {
      ...runtime.census(),
      dialogs: dialogs.size,
      serverTransactions: servers.size,
      clientTransactions: clients.size,
      timeouts: runtime.kernel.wheel.size,
    };
  }

  /**
   * Waits until no call is left, but only this many registered users, and checks that the node has had no trouble. SIP
   * transactions may linger, to absorb repeats.
   */
  async atRest(users: number) {
    await eventually(() => {
      const { activities, names, entities, transactions, staged, timers, dialogs } = this.holdings();
      assert.deepEqual(
        { activities, names, entities, transactions, staged, timers, dialogs },
        { activities: users, names: users, entities: 0, transactions: 0, staged: 0, timers: 0, dialogs: 0 },
      );
    });
    assert.deepEqual(this.traces.filter(({ level }) => level === "severe" || level === "warning").map(traceLine), []);
  }

  [Symbol.asyncDispose]() {
    return this.held.disposeAsync();
  }

  get #platform() {
    return this.node.managed.platform;
  }
}
