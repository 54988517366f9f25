import {
  type Adaptor,
  type AdaptorContext,
  type AdaptorDefinition,
  defineAdaptor,
  type Invocation,
} from "../../actors/definitions/adaptor.ts";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { optional, type Resolved } from "../../actors/definitions/use.ts";
import { CeratopsError } from "../../actors/errors.ts";
import { sharedPort } from "../../facilities/shared_port.ts";
import { usage } from "../../facilities/statistics/usage.ts";
import * as aftermath from "./aftermath.ts";
import type { SipProvider } from "./api.ts";
import { CallTaps, sipTaps } from "./call_taps.ts";
import type { Parcel } from "./cluster/parcel.ts";
import { type Config, configOf } from "./config.ts";
import { describeActivity } from "./description.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Sip } from "./events.ts";
import { Listeners } from "./listeners.ts";
import { PROPERTIES, type SipProperties } from "./properties.ts";
import { Provider, VIEWS } from "./provider/provider.ts";
import { DialogSessions } from "./replication/dialog_sessions.ts";
import { Stack, USAGE } from "./stack.ts";
import { HostNetwork } from "./transport/host_network.ts";
import type { Endpoint, Network } from "./transport/network.ts";

const USES = { usage: usage(USAGE), taps: sipTaps(), port: optional(sharedPort()) };

/** One SIP adaptor entity. Each activation has a stack of its own. */
export class SipEntity implements Adaptor<SipProvider, SipProperties> {
  stack: Stack | null = null;
  #config!: Config;
  #listeners: Listeners | null = null;
  /** The properties that the host decides. */
  #imposed: Partial<SipProperties> = {};
  #dispatcher: Dispatcher | null = null;
  readonly sessions: DialogSessions = new DialogSessions(() => this.stack!);
  readonly eventProcessed = aftermath.eventProcessed;
  readonly eventFailed = aftermath.eventFailed;
  readonly activityUnreferenced = aftermath.activityUnreferenced;
  readonly activityEnded = aftermath.activityEnded;
  readonly queryLiveness = aftermath.queryLiveness;
  readonly describeActivity = describeActivity;

  constructor(
    private readonly context: AdaptorContext<unknown, Resolved<typeof USES>>,
    private readonly network: Network,
  ) {}

  provider(invocation: Invocation): SipProvider {
    if (this.stack !== null) return new Provider(this.stack, invocation);
    throw new CeratopsError("conflict", `Cannot use SIP: adaptor entity ${this.context.entity} is not active`);
  }

  configure(properties: SipProperties): void {
    this.#config = configOf(properties);
  }

  async activate(): Promise<void> {
    const { context } = this;
    const network = await this.#sharedNetwork() ?? this.network;
    const { usage, taps } = context.uses;
    this.stack = new Stack(
      context,
      this.#config,
      network.resolver,
      usage,
      VIEWS,
      new CallTaps(() => taps.get(context.entity)),
    );
    usage.gauge(
      "activeTransactions",
      () => this.stack === null ? 0 : this.stack.servers.size + this.stack.clients.size,
    );
    usage.gauge("activeDialogs", () => this.stack?.dialogs.size ?? 0);
    this.#listeners = new Listeners(network, this.#dispatcher = new Dispatcher(this.stack));
    // Until every port is open, the stack does not know its own names. Senders repeat what it drops.
    this.stack.closed = true;
    await this.#apply(this.#config);
    this.stack.closed = false;
  }

  async #sharedNetwork(): Promise<Network | null> {
    const { port } = this.context.uses;
    if (port === null) return null;
    const { SHARED_PORT_PROPERTIES, SharedPortNetwork } = await import("./transport/shared_port_network.ts");
    this.#imposed = SHARED_PORT_PROPERTIES;
    this.#config = configOf({ ...this.#config.properties, ...this.#imposed });
    return new SharedPortNetwork(port);
  }

  async reconfigure(properties: SipProperties): Promise<void> {
    const config = configOf({ ...properties, ...this.#imposed });
    try {
      await this.#apply(config);
      this.#config = config;
    } catch (error) {
      await this.#apply(this.#config).catch((second: unknown) => this.context.crash(second));
      throw error;
    }
  }

  async #apply(config: Config): Promise<void> {
    await this.#listeners!.match(config);
    this.stack!.configure(config, this.#listeners!.all);
  }

  received(message: unknown, from: number): void {
    this.stack?.guarded(() => this.#dispatcher!.neighbours!.receive(message as Parcel, from));
  }

  async deactivate(): Promise<void> {
    const errands = this.#dispatcher?.neighbours?.finishErrands();
    if (errands) await errands;
    if (this.stack !== null) this.stack.closed = true;
    this.stack = null;
    await this.#listeners?.close();
  }
}

/** The SIP adaptor on a given network. */
export function sipAdaptorOn(network: () => Network): AdaptorDefinition<SipProvider, SipProperties> {
  return defineAdaptor({
    id: bundledId("SIP"),
    properties: PROPERTIES,
    uses: USES,
    events: [...Sip.requests, Sip.Cancelled, Sip.Response, Sip.SessionEnded, Sip.Outcome, Sip.ProxiedCallEnded],
    verify: (properties) => void configOf(properties),
    create: (context) => new SipEntity(context, network()),
  });
}

/** The SIP adaptor. Services link to it with `link(SipAdaptor, "sip")`. */
export const SipAdaptor: AdaptorDefinition<SipProvider, SipProperties> = sipAdaptorOn(() => new HostNetwork());

/** Where a running SIP adaptor listens, with the ports that the host chose. */
export function listeningPointsOf(adaptor: Adaptor): Endpoint[] {
  const listeners = adaptor instanceof SipEntity ? adaptor.stack?.points.listeners ?? [] : [];
  return listeners.map(({ transport, address, port }) => ({ transport, address, port }));
}
