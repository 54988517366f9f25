import { defineSbb, defineService, initial, on, type ServiceDefinition } from "ceratops";
import { type ReceivedRequest, Sip } from "ceratops/sip";
import { id } from "./id.ts";
import { abandonRecord, noteProxiedEnd, noteProxiedOutcome, proxyingUses } from "./records/proxied.ts";
import { closeRecord, noRecord, openRecord } from "./records/recording.ts";
import { hunt, huntOn, newHunt } from "./routing/hunt.ts";
import { faultOf, route, routingUses, validate } from "./routing/targets.ts";

/** The adaptor sends these along their route when no service takes them, which saves two entities in every call. */
function passesByItself(request: ReceivedRequest): boolean {
  return request.followsRoute && (request.method === "ACK" || request.method === "BYE") && faultOf(request) === null &&
    request.message.header("Proxy-Require") === null;
}

const ProxySbb = defineSbb({
  id: id("Proxy"),
  uses: { ...routingUses, ...proxyingUses },
  state: () => ({ hunt: newHunt(), record: noRecord() }),
  on: [
    initial(Sip.requests, {
      by: "activity",
      // A request for the node itself, such as a REGISTER or a ping, is nothing to pass on.
      select: (request) => (!request.local || request.target.user !== "") && !passesByItself(request),
    }, (sbb, request) => {
      if (!request.followsRoute) {
        return route(sbb, request, (targets) => {
          if (targets !== null) hunt(sbb.state.hunt, request, targets);
          openRecord(sbb, request);
        });
      }
      if (validate(request)) {
        sbb.state.hunt.over = true;
        request.forward();
      }
      openRecord(sbb, request);
    }),
    on(Sip.Response, (sbb, response) => huntOn(sbb.state.hunt, sbb, response)),
    on(Sip.Outcome, (sbb, { status }) => noteProxiedOutcome(sbb, status)),
    on(Sip.ProxiedCallEnded, (sbb, end) => noteProxiedEnd(sbb, end)),
  ],
  onDeadline: (sbb) => abandonRecord(sbb),
  onRemove: (sbb) => closeRecord(sbb),
});

/** The stateful, record-routing proxy of RFC 3261 §16. It has the lowest priority, so it takes what the others leave. */
export const Proxy: ServiceDefinition = defineService({ root: ProxySbb, priority: -30 });
