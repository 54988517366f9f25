import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  defineAdaptor,
  type Invocation,
  optional,
  type Resolved,
  type ServiceNotice,
  sharedPort,
  thisNode,
  usage,
} from "ceratops";
import { messageOf } from "../../actors/errors.ts";
import { LastGood } from "../../facilities/connections/last_good.ts";
import { QueryActivities } from "../../facilities/connections/query_activities.ts";
import { Reconnection } from "../../facilities/connections/reconnection.ts";
import { Rest, type RestProvider } from "./api.ts";
import { Client } from "./client/client.ts";
import { PROPERTIES, type RestProperties, verify } from "./properties.ts";
import { type Provided, Provider } from "./provider.ts";
import { Dispatcher } from "./server/dispatcher.ts";
import { Exchange } from "./server/exchange.ts";
import { isSame, Listener } from "./server/listener.ts";
import { Mounts } from "./server/mounts.ts";
import { Settings } from "./settings.ts";
import { USAGE } from "./usage.ts";

const USES = { node: optional(thisNode()), port: optional(sharedPort()), usage: usage(USAGE) };

type Context = AdaptorContext<unknown, Resolved<typeof USES>>;

class RestEntity implements Adaptor<RestProvider, RestProperties>, Provided {
  readonly dispatcher: Dispatcher;
  readonly client: Client;
  readonly queries: QueryActivities;
  readonly #settings: LastGood<Settings>;
  readonly #listener: Listener;
  /** A port that is taken may be another node's on this host. The entity is still a client meanwhile. */
  readonly #listening: Reconnection;
  #mounts: Mounts | null = null;

  constructor(private readonly context: Context) {
    this.dispatcher = new Dispatcher(context);
    this.client = new Client(context, () => this.#settings.current);
    this.queries = new QueryActivities(context);
    this.#settings = new LastGood(context, (old) => old.retire());
    this.#listener = new Listener(this.dispatcher);
    this.#listening = new Reconnection(context, {
      alarm: { type: "rest.port-unavailable", level: "minor" },
      connect: () => this.#listener.bind(this.#settings.current?.binding ?? null),
    });
  }

  get url(): string | null {
    return this.#listener.url;
  }

  provider(invocation: Invocation): RestProvider {
    return new Provider(this, invocation);
  }

  configure(properties: RestProperties): void {
    this.dispatcher.properties = properties;
    this.queries.limit = properties.MaxOutgoingRequests;
  }

  async activate(): Promise<void> {
    const { port, usage } = this.context.uses;
    this.dispatcher.usage = this.client.usage = usage;
    usage.gauge("connections", () => this.#mounts?.size ?? this.#listener.size);
    await this.#settings.replace(() => this.#read(this.dispatcher.properties));
    this.queries.open();
    this.#mounts = port && new Mounts(this.dispatcher, port, this.context.alarms);
    this.#mount();
    await this.#listening.start();
  }

  async reconfigure(properties: RestProperties): Promise<void> {
    await this.#settings.replace(async () => {
      const settings = await this.#read(properties);
      if (!isSame(settings.binding, this.#settings.current?.binding ?? null)) {
        await this.#listener.bind(settings.binding);
      }
      return settings;
    });
    this.configure(properties);
    this.#mount();
    await this.#listening.start();
  }

  #read(properties: RestProperties): Promise<Settings> {
    const { node, port } = this.context.uses;
    return Settings.read(properties, node?.id, port === null);
  }

  #mount(): void {
    this.#mounts?.serve(this.dispatcher.properties.Listen ? this.dispatcher.routes.templates : []);
  }

  serviceChanged(notice: ServiceNotice): void {
    this.dispatcher.routes.update(notice);
    this.#mount();
  }

  /** No entity is left that could answer. */
  activityUnreferenced({ data }: AdaptorActivity): void {
    if (data instanceof Exchange && !data.answered) this.dispatcher.offer(data);
  }

  activityEnded({ data }: AdaptorActivity): void {
    if (data instanceof Exchange && !data.answered) this.dispatcher.abandon(data);
  }

  /** Each activity has a time limit of its own, and with no such callback the runtime would add one. */
  queryLiveness(): void {}

  describeActivity(activity: AdaptorActivity): string {
    const { data } = activity;
    if (!(data instanceof Exchange)) return this.queries.describe(activity) ?? "";
    const { method, path } = data.offers[0].operation;
    return `${method} ${path} from ${data.arrival.address ?? "behind a proxy"}`;
  }

  status(): Record<string, unknown> {
    const { state, failure } = this.#listening;
    return {
      url: this.url,
      problem: state === "down" ? messageOf(failure) : null,
      routes: this.dispatcher.routes.list(),
      outgoingUnderWay: this.client.size,
    };
  }

  /** The port stays open, so that a balancer gets 503 and knows that the request was not run. */
  stopping(): void {
    this.#listener.drain();
    this.queries.close();
  }

  deactivate(): Promise<void> {
    this.queries.close();
    this.client.abort();
    this.#listening.stop();
    this.#settings.clear();
    this.#mounts?.close();
    this.#mounts = null;
    return this.#listener.close();
  }
}

/** The REST adaptor. Services link to it with `link(Rest, "http")`. */
export const RestAdaptor: AdaptorDefinition<RestProvider, RestProperties> = defineAdaptor({
  id: Rest.id,
  type: Rest,
  properties: PROPERTIES,
  uses: USES,
  verify,
  create: (context: Context) => new RestEntity(context),
});
