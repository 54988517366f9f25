import type { AdaptorContext, SharedPort } from "ceratops";
import { messageOf } from "../../../actors/errors.ts";
import type { PathTemplate } from "../path_template.ts";
import { errorReply, hasNoContent, NO_BODY, Refusal, type Reply, tooLarge } from "./arrival.ts";
import type { ConnectionOwner } from "./connection.ts";

const ALARM = "rest.route-unavailable";

/** The entity's routes on a port that it shares with management. It takes the first segment of each path. */
export class Mounts {
  readonly #unmounts = new Map<string, () => void>();
  /** The alarm of each segment that cannot be had. */
  readonly #alarms = new Map<string, string>();
  /** Each answers a request that is under way. */
  readonly #underWay = new Set<(reply: Reply) => void>();

  constructor(
    private readonly owner: ConnectionOwner,
    private readonly port: SharedPort,
    private readonly alarms: AdaptorContext["alarms"],
  ) {}

  /** It counts requests, since the host has the connections. */
  get size(): number {
    return this.#underWay.size;
  }

  /** What is still under way may have taken effect, and nothing else would answer it now. */
  close(): void {
    this.serve([]);
    for (const reply of this.#underWay) reply(errorReply(504, "The node stopped before the request was answered"));
  }

  serve(templates: readonly PathTemplate[]): void {
    const wanted = new Set(templates.map(({ text }) => `/${text.split("/")[1]}`));
    for (const [path, unmount] of this.#unmounts) if (!wanted.has(path) && this.#unmounts.delete(path)) unmount();
    for (const path of wanted) if (!this.#unmounts.has(path)) this.#mount(path);
    for (const [path, alarm] of this.#alarms) {
      if ((!wanted.has(path) || this.#unmounts.has(path)) && this.#alarms.delete(path)) this.alarms.clear(alarm);
    }
  }

  #mount(path: string): void {
    try {
      this.#unmounts.set(path, this.port.mount(path, (request, address) => this.#answer(request, address)));
    } catch (error) {
      const message = messageOf(error);
      this.#alarms.set(path, this.alarms.raise({ type: ALARM, instance: path, level: "major", message }));
    }
  }

  #answer(request: Request, address: string | null): Promise<Response> {
    const { method, url, headers } = request;
    const { promise, resolve, reject } = Promise.withResolvers<Response>();
    const reply = (given: Reply): void => void (this.#underWay.delete(reply) && resolve(responseOf(given)));
    const receive = async (): Promise<void> => {
      if (this.size > this.owner.properties.MaxConnections) throw new Refusal(503, "There are too many requests");
      const body = request.body === null ? NO_BODY : await this.#read(request);
      const target = url.slice(url.indexOf("/", url.indexOf("//") + 2));
      this.owner.receive({ method, target, address, body, header: (name) => headers.get(name), reply });
    };
    this.#underWay.add(reply);
    receive().catch((error: unknown) => {
      if (!(error instanceof Refusal)) return this.#underWay.delete(reply), reject(error);
      const refusal = errorReply(error.status, error.message);
      this.owner.count(refusal);
      reply(refusal);
    });
    return promise;
  }

  async #read(request: Request): Promise<Uint8Array> {
    const { MaxRequestSize, ReadTimeout } = this.owner.properties;
    if (Number(request.headers.get("content-length")) > MaxRequestSize) throw tooLarge(MaxRequestSize);
    const reader = request.body!.getReader();
    let late = false;
    const timer = this.owner.context.createTimer(() => (late = true, void reader.cancel().catch(() => {})));
    const chunks: Uint8Array[] = [];
    let size = 0;
    timer.start(ReadTimeout);
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) {
        if ((size += next.value.length) > MaxRequestSize) throw tooLarge(MaxRequestSize);
        chunks.push(next.value);
      }
    } catch (error) {
      throw error instanceof Refusal ? error : new Refusal(400, "The body was cut short");
    } finally {
      timer.stop();
    }
    if (late) throw new Refusal(408, `The request did not come within ${ReadTimeout} ms`);
    const body = new Uint8Array(size);
    chunks.reduce((at, chunk) => (body.set(chunk, at), at + chunk.length), 0);
    return body;
  }
}

function responseOf({ status, content: { headers, body } }: Reply): Response {
  return new Response(hasNoContent(status) || body === "" ? null : body, {
    status,
    headers: headers as [string, string][],
  });
}
