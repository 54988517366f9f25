import type { AdaptorActivity } from "../../../actors/definitions/adaptor.ts";
import { Sip } from "../events.ts";
import type { ResponseMessage } from "../message/message.ts";
import type { Dialog } from "../dialogs/dialog.ts";
import type { Stack } from "../stack.ts";
import type { Inbound } from "./inbound.ts";

/** A request that this node sent, as the request that caused it knows it. */
export interface Branch {
  readonly id: string;
  /** Whether it is the cause itself, forwarded, rather than a request of another dialog. */
  readonly proxied: boolean;
  /** Whether it begins a dialog. */
  readonly opening?: boolean;
  cancel(reason: string): void;
  /** Gives a response to the cause, in the way that suits the kind of branch. */
  pass(reply: Reply, message: ResponseMessage): void;
  /** The services have had the response. */
  concluded?(reply: Reply): void;
}

const PROVISIONAL = { notify: true };
/** A lost outcome would leave a call hanging, and a transaction has only one. */
const ESSENTIAL = { notify: true, essential: true };

/** A response on its way through the services. */
export class Reply {
  /** What a service has done with it. If none did anything, the adaptor passes it on. */
  fate: "open" | "relayed" | "dropped" = "open";

  constructor(
    readonly stack: Stack,
    readonly branch: Branch,
    readonly message: ResponseMessage,
    readonly local: boolean,
    readonly cause: Inbound | null,
    readonly dialog: Dialog | null = null,
    readonly fork: string | null = null,
  ) {}

  fireOn(activity: AdaptorActivity | null): void {
    if (activity === null || activity.ending) return this.conclude();
    const { message } = this;
    if (message.status >= 200) this.dialog?.journal?.replies.set(this, false);
    this.stack.context.fire(
      activity,
      Sip.Response,
      this,
      message.status >= 200 || message.rseq !== null ? ESSENTIAL : PROVISIONAL,
    );
  }

  conclude(): void {
    const { cause, message, branch } = this;
    this.dialog?.journal?.replies.delete(this);
    if (cause !== null && this.fate === "open") {
      if (message.status < 300) branch.pass(this, message);
      else cause.branches.collect(this);
    }
    if (message.status >= 200) cause?.branches.remove(branch);
    branch.concluded?.(this);
  }
}
