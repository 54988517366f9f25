// A proxy is no party to a dialog, so it learns of a call's end from the messages that pass. Either party can make those
// up, and each counts only if the callee vouches for it.

import { ChurnMap } from "../../../actors/churn_map.ts";
import type { AdaptorActivity, AdaptorTimer } from "../../../actors/definitions/adaptor.ts";
import type { ProxiedCallEnd } from "../api.ts";
import { dialogIdOf } from "../dialogs/dialog_state.ts";
import { sessionInterval } from "../dialogs/session_timer.ts";
import { Sip } from "../events.ts";
import type { Message, ResponseMessage } from "../message/message.ts";
import { detached } from "../message/text.ts";
import type { Stack } from "../stack.ts";
import type { Inbound } from "./inbound.ts";
import type { Reply } from "./reply.ts";

type Reason = ProxiedCallEnd["reason"];

/** One 2xx's dialog. A call that was forked can have several. */
interface Answered {
  readonly call: ProxiedCall;
  readonly key: string;
  /** The address that the INVITE went to. */
  readonly callee: string | null;
  expiry: AdaptorTimer | null;
  over: boolean;
}

function keyOf(callId: string, callerTag: string | null, calleeTag: string | null): string {
  return `${callId}\n${callerTag}\n${calleeTag}`;
}

const NONE: readonly Answered[] = [];

/** The dialogs of the proxied calls that services follow. */
export class ProxiedCalls {
  /** A call that leaves and comes back through another proxy is here twice, under one key. */
  readonly #dialogs = new ChurnMap<string, readonly Answered[]>();

  add(dialog: Answered): void {
    this.#dialogs.set(dialog.key, this.#dialogs.get(dialog.key)?.concat(dialog) ?? [dialog]);
  }

  remove(dialog: Answered): void {
    const all = this.#dialogs.get(dialog.key)!;
    if (all.length === 1) this.#dialogs.delete(dialog.key);
    else this.#dialogs.set(dialog.key, all.filter((each) => each !== dialog));
  }

  /** Whether a request belongs to one of them. */
  has({ callId, from, to }: Message): boolean {
    return this.#find(callId, from.tag, to.tag).length + this.#find(callId, to.tag, from.tag).length > 0;
  }

  /** A request inside a dialog, forwarded at the time `at` to the address `sentTo`, has its final response. */
  concluded(request: Inbound, { message, local }: Reply, sentTo: string | null, at: number): void {
    const { method, status } = message;
    const isBye = method === "BYE";
    // A BYE that is challenged is sent again.
    if (isBye ? status === 401 || status === 407 : status >= 300 || (method !== "INVITE" && method !== "UPDATE")) {
      return;
    }
    const { callId, from, to } = request.message;
    const gone = local || status === 408 || status === 481;
    for (const dialog of this.#find(callId, from.tag, to.tag)) {
      // A caller could send it where it does nothing, or in a form that the callee refuses, and talk on.
      if (!request.trusted && !(sentTo !== null && sentTo === dialog.callee && (status < 300 || gone))) continue;
      if (isBye) dialog.call.end(dialog, gone && status !== 481 ? "lost" : "caller", at);
      else dialog.call.refresh(dialog, message);
    }
    for (const dialog of this.#find(callId, to.tag, from.tag)) {
      // Or send it in the callee's name, and answer it too.
      if (!request.trusted && request.flow.address !== dialog.callee) continue;
      if (isBye) dialog.call.end(dialog, "callee", at);
      else dialog.call.refresh(dialog, message);
    }
  }

  /** This node has ended a dialog, or is the callee in one that has ended. */
  ended(callId: string, callerTag: string | null, calleeTag: string | null, reason: Reason): void {
    for (const dialog of this.#find(callId, callerTag, calleeTag)) dialog.call.end(dialog, reason);
  }

  #find(callId: string, callerTag: string | null, calleeTag: string | null): readonly Answered[] {
    return this.#dialogs.size === 0 ? NONE : this.#dialogs.get(keyOf(callId, callerTag, calleeTag)) ?? NONE;
  }
}

/** A proxied call that a service follows. It lasts until the last of its dialogs has ended. */
export class ProxiedCall {
  /** Null once it is over. */
  activity: AdaptorActivity | null = null;
  /** Those that are over stay, so that a repeated 2xx does not bring one back. */
  #dialogs = NONE;

  constructor(private readonly stack: Stack, readonly callId: string, private readonly callerTag: string | null) {}

  /** A 2xx to its INVITE, which was sent to the address `callee`, is on its way to the caller. */
  answered(response: ResponseMessage, callee: string | null): void {
    const { tag } = response.to;
    const key = detached(keyOf(this.callId, this.callerTag, tag));
    if (this.activity === null || this.#dialogs.some((each) => each.key === key)) return;
    const dialog: Answered = { call: this, key, callee, expiry: null, over: false };
    this.#dialogs = this.#dialogs.concat(dialog);
    this.stack.proxied.add(dialog);
    // If the callee is this very node, refreshes are not forwarded, and its own dialog keeps the time.
    if (!this.stack.dialogs.has(dialogIdOf(tag ?? ""))) this.refresh(dialog, response);
  }

  /** RFC 4028 §8.2: each 2xx sets the session's expiry afresh, and one with no interval lifts it. */
  refresh(dialog: Answered, response: ResponseMessage): void {
    const seconds = sessionInterval(response);
    if (seconds === null) return dialog.expiry?.stop();
    (dialog.expiry ??= this.#expiryOf(dialog)).start(seconds * 1000);
  }

  #expiryOf(dialog: Answered): AdaptorTimer {
    return this.stack.context.createTimer(() => this.end(dialog, "expired"));
  }

  end(dialog: Answered, reason: Reason, at: number = this.stack.context.now()): void {
    this.#forget(dialog);
    if (this.#dialogs.some((each) => !each.over)) return;
    if (this.activity?.ending === false) {
      this.stack.context.fire(this.activity, Sip.ProxiedCallEnded, { reason, at }, { essential: true });
    }
    this.close();
  }

  /** Its INVITE has the final response. */
  settled(): void {
    if (this.#dialogs.length === 0) this.close();
  }

  close(): void {
    for (const dialog of this.#dialogs) this.#forget(dialog);
    if (this.activity !== null) this.stack.context.endActivity(this.activity);
    this.activity = null;
    this.#dialogs = NONE;
  }

  #forget(dialog: Answered): void {
    if (dialog.over) return;
    dialog.over = true;
    dialog.expiry?.stop();
    this.stack.proxied.remove(dialog);
  }
}
