// Nodes with the real SIP adaptor and cluster code, on one network in memory and one virtual clock.

import assert from "node:assert/strict";
import { defineAdaptor, type ServiceDefinition } from "ceratops";
import { Cdr } from "ceratops/cdr";
import type { SipProperties } from "ceratops/sip";
import type { Datagram, PeerOptions, SipPeer } from "ceratops/sip/testing";
import { sipAdaptorOn, type SipEntity } from "../../adaptors/sip/adaptor.ts";
import { MemoryNetwork } from "../../adaptors/sip/testing/memory_network.ts";
import type { MemoryListener } from "../../adaptors/sip/testing/memory_listener.ts";
import { Peer } from "../../adaptors/sip/testing/peer.ts";
import type { Network, Receiver } from "../../adaptors/sip/transport/network.ts";
import { Membership } from "../../facilities/cluster/membership/membership.ts";
import { PrimaryComponent } from "../../facilities/cluster/membership/primary_component.ts";
import { Post } from "../../facilities/cluster/post.ts";
import { Platform } from "../../facilities/platform.ts";
import { B2BUA } from "../../services/b2bua.ts";

import { SUBSCRIBERS, SubscriberSpec } from "../../services/subscribers.ts";
import { Host, World } from "../facilities/cluster/simulation/world.ts";
import { decode } from "../services/records/ledger.ts";

export const LEASE = 2000;
/** Long enough for a dead node's sessions to have been adopted. */
export const TAKEOVER = 3500;

export interface ClusterSetup {
  nodes?: number;
  seed?: number;
  services?: ServiceDefinition[];
  sip?: Partial<SipProperties>;
  transports?: string;
}

export class SipNode {
  readonly host: Host;
  readonly address: string;
  readonly listeners: MemoryListener[] = [];
  platform!: Platform;
  #members!: Membership;

  constructor(private readonly cluster: SipCluster, readonly id: number) {
    this.host = new Host(cluster.world, `${id}.${cluster.world.hosts.size}`);
    this.address = `127.0.0.${id}`;
  }

  get alive() {
    return this.host.state !== "dead";
  }

  /** Whether a dispatcher would find that it answers. */
  get serves() {
    return this.host.state === "running" && this.platform.runtime.adaptors.get("sip").state === "active";
  }

  get stack() {
    return (this.platform.runtime.adaptors.get("sip").host.adaptor as SipEntity).stack!;
  }

  get counts() {
    return this.platform.runtime.kernel.sessions!.counts;
  }

  async start({ services = [B2BUA], sip, transports = "udp|tcp|ws" }: ClusterSetup) {
    const { cluster, host, id } = this;
    const { world } = cluster;
    const application = { id, address: host.address, quorum: false, lease: LEASE };
    const members = this.#members = await Membership.join(host.remote(world.membership), host, application);
    const post = new Post(host.transport, members, host);
    const primary = new PrimaryComponent(members, post, host);
    primary.listeners.add(() => primary.standing === "out" && cluster.exits && this.kill());
    const { runtime, profiles } = this.platform = new Platform({
      clock: host,
      random: world.random,
      onTrace: (record) => record.level === "severe" && this.alive && cluster.errors.push(record),
      sessions: { store: host.remote(world.sessions), members, post },
    });
    const recorder = defineAdaptor({
      id: { name: "Recorder", vendor: "Test", version: "1.0" },
      type: Cdr,
      stopsLast: true,
      create: () => ({
        provider: (invocation) => ({
          write: (record) => invocation.onCommit(() => this.alive && cluster.records.push(decode(record))),
          writeNow: () => Promise.reject(new Error("No service under test writes at once")),
          isOperational: () => true,
        }),
      }),
    });
    const properties = { ListeningPoints: `${this.address}:5060/[${transports}]`, Secret: "shared", ...sip };
    properties.ListeningPoints = properties.ListeningPoints.replace("|ws]", `];${this.address}:8080/ws`);
    runtime.adaptors.create("sip", sipAdaptorOn(() => this.#network()), properties);
    runtime.adaptors.create("cdr", recorder);
    for (const name of ["sip", "cdr"]) {
      runtime.adaptors.bind(name, name);
      await runtime.adaptors.activate(name);
    }
    await profiles.createTable(SubscriberSpec, SUBSCRIBERS);
    for (const service of services) runtime.services.install(service);
    runtime.services.activate(...services.map(({ id }) => id));
    await runtime.start();
  }

  /** What arrives waits while the host is paused. */
  #network(): Network {
    const { host, cluster: { network } } = this;
    const onHost = (receiver: Receiver) =>
      new Proxy(receiver, {
        get: (_, name) => (...args: unknown[]) => host.run(() => Reflect.get(receiver, name).apply(receiver, args)),
      });
    return {
      resolver: network.resolver,
      listen: async (endpoint, options, receiver) => {
        this.listeners.push(await network.listen(endpoint, options, onHost(receiver)) as MemoryListener);
        return this.listeners.at(-1)!;
      },
    };
  }

  kill() {
    this.host.state = "dead";
    for (const listener of this.listeners.splice(0)) void listener.close();
  }

  /** Hands its sessions over, and leaves. */
  async stop(timeout = 10_000) {
    const { runtime, keeper } = this.platform;
    runtime.kernel.sessions!.departures.evacuate({});
    await runtime.stop({ timeout });
    await keeper!.givenUp();
    keeper!.close();
    await this.#members.leave();
    this.kill();
  }
}

/** A datagram to 127.0.0.1:5060 goes where `dispatch` says, as through a balancer that leaves its source alone. */
class BalancedNetwork extends MemoryNetwork {
  dispatch: (datagram: Datagram) => string = () => "127.0.0.1";

