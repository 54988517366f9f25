import type { AdaptorTimer, Outlet } from "../../../actors/definitions/adaptor.ts";
import { HeaderList } from "../message/header_list.ts";
import { RequestMessage, type ResponseMessage } from "../message/message.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { Stack } from "../stack.ts";
import type { Flow } from "../transport/network.ts";
import { type Effect, inputOf, INVITE_CLIENT, NON_INVITE_CLIENT } from "./machines.ts";
import { Transaction } from "./transaction.ts";

/** Who a client transaction works for. */
export interface ClientUser {
  /** The request from outside that the one that it sends stems from, if any. */
  readonly origin: Inbound | undefined;
  response(response: ResponseMessage, from: ClientTransaction): void;
  /** It ended with no final response: 408 for a timeout, and 503 for a transport error (RFC 3261 §8.1.3.1). */
  failed(status: 408 | 503, from: ClientTransaction): void;
}

/** RFC 3261 §17.1.3. Our branches are unique, so only a CANCEL shares one with another request. */
export function clientKey(branch: string, method: string): string {
  return method === "CANCEL" ? `${branch} CANCEL` : branch;
}

/** Sends one request to one address until it is answered. */
export class ClientTransaction extends Transaction {
  readonly method: string;
  /** The request, until its final response. */
  #request: RequestMessage | null;
  /** The Reason header of a CANCEL that waits for a provisional response; empty for none. */
  #heldCancel: string | null = null;
  #giveUp: AdaptorTimer | null = null;

  constructor(
    stack: Stack,
    private readonly branch: string,
    request: RequestMessage,
    flow: Flow,
    public user: ClientUser | null,
    outlet: Outlet | null,
  ) {
    super(
      stack,
      clientKey(branch, request.method),
      request.method === "INVITE" ? INVITE_CLIENT : NON_INVITE_CLIENT,
      flow,
    );
    this.outlet = outlet;
    this.method = request.method;
    this.#request = request;
  }

  /** Its timers run from when the request leaves, so that a slow store is not taken for a silent peer. */
  start(): void {
    if (this.outlet === null) this.#begin();
    else this.outlet.send(() => this.state === "initial" && this.#begin());
  }

  #begin(): void {
    this.stack.clients.set(this.key, this);
    this.stack.watch(this.flow, this);
    this.input("start");
  }

  receive(response: ResponseMessage): void {
    if (response.method !== this.method) return;
    this.input(inputOf(response.status), response);
    if (response.status >= 200) this.#finish();
    else if (this.#heldCancel !== null) this.cancel(this.#heldCancel);
  }

  transportFailed(): void {
    this.input("transportError");
  }

  cancel(reason: string): void {
    if (this.method !== "INVITE" || this.#request === null || this.#giveUp !== null) return;
    // RFC 3261 §9.1: a CANCEL may not overtake its INVITE, so it waits for a provisional response.
    this.#heldCancel = reason;
    if (this.state !== "proceeding") return;
    new ClientTransaction(this.stack, this.branch, this.cancellation(reason)!, this.flow, null, this.outlet).start();
    this.#giveUp = this.stack.context.createTimer(() => {
      this.terminate();
      this.user?.failed(408, this);
    });
    this.#giveUp.start(64 * this.stack.config.t1);
  }

  /** The CANCEL for an INVITE that has no final response, or null. */
  cancellation(reason: string): RequestMessage | null {
    const invite = this.method === "INVITE" ? this.#request : null;
    return invite && companion(invite, "CANCEL", invite.fields.get("to")!, reason);
  }

  protected override perform(effect: Effect, response: ResponseMessage | null): void {
    switch (effect) {
      case "send":
        this.lastSent = this.#request!.toWire();
        return this.stack.transmit(this.flow, this.lastSent, null, () => this.transportFailed());
      case "sendAck":
        this.lastSent = companion(this.#request!, "ACK", response!.fields.get("to")!, "").toWire();
        return this.transmit(this.lastSent, false);
      case "resend":
        return this.transmit(this.lastSent!, true);
      case "pass":
        return this.user?.response(response!, this);
      default:
        return this.user?.failed(effect === "timeout" ? 408 : 503, this);
    }
  }

  #finish(): void {
    if (this.#request === null) return;
    this.#request = null;
    this.#giveUp?.stop();
    this.stack.unwatch(this.flow, this);
    // Only an ACK is sent again from here on, and only a 2xx to an INVITE is passed on again.
    if (this.method !== "INVITE" || this.state !== "completed") this.lastSent = null;
    if (this.state === "completed") this.user = null;
  }

  protected override terminated(): void {
    this.#finish();
    this.stack.clients.delete(this.key);
  }
}

/** RFC 3261 §9.1 and §17.1.1.3: a CANCEL, and the ACK of a failure, take the INVITE's path and its branch. */
function companion(invite: RequestMessage, method: "ACK" | "CANCEL", to: string, reason: string): RequestMessage {
  const fields = new HeaderList()
    .append("Via", invite.fields.firstItem("via")!)
    .append("Max-Forwards", "70")
    .take(invite.fields, (key) => key === "route" || key === "from" || key === "call-id")
    .append("To", to)
    .append("CSeq", `${invite.sequence} ${method}`);
  if (reason !== "") fields.append("Reason", reason);
  return new RequestMessage(method, invite.uri, invite.sequence, fields.append("Content-Length", "0"), "");
}
