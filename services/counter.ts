import {
  type ActivityContext,
  ActivityEnded,
  type ActivityRef,
  CeratopsError,
  defineSbb,
  defineService,
  field,
  initial,
  link,
  on,
  type ServiceDefinition,
  setting,
} from "ceratops";
import { Rest, route } from "ceratops/rest";
import { id } from "./id.ts";

const LONGEST_NAME = 256;
/** Places that a new counter tries. With half of them taken, one name in 65,536 finds none. */
const TRIES = 16;
/** Milliseconds between two moves of a counter's expiry, which would cost more than the counting. */
const RENEWAL = 1000;

const Count = route("POST", "/counters/{name}");

/** FNV-1a. A handler that is run again must try the same places. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash >>> 0;
}

/** A name of an activity is unique in the cluster, so a fixed set of names bounds the counters with no count to share. */
function takePlace(home: ActivityContext, name: string, places: number): boolean {
  for (let tries = 0; tries < Math.min(TRIES, places); tries++) {
    try {
      home.bind(`Counter/${(places <= TRIES ? tries : hashOf(`${tries}/${name}`)) % places}`);
      return true;
    } catch (error) {
      if (!(error instanceof CeratopsError && error.code === "conflict")) throw error;
    }
  }
  return false;
}

const CounterSbb = defineSbb({
  id: id("Counter"),
  uses: {
    http: link(Rest, "http"),
    MaxCounters: setting(field.integer({ default: 100_000, min: 1, description: "The most counters at one time" })),
    IdleTimeout: setting(field.integer({
      default: 86_400,
      min: 1,
      max: 31_536_000,
      description: "Seconds with no request after which a counter is forgotten",
    })),
  },
  state: () => ({ value: 0, renewAt: 0, home: null as ActivityRef | null }),
  on: [
    initial(Count, { select: ({ params }) => ({ name: params.name }) }, (sbb, request, activity) => {
      const { state } = sbb;
      const { name } = request.params;
      // An attachment to a request would keep the counter from moving to another node.
      activity.detach();
      if (request.answered) return;
      if (name.length > LONGEST_NAME) {
        const error = `params.name is longer than ${LONGEST_NAME} characters`;
        return request.respond(400, { error, field: "params.name" });
      }
      if (sbb.now() >= state.renewAt) {
        const home = sbb.resolve(state.home) ?? sbb.createActivity();
        if (!home.isAttached() && !takePlace(home, name, sbb.uses.MaxCounters)) {
          return request.respond(503, { error: "There is no room for another counter" });
        }
        home.attach();
        home.endAfter(sbb.uses.IdleTimeout * 1000 + RENEWAL);
        state.home = home.ref;
        state.renewAt = sbb.now() + RENEWAL;
      }
      const service = sbb.serviceActivity();
      if (service?.isAttached() === false) service.attach();
      request.respond(200, { value: ++state.value });
    }),
    // It has been idle for too long, or the service is deactivated and must not wait for that.
    on(ActivityEnded, (sbb) => {
      sbb.resolve(sbb.state.home)?.end();
      sbb.remove();
    }),
  ],
});

/** Answers `POST /counters/{name}` with `{"value": n}`, from one entity for each name. */
export const Counter: ServiceDefinition = defineService({ root: CounterSbb, replicated: true });