  override carry(datagram: Datagram) {
    const { to } = datagram;
    const balanced = to.address === "127.0.0.1" && to.port === 5060;
    super.carry(balanced ? { ...datagram, to: { ...to, address: this.dispatch(datagram) } } : datagram);
  }
}

export class SipCluster {
  readonly world: World;
  readonly network: BalancedNetwork;
  readonly nodes: SipNode[] = [];
  readonly records: ReturnType<typeof decode>[] = [];
  readonly errors: unknown[] = [];
  /** Whether a node that is out of the primary component exits at once. */
  exits = true;

  constructor(private readonly setup: ClusterSetup) {
    this.world = new World(setup.seed ?? 1);
    this.network = new BalancedNetwork((delay) => new Promise((resolve) => this.world.after(delay, resolve)));
  }

  static async start(setup: ClusterSetup = {}) {
    const cluster = new SipCluster(setup);
    for (let i = 0; i < (setup.nodes ?? 3); i++) await cluster.add(101 + i);
    await cluster.advance(LEASE);
    return cluster;
  }

  async add(id: number) {
    const node = new SipNode(this, id);
    await this.run(node.start(this.setup));
    this.nodes.push(node);
    return node;
  }

  readonly advance = (milliseconds: number) => this.world.advance(milliseconds);

  /** Moves time on until the work is done. */
  async run(work: Promise<unknown>) {
    let done = false;
    work.then(() => done = true, () => done = true);
    for (let spent = 0; !done; spent += 20) {
      assert.ok(spent < 60_000, "it does not finish");
      await this.advance(20);
    }
    await work;
  }

  /** A scripted peer, which sends to the node in its `node`. */
  peer(user: string, node: SipNode, options: PeerOptions = {}): SipPeer & { node: SipNode } {
    const { network } = this;
    const view = new Proxy(network, {
      get: (_, name) => {
        const member = name === "served" ? new Set(peer.node.listeners) : Reflect.get(network, name);
        return typeof member === "function" ? member.bind(network) : member;
      },
    });
    const peer = Object.assign(new Peer(view, () => this.advance(60), `${user}@localhost`, options), { node });
    return peer;
  }

  /** Nothing has failed, and nothing of any call is left. */
  assertClean(context = "") {
    assert.deepEqual(this.errors, [], context);
    for (const { platform, stack, id } of this.nodes.filter(({ alive }) => alive)) {
      const { activities, entities } = platform.runtime.census();
      const { size: stored } = platform.runtime.kernel.sessions!.stored;
      const left = { activities, entities, stored, dialogs: stack.dialogs.size };
      assert.deepEqual(left, { activities: 0, entities: 0, stored: 0, dialogs: 0 }, `node ${id} ${context}`);
    }
  }
}
