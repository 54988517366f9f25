import type { Invocation } from "../../../actors/definitions/adaptor.ts";
import type { ActivityContext } from "../../../actors/definitions/context.ts";
import { CeratopsError } from "../../../actors/errors.ts";
import type { RequestOptions, SipDialog } from "../api.ts";
import type { Dialog } from "../dialogs/dialog.ts";
import { DialogRequest, type RequestOrder } from "../dialogs/dialog_request.ts";
import { type NewContent, payloadOf } from "../message/content.ts";
import { NameAddress } from "../message/name_address.ts";
import { TOKEN } from "../message/syntax.ts";
import { type SipUri, Uri } from "../message/uri.ts";
import { findFlow, tieOf } from "../routing/flow_ref.ts";
import type { RequestView } from "./request_view.ts";

const INSTEAD: Readonly<Record<string, string>> = { ACK: "ack", BYE: "hangUp", CANCEL: "hangUp" };

/** Checks what a service asks to send. */
export function orderOf(id: string, method: string, options: RequestOptions): Omit<RequestOrder, "course" | "fork"> {
  if (!TOKEN.test(method)) {
    throw new CeratopsError("invalid", `Cannot send ${JSON.stringify(method)}: that is no method`);
  }
  if (Object.hasOwn(INSTEAD, method)) {
    throw new CeratopsError("invalid", `Cannot send ${method} this way: use the dialog's ${INSTEAD[method]}`);
  }
  const cause = (options.cause as RequestView | undefined)?.inbound ?? null;
  if (cause?.transaction === null) {
    throw new CeratopsError("invalid", "An ACK cannot be a cause, since it takes no response");
  }
  const manual = (options.acknowledge ?? (cause === null ? "adaptor" : "service")) === "service";
  return {
    id,
    method,
    payload: payloadOf(options),
    cause,
    credentials: options.credentials ?? null,
    manual,
    quiet: false,
  };
}

/** A dialog as one handler has it. */
export class DialogView implements SipDialog {
  constructor(private readonly dialog: Dialog, private readonly invocation: Invocation) {}

  get id(): string {
    return this.dialog.state.id;
  }

  get callId(): string {
    return this.dialog.state.callId;
  }

  get activity(): ActivityContext | null {
    const { activity } = this.dialog;
    return activity === null ? null : this.invocation.contextOf(activity);
  }

  get session(): SipDialog["session"] {
    return this.dialog.state.session;
  }

  hasFork(fork: string | null): boolean {
    return this.dialog.state.forks.some((each) => each.name === fork);
  }

  replaceClosedFlow(find: (peer: SipUri, contact: SipUri) => string | null): void {
    const { state, stack } = this.dialog;
    const [fork] = state.forks;
    if (!state.established || fork?.routes.length !== 0 || state.flow === null || tieOf(state.flow) === "-") return;
    if (findFlow(stack.points, state.flow) !== null) return;
    const flow = find(NameAddress.parse(state.remote)!.uri, Uri.parse(fork.target)!);
    if (flow !== null) this.invocation.onApply(() => void (state.flow = flow));
  }

  send(method: string, options: RequestOptions & { fork?: string | null } = {}): string {
    const { dialog } = this;
    const order = {
      ...orderOf(dialog.stack.newRequestId(), method, options),
      course: null,
      fork: options.fork ?? null,
    };
    this.invocation.onApply(() => new DialogRequest(dialog, order).start());
    return order.id;
  }

  ack(content?: NewContent): void {
    const payload = payloadOf(content);
    this.invocation.onApply(() => this.dialog.ack(payload));
  }

  hangUp(content?: NewContent): void {
    const payload = payloadOf(content);
    this.invocation.onApply(() => {
      this.dialog.hangUp("hung-up", payload, this.dialog.stack.newRequestId());
      this.dialog.closeIfDone();
    });
  }
}
