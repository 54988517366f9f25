// A replicated call that counts its steps, over UDP on the loopback port in LINE_PORT.

import { type AdaptorContext, defineAdaptor, defineEvent, defineSbb, defineService, initial, link, on } from "ceratops";

interface Request {
  verb: "open" | "step";
  call: string;
  replyTo: number;
}

const id = (name: string) => ({ name, vendor: "Example", version: "1.0" });
const hostname = "127.0.0.1";
const port = Number(Deno.env.get("LINE_PORT"));
const Open = defineEvent<Request>({ id: id("Open") });
const Step = defineEvent<Request>({ id: id("Step") });

export const Line = defineAdaptor({
  id: id("Line"),
  events: [Open, Step],
  create(context: AdaptorContext) {
    let socket: Deno.DatagramConn;
    const reply = ({ call, replyTo }: Request, outcome: number | string) =>
      void socket.send(new TextEncoder().encode(JSON.stringify({ call, outcome, port })), {
        transport: "udp",
        hostname,
        port: replyTo,
      }).catch(() => {});
    const step = (request: Request) => context.fire(context.findActivity(request.call)!, Step, request);
    const take = (request: Request) => {
      if (request.verb === "open") {
        if (context.refusal() !== null) reply(request, "refused");
        else context.fire(context.startActivity(request.call, null), Open, request);
      } else if (context.findActivity(request.call) !== null) step(request);
      else {
        context.cluster!.route(request.call, request)
          .then((found) => found || reply(request, "unknown"), () => reply(request, "failed"));
      }
    };
    return {
      activate() {
        socket = Deno.listenDatagram({ transport: "udp", hostname, port });
        void (async () => {
          for await (const [bytes] of socket) take(JSON.parse(new TextDecoder().decode(bytes)));
        })();
      },
      deactivate: () => socket.close(),
      provider: (invocation) => ({
        answer: (request: Request, steps: number) => invocation.onCommit(() => reply(request, steps)),
      }),
      sessions: { covers: () => true, save: () => null, restore: () => null },
      received: (request) => void step(request as Request),
    };
  },
});

export const Caller = defineService({
  replicated: true,
  root: defineSbb({
    id: id("Caller"),
    uses: { line: link(Line, "line") },
    state: () => ({ steps: 0 }),
    on: [
      initial(Open, { by: "activity" }, (sbb, request) => sbb.uses.line.answer(request, 0)),
      on(Step, (sbb, request) => sbb.uses.line.answer(request, ++sbb.state.steps)),
    ],
  }),
});
