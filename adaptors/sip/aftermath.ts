// What the adaptor does once the services have had an event, or have let go of an activity. No request stays unanswered
// and no dialog stays up because a service threw, forgot, or was removed.

import type { AdaptorActivity, FiredEvent } from "../../actors/definitions/adaptor.ts";
import { Dialog } from "./dialogs/dialog.ts";
import { answerLeftover } from "./dialogs/screening.ts";
import { headersOnly } from "./message/content.ts";
import { Forwarding } from "./requests/forwarding.ts";
import { Inbound } from "./requests/inbound.ts";
import { ProxiedCall } from "./requests/proxied_calls.ts";
import { Reply } from "./requests/reply.ts";

export function eventProcessed({ payload, handled, rolledBack }: FiredEvent): void {
  if (payload instanceof Reply) return payload.conclude();
  const inbound = payload as Inbound;
  inbound.troubled = rolledBack;
  inbound.dialog?.journal?.had(inbound);
  if (inbound.fork !== null) return answerLeftover(inbound.dialog!, inbound, handled);
  // A service that record-routed a call need not handle the rest of it. One that fails does not keep it from ending.
  const passes = !rolledBack || inbound.method === "ACK" || inbound.method === "BYE";
  if (!inbound.claimed && passes && inbound.followsRoute) Forwarding.alongRoute(inbound);
}

export function eventFailed({ payload }: FiredEvent): void {
  if (payload instanceof Reply) return payload.conclude();
  const inbound = payload as Inbound;
  inbound.dialog?.journal?.had(inbound);
  if (inbound.method === "BYE" && inbound.fork !== null) inbound.respond({ status: 200 });
  else if (inbound.branches.size === 0) inbound.respond({ status: 503, payload: headersOnly({ "Retry-After": 5 }) });
}

export function activityUnreferenced({ data }: AdaptorActivity): void {
  if (data instanceof Dialog) {
    // A service may send a request such as MESSAGE and not wait for the answer.
    if (data.state.session !== "none" || data.state.established || data.state.role === "callee") data.abandon();
  } else if (data instanceof Inbound) {
    data.unattended = true;
    if (data.branches.size === 0 && data.dialog === null) data.answerByDefault();
  } else if (data instanceof ProxiedCall) {
    data.close();
  }
}

/** It usually ends because its work is done. If not, an operator or a shutdown has ended it. */
export function activityEnded({ data }: AdaptorActivity): void {
  if (data instanceof Inbound) {
    data.respond({ status: 503 });
  } else if (data instanceof Dialog && !data.closed) {
    data.answers.forgetAcks();
    data.abandon();
  } else if (data instanceof Forwarding) {
    data.cancel("");
  } else if (data instanceof ProxiedCall) {
    data.close();
  }
}

/** Requests and subscriptions have timers of their own. A session with no timer is asked whether it still exists. */
export function queryLiveness({ data }: AdaptorActivity): void {
  if (data instanceof Dialog && data.state.session === "confirmed" && data.state.timer === null) {
    data.sendQuietly("OPTIONS", null);
  }
}
