import { ChurnMap } from "../../actors/churn_map.ts";
import type { AdaptorContext, Outlet } from "../../actors/definitions/adaptor.ts";
import type { Usage } from "../../facilities/statistics/usage.ts";
import type { CallTaps } from "./call_taps.ts";
import { Marks } from "./cluster/marks.ts";
import { Relays } from "./cluster/relays.ts";
import type { Config } from "./config.ts";
import type { Dialog } from "./dialogs/dialog.ts";
import { fromWire } from "./message/text.ts";
import { MAGIC_COOKIE } from "./message/via.ts";
import type { VIEWS } from "./provider/provider.ts";
import { ProxiedCalls } from "./requests/proxied_calls.ts";
import { LocalPoints } from "./routing/local_points.ts";
import { Authenticator } from "./security/authenticator.ts";
import { Recent } from "./security/recent.ts";
import { Signer } from "./security/signer.ts";
import type { ClientTransaction } from "./transactions/client_transaction.ts";
import type { ServerTransaction } from "./transactions/server_transaction.ts";
import type { Abilities } from "./transport/locator.ts";
import type { Flow, Listener, Resolver, Transport } from "./transport/network.ts";

/** What the adaptor counts. */
export const USAGE = {
  requestsReceived: { kind: "counter", description: "Requests that were well formed, repeats included" },
  responsesReceived: { kind: "counter", description: "Responses that matched a transaction" },
  messagesSent: { kind: "counter", description: "Requests and responses sent, repeats included" },
  malformedMessages: { kind: "counter", description: "Messages that could not be read" },
  strayResponses: { kind: "counter", description: "Responses that matched no transaction" },
  requestsRefused: { kind: "counter", description: "Requests that got 503 for overload, a limit or a drain" },
  peersRefused: { kind: "counter", description: "Connections and datagrams that were turned away" },
  authenticationFailures: { kind: "counter", description: "Requests whose credentials were wrong" },
  callsAttempted: { kind: "counter", description: "INVITEs outside a dialog that were let in" },
  callsAnswered: { kind: "counter", description: "Calls that got a 2xx" },
  callsFailed: { kind: "counter", description: "Calls that were let in, and got another final response" },
  callSetupTime: { kind: "sample", unit: "milliseconds", description: "From a call's INVITE to its 2xx" },
  activeTransactions: { kind: "gauge", description: "Server and client transactions, finished ones included" },
  activeDialogs: { kind: "gauge", description: "Dialogs that end at this node" },
} as const;

/** What the parts of one activation of a SIP adaptor share: its tables, its identity and its way out. */
export class Stack implements Abilities {
  readonly servers = new Map<string, ServerTransaction>();
  readonly clients = new Map<string, ClientTransaction>();
  /** By id. */
  readonly dialogs = new ChurnMap<string, Dialog>();
  readonly proxied = new ProxiedCalls();
  /** Until when each peer that refused TCP gets large requests over UDP. */
  readonly noTcp = new Recent<number>(10_000);
  /** Begins every branch of ours. */
  readonly branchPrefix: string;
  readonly authenticator: Authenticator;
  /** These two are null in a runtime that stores no sessions. */
  readonly relays: Relays | null;
  marks: Marks | null = null;
  points: LocalPoints;
  signer: Signer;
  closed = false;
  /** The client transactions that wait for a response on each connection. */
  readonly #waiting = new Map<Flow, Set<ClientTransaction>>();
  readonly #ownSecret: string;
  #ids = 0;

