import {
  type Adaptor,
  type AdaptorActivity,
  type AdaptorContext,
  type AdaptorDefinition,
  CeratopsError,
  defineAdaptor,
  type FiredEvent,
  type Invocation,
} from "ceratops";
import { id, Telnet, type TelnetProvider, within } from "./api.ts";
import { PROPERTIES, type TelnetProperties } from "./properties.ts";
import { Session } from "./session.ts";

const BUSY = "The node is busy. Try again later.";

class TelnetEntity implements Adaptor<TelnetProvider, TelnetProperties, Session> {
  readonly #sessions = new Map<string, Session>();
  #properties!: TelnetProperties;
  #listener: Deno.TcpListener | null = null;
  #serial = 0;

  constructor(private readonly context: AdaptorContext<Session>) {}

  provider(invocation: Invocation): TelnetProvider {
    return {
      connection: (id) => {
        const session = this.#sessions.get(id);
        return session?.open ? within(session, invocation) : null;
      },
    };
  }

  configure(properties: TelnetProperties): void {
    this.#properties = properties;
  }

  activate(): void {
    const { Host, Port } = this.#properties;
    try {
      this.#listener = Deno.listen({ hostname: Host, port: Port });
    } catch (cause) {
      const reason = cause instanceof Deno.errors.AddrInUse ? "it is in use" : (cause as Error).message;
      const message = `Cannot listen on ${Host} port ${Port}: ${reason}. Change the property Host or Port`;
      throw new CeratopsError("conflict", message, { cause });
    }
    this.#accept(this.#listener).catch((error: unknown) => this.context.crash(error));
  }

  async #accept(listener: Deno.TcpListener): Promise<void> {
    for await (const socket of listener) {
      if (this.#sessions.size >= this.#properties.MaxConnections) turnAway(socket, "There are too many connections.");
      else if (this.context.refusal() !== null) turnAway(socket, BUSY);
      else {
        const session = new Session(this.context, String(++this.#serial), socket, this.#properties);
        this.#sessions.set(session.id, session);
        void session.run();
      }
    }
  }

  eventProcessed({ activity: { data: session }, type, handled, rolledBack }: FiredEvent<Session>): void {
    if (rolledBack) session.writeLine("The service failed.");
    else if (!handled && type === Telnet.Line) session.writeLine("No service is active to take that.");
    session.proceed();
  }

  eventFailed({ activity: { data: session } }: FiredEvent<Session>): void {
    session.writeLine(BUSY);
    session.proceed();
  }

  activityEnded({ data: session }: AdaptorActivity<Session>): void {
    this.#sessions.delete(session.id);
    session.destroy();
  }

  /** `IdleTimeout` decides, and with no such callback the runtime would. */
  queryLiveness(): void {}

  describeActivity({ data: session }: AdaptorActivity<Session>): string {
    return `connection from ${session.peer}`;
  }

  stopping(): void {
    this.#stopListening();
    for (const session of this.#sessions.values()) session.dismiss("The Telnet adaptor is stopping.");
  }

  deactivate(): void {
    this.#stopListening();
    for (const session of this.#sessions.values()) session.destroy();
  }

  #stopListening(): void {
    this.#listener?.close();
    this.#listener = null;
  }
}

/** One short line always fits in a new socket's buffer. */
function turnAway(socket: Deno.TcpConn, reason: string): void {
  const close = (): void => socket.close();
  socket.write(new TextEncoder().encode(`${reason}\r\n`)).then(close, close);
}

/** The Telnet adaptor. Services link to it with `link(TelnetAdaptor, "telnet")`. */
export const TelnetAdaptor: AdaptorDefinition<TelnetProvider, TelnetProperties> = defineAdaptor({
  id: id("Telnet"),
  properties: PROPERTIES,
  events: [Telnet.Connected, Telnet.Line],
  create: (context: AdaptorContext<Session>) => new TelnetEntity(context),
});
