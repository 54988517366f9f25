// Three kinds of replicated state, each a list of the requests that it has taken: a call on an adaptor's activity, with
// a timer; a root with a name for the whole cluster; and an attribute of a named activity.

import {
  type AdaptorContext,
  defineAdaptor,
  defineAttribute,
  defineEvent,
  defineSbb,
  defineService,
  type EntityRef,
  initial,
  link,
  on,
  TimerFired,
} from "ceratops";
import { id } from "../../../support/stage.ts";

export const TICKS = { period: 700, repetitions: 12 };

export interface Request {
  readonly number: number;
  /** `call:1`, `counter:a` or `box:x`. */
  readonly subject: string;
  readonly verb: "open" | "add" | "close";
  /** A box that a counter attaches to, which merges their sessions. */
  readonly tie?: string;
  /** A box that is looked up first. A counter leaves its reference there, and acquires the one that it finds. */
  readonly visit?: string;
  /** Milliseconds for which the handler awaits. */
  readonly delay?: number;
}

/** What a node lets the outside see. */
export interface Answer {
  readonly subject: string;
  readonly taken: readonly number[];
  readonly ticks?: readonly number[];
  /** The events that a call has fired at itself, less those that it has had. */
  readonly owed?: number;
}

const Open = defineEvent<Request>({ id: id("Open") });
const Step = defineEvent<Request>({ id: id("Step") });
const Count = defineEvent<Request>({ id: id("Count") });
const Drop = defineEvent<Request>({ id: id("Drop") });
const Echo = defineEvent<null>({ id: id("Echo") });
const Visitor = defineAttribute<EntityRef | null>({ name: "visitor", initial: () => null });
const Taken = defineAttribute<number[]>({ name: "taken", initial: () => [] });

/** A request can come twice, as a datagram can. */
const withRequest = (taken: number[], { number }: Request) => taken.includes(number) ? taken : [...taken, number];

/** One node's adaptor and services, and the way in for its requests. */
export function workload(tell: (answer: Answer) => void, sleep: (milliseconds: number) => Promise<void>) {
  let context: AdaptorContext;
  let exchanges = 0;
  const step = (request: Request) => {
    const activity = context.findActivity(request.subject);
    if (activity?.ending === false) context.fire(activity, Step, request);
  };
  const Line = defineAdaptor({
    id: id("Line"),
    create: (given: AdaptorContext) => (context = given, {
      provider: (invocation) => ({
        answer: (answer: Answer) => invocation.onCommit(() => tell(answer)),
        /** As SIP does, it acts before the store, and sends after. */
        answerEarly: (answer: Answer) => invocation.onApply(() => context.outlet()!.send(() => tell(answer))),
      }),
      sessions: {
        covers: ({ data }) => data === "call",
        save: ({ data }) => data,
        restore: (saved) => saved,
      },
      received: (message) => step(message as Request),
      activityUnreferenced: (activity) => context.endActivity(activity),
    }),
  });
  const uses = { line: link(Line, "line") };

  const Call = defineSbb({
    id: id("Call"),
    uses,
    state: () => ({ subject: "", taken: [] as number[], ticks: [] as number[], owed: 0 }),
    on: [
      initial(Open, { by: "activity" }, (sbb, request, activity) => {
        Object.assign(sbb.state, { subject: request.subject, taken: [request.number] });
        activity.setTimer({ after: TICKS.period, ...TICKS, preserveMissed: "all" });
        sbb.uses.line.answer(structuredClone(sbb.state));
      }),
      on(Step, (sbb, request, activity) => {
        sbb.state.taken = withRequest(sbb.state.taken, request);
        sbb.uses.line.answerEarly(structuredClone(sbb.state));
        if (request.verb === "close") return sbb.remove();
        if (request.delay === undefined) return;
        sbb.state.owed++;
        activity.fire(Echo, null);
        return sleep(request.delay);
      }),
      on(Echo, (sbb) => (sbb.state.owed--, sleep(10))),
      on(TimerFired, (sbb, { remaining }) => {
        sbb.state.ticks.push(TICKS.repetitions - remaining);
        sbb.uses.line.answer(structuredClone(sbb.state));
      }),
    ],
  });

  const Counter = defineSbb({
    id: id("Counter"),
    uses,
    state: () => ({ taken: [] as number[] }),
    on: [
      initial(Count, { select: ({ subject }) => ({ name: subject }) }, async (sbb, request, activity) => {
        activity.detach();
        if (sbb.activities().length === 0) sbb.createActivity().attach();
        if (request.tie !== undefined) sbb.lookup(request.tie)?.attach();
        const box = request.visit === undefined ? null : sbb.lookup(request.visit);
        await sbb.acquire(box?.get(Visitor) ?? null);
        box?.set(Visitor, sbb.ref);
        if (request.delay !== undefined) await sleep(request.delay);
        sbb.state.taken = withRequest(sbb.state.taken, request);
        sbb.uses.line.answer({ subject: request.subject, taken: sbb.state.taken });
        if (request.verb === "close") sbb.remove();
      }),
    ],
  });

  const Box = defineSbb({
    id: id("Box"),
    uses,
    on: [
      initial(Drop, { by: "activity" }, (sbb, request, activity) => {
        activity.detach();
        if (request.visit !== undefined) sbb.lookup(request.visit);
        let box = sbb.lookup(request.subject);
        if (box === null) (box = sbb.createActivity()).bind(request.subject);
        box.set(Taken, withRequest(box.get(Taken), request));
        sbb.uses.line.answer({ subject: request.subject, taken: box.get(Taken) });
        if (request.verb === "close") box.end();
        if (request.delay !== undefined) return sleep(request.delay);
      }),
    ],
  });

  function submit(request: Request): void {
    const { subject, verb } = request;
    const kind = subject.split(":")[0];
    if (kind === "call" && verb !== "open") {
      if (context.findActivity(subject) !== null) step(request);
      else context.cluster!.route(subject, request).catch(() => {});
    } else if (context.refusal() === null) {
      const activity = context.startActivity(kind === "call" ? subject : `#${++exchanges}`, kind);
      context.fire(activity, kind === "call" ? Open : kind === "box" ? Drop : Count, request);
    }
  }

  return { Line, services: [Call, Counter, Box].map((root) => defineService({ root, replicated: true })), submit };
}
