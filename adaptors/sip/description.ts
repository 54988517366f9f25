import type { AdaptorActivity } from "../../actors/definitions/adaptor.ts";
import { Dialog } from "./dialogs/dialog.ts";
import { Inbound } from "./requests/inbound.ts";
import { ProxiedCall } from "./requests/proxied_calls.ts";

/** What an activity is, for an operator: a request or a dialog, with its parties and Call-ID, a call or a branch. */
export function describeActivity({ data }: AdaptorActivity): string {
  if (data instanceof Dialog) {
    const { role, session, local, remote, callId } = data.state;
    const [from, to] = role === "caller" ? [local, remote] : [remote, local];
    return `dialog as ${role}${session === "none" ? "" : ` (${session})`} ${partiesOf(from, to, callId)}`;
  }
  if (data instanceof ProxiedCall) return `proxied call, Call-ID ${data.callId}`;
  if (!(data instanceof Inbound)) return "branch of a proxied request";
  const { method, from, to, callId } = data.message;
  return `${method} ${partiesOf(from.uri.text, to.uri.text, callId)}`;
}

function partiesOf(from: string, to: string, callId: string): string {
  return `from ${bare(from)} to ${bare(to)}, Call-ID ${callId}`;
}

/** The URI of a party, less the password that RFC 3261 §19.1.1 lets it carry. */
function bare(party: string): string {
  return (/<([^<>]*)>[^<>]*$/.exec(party)?.[1] ?? party).replace(/^(sips?:[^:@]*):[^@]*@/i, "$1@");
}
