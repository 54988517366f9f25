import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorDefinition,
  defineAdaptor,
  type FiredEvent,
  type ServiceNotice,
} from "ceratops";
import { bundledId } from "../../actors/definitions/component_id.ts";
import { Activities, Resumed } from "./activities.ts";
import { type Context, type Stream, USES } from "./context.ts";
import { type Announcement, Directory } from "./directory.ts";
import { EventTypes } from "./event_types.ts";
import { Listener } from "./listener.ts";
import { type ConnectorProperties, nodeUrls, PROPERTIES, verify } from "./properties.ts";
import { Relay, type RelayMessage } from "./relay.ts";
import { Routes } from "./routes.ts";

class ConnectorEntity implements Adaptor<null, ConnectorProperties, Stream> {
  readonly sessions: Activities;
  readonly #types = new EventTypes();
  readonly #relay: Relay;
  readonly #directory: Directory;
  readonly #routes: Routes;
  readonly #listener: Listener;
  #properties!: ConnectorProperties;
  #stopping = false;

  constructor(private readonly context: Context) {
    this.sessions = new Activities(context, this.#types, () => this.#properties);
    this.#relay = new Relay(context, this.sessions);
    this.#directory = new Directory(context);
    this.#routes = new Routes(context, this.sessions, this.#relay, this.#directory);
    this.#listener = new Listener(context, (request, path) => this.#routes.serve(request, path));
  }

  provider(): null {
    return null;
  }

  configure(properties: ConnectorProperties): void {
    this.#properties = properties;
    this.#routes.configure(properties);
  }

  async activate(): Promise<void> {
    this.#stopping = false;
    await this.reconfigure(this.#properties);
  }

  async reconfigure(properties: ConnectorProperties): Promise<void> {
    await this.#listener.open(properties);
    this.configure(properties);
    if (this.#stopping) return;
    this.#directory.publish(nodeUrls(properties).get(this.context.cluster?.nodeId ?? 0) ?? this.#listener.url);
  }

  stopping(): void {
    this.#stopping = true;
    this.#directory.publish(null);
    this.sessions.stopping();
  }

  deactivate(): void {
    this.#directory.publish(null);
    this.#relay.close();
    this.#listener.close();
  }

  serviceChanged(notice: ServiceNotice): void {
    this.#types.serviceChanged(notice);
  }

  eventProcessed({ activity, type, handled, rolledBack }: FiredEvent<Stream>): void {
    if (type === Resumed) this.sessions.settle(activity, "resumed");
    else this.sessions.settle(activity, rolledBack ? "rolled-back" : handled ? "handled" : "unhandled");
  }

  eventFailed({ activity }: FiredEvent<Stream>): void {
    this.sessions.settle(activity, "rolled-back");
  }

  activityEnded(activity: AdaptorActivity<Stream>): void {
    this.sessions.release(activity);
  }

  /** `IdleTimeout` decides, and with no such callback the runtime would. */
  queryLiveness(): void {}

  describeActivity({ data: { progress } }: AdaptorActivity<Stream>): string {
    return `connector activity at event ${progress.taken}`;
  }

  received(message: unknown, from: number): void {
    const known = message as RelayMessage | Announcement;
    if (known.kind === "announcement") this.#directory.received(known, from);
    else this.#relay.received(known, from);
  }

  status(): Readonly<Record<string, unknown>> {
    const { own: url, urls: nodes } = this.#directory;
    return { url, nodes, activities: this.sessions.count, eventTypes: this.#types.keys };
  }
}

/** The Connector adaptor. A service opens its connector events to an entity by linking to it. The link gives nothing. */
export const ConnectorAdaptor: AdaptorDefinition<null, ConnectorProperties> = defineAdaptor({
  id: bundledId("Connector"),
  properties: PROPERTIES,
  uses: USES,
  verify,
  create: (context: Context) => new ConnectorEntity(context),
});