  constructor(
    readonly context: AdaptorContext,
    public config: Config,
    readonly resolver: Resolver,
    readonly usage: Usage<typeof USAGE>,
    readonly views: typeof VIEWS,
    readonly taps: CallTaps,
  ) {
    this.branchPrefix = MAGIC_COOKIE + this.newToken().slice(0, 6);
    this.authenticator = new Authenticator(this);
    this.#ownSecret = this.newToken() + this.newToken() + this.newToken();
    this.relays = context.cluster && new Relays(this, context.cluster);
    this.points = new LocalPoints([], config, this.relays);
    this.signer = new Signer(config.properties.Secret || this.#ownSecret);
  }

  configure(config: Config, listeners: readonly Listener[]): void {
    this.config = config;
    this.points = new LocalPoints(listeners, config, this.relays);
    this.marks = this.context.cluster && new Marks(this.context.cluster.nodeId, config.properties.Secret ?? "");
    this.signer = new Signer(config.properties.Secret || this.#ownSecret);
    // A port that has been opened afresh carries on the transactions of the one before it.
    for (const transaction of [...this.servers.values(), ...this.clients.values()]) {
      const { transport, address, port, listener } = transaction.flow;
      if (transport !== "udp" || listener.remote !== undefined || listeners.includes(listener)) continue;
      transaction.flow = this.points.listenerFor(transport, address)?.find(address, port) ?? transaction.flow;
    }
  }

  readonly random = (): number => this.context.random();

  canSend(transport: Transport): boolean {
    return this.points.listeners.some((listener) => listener.transport === transport);
  }

  /** 50 random bits as ten letters and digits. */
  newToken(): string {
    const bits = Math.floor(this.context.random() * 2 ** 50);
    const half = (value: number): string => (value | 0x2000000).toString(32).slice(1);
    return half(Math.floor(bits / 2 ** 25)) + half(bits % 2 ** 25);
  }

  /** An id that is never on the wire, and so need not be hard to guess. */
  newId(): string {
    return `#${++this.#ids}`;
  }

  /** The id of a request in a dialog, which may go on at another node. */
  newRequestId(): string {
    return this.marks === null ? this.newId() : this.newId() + this.branchPrefix.slice(MAGIC_COOKIE.length);
  }

  /** Our tag in a dialog, which is also the dialog's id. */
  newTag(): string {
    return this.marks?.tag(this.newToken()) ?? this.newToken();
  }

  newBranch(vouched: boolean): string {
    return `${this.branchPrefix}${vouched ? "t" : "u"}${this.newToken()}${this.marks?.branchSuffix ?? ""}`;
  }

  /** A request that spirals back here, or to another node, has our own address as its source, which must not raise its standing. */
  trusts(flow: Flow, branch: string): boolean {
    const { branchPrefix } = this;
    const unvouched = branch[branchPrefix.length] === "u";
    if (unvouched && (branch.startsWith(branchPrefix) || this.marks?.senderOf(branch))) return false;
    return this.config.trusted.has(flow.address);
  }

  /** With an outlet, the message leaves once its session is stored, and never if that is another node's by now. */
  transmit(flow: Flow, wire: string, outlet: Outlet | null, failed?: () => void): void {
    if (outlet === null) this.#put(flow, wire, failed);
    else outlet.send(() => this.#put(flow, wire, failed));
  }

  #put(flow: Flow, wire: string, failed: (() => void) | undefined): void {
    if (this.closed) return;
    this.usage.increment("messagesSent");
    this.traceMessage("Sent to", flow, wire);
    flow.send(wire, failed && (() => this.guarded(failed)));
  }

  traceMessage(direction: string, { transport, address, port }: Flow, wire: string): void {
    const { trace } = this.context;
    if (!trace.enabled("finest")) return;
    // An answer to a challenge is enough to guess the password from, off line.
    const text = fromWire(wire).replace(/(\bresponse[ \t]*=[ \t]*"?)\w+/gi, "$1***");
    trace.finest("{} {} {} port {}: {}", direction, transport, address, port, text);
  }

  /** Runs a callback of the network's. A fault in it costs one message, and nothing else. */
  guarded(action: () => void): void {
    try {
      if (!this.closed) action();
    } catch (error) {
      this.context.trace.severe("The SIP stack failed on a message", error);
    }
  }

  watch(flow: Flow, transaction: ClientTransaction): void {
    if (flow.transport !== "udp") {
      this.#waiting.set(flow, (this.#waiting.get(flow) ?? new Set<ClientTransaction>()).add(transaction));
    }
  }

  unwatch(flow: Flow, transaction: ClientTransaction): void {
    const waiting = flow.transport === "udp" ? undefined : this.#waiting.get(flow);
    if (waiting?.delete(transaction) && waiting.size === 0) this.#waiting.delete(flow);
  }

  awaitedFlows(): Flow[] {
    return [...this.#waiting.keys()];
  }

  flowClosed(flow: Flow): void {
    for (const transaction of [...this.#waiting.get(flow) ?? []]) transaction.transportFailed();
  }
}
