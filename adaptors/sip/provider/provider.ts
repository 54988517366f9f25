import type { Invocation } from "../../../actors/definitions/adaptor.ts";
import type { IncomingRequest, IncomingResponse, NewRequest, SipDialog, SipProvider } from "../api.ts";
import { Dialog } from "../dialogs/dialog.ts";
import { DialogRequest } from "../dialogs/dialog_request.ts";
import { newState } from "../dialogs/dialog_state.ts";
import { NameAddress } from "../message/name_address.ts";
import { type SipUri, Uri } from "../message/uri.ts";
import { courseOf } from "../requests/course.ts";
import type { Inbound } from "../requests/inbound.ts";
import type { Reply } from "../requests/reply.ts";
import type { Stack } from "../stack.ts";
import { DialogView, orderOf } from "./dialog_view.ts";
import { RequestView } from "./request_view.ts";
import { ResponseView } from "./response_view.ts";

/** Makes what handlers get. The stack carries it, so that events and views need not import each other. */
export const VIEWS = {
  request: (inbound: Inbound, invocation: Invocation): IncomingRequest => new RequestView(inbound, invocation),
  response: (reply: Reply, invocation: Invocation): IncomingResponse => new ResponseView(reply, invocation),
  dialog: (dialog: Dialog, invocation: Invocation): SipDialog => new DialogView(dialog, invocation),
};

/** The link to the adaptor, as one handler has it. */
export class Provider implements SipProvider {
  constructor(private readonly stack: Stack, private readonly invocation: Invocation) {}

  get domains(): readonly string[] {
    return [...this.stack.config.domains];
  }

  isLocal(uri: SipUri | string): boolean {
    return this.stack.points.isLocal(Uri.from(uri));
  }

  send(request: NewRequest): SipDialog {
    const { stack, invocation } = this;
    const course = courseOf(request);
    const id = stack.newTag();
    const order = { ...orderOf(id, request.method, request), course, fork: null };
    const fixed = {
      id,
      role: "caller",
      callId: stack.newToken() + stack.newToken(),
      local: NameAddress.from(request.from).wireWithout("tag"),
      remote: NameAddress.from(request.callee ?? course.target.requestUri).wireWithout("tag"),
      secure: course.target.scheme === "sips" || order.cause?.message.uri.scheme === "sips",
      flow: course.flow,
    } as const;
    // The responses will go on to the cause, which needs a dialog of its own to carry them.
    const cause = request.cause as RequestView | undefined;
    if (cause?.startsDialog && cause.dialog === null && !cause.answered) cause.accept();
    const dialog = new Dialog(stack, newState(fixed, request.method));
    dialog.credentials = order.credentials;
    dialog.activity = stack.context.startActivity(id, dialog, { within: invocation });
    dialog.activity.setDiagnostic("callId", dialog.state.callId);
    invocation.contextOf(dialog.activity)!.attach();
    invocation.onApply(() => {
      stack.dialogs.set(id, dialog);
      new DialogRequest(dialog, order).start();
    });
    return new DialogView(dialog, invocation);
  }

  request(id: string | null): IncomingRequest | null {
    const inbound = this.stack.servers.get(id ?? "")?.inbound;
    return inbound ? new RequestView(inbound, this.invocation) : null;
  }

  dialog(id: string | null): SipDialog | null {
    // By its activity, so that one which this transaction has just begun is found too.
    const activity = this.stack.context.findActivity(id ?? "");
    const seen = activity?.data instanceof Dialog && !activity.data.closed &&
      this.invocation.contextOf(activity) !== null;
    return seen ? new DialogView(activity.data as Dialog, this.invocation) : null;
  }
}
