import type { AdaptorContext } from "ceratops";
import { messageOf } from "../../../actors/errors.ts";
import { type FailureReason, RestFailure, type RestResponse } from "../api.ts";
import { readBody } from "../content.ts";
import type { RestProperties } from "../properties.ts";
import type { RestUsage } from "../usage.ts";
import type { Outgoing } from "./outgoing.ts";
import type { RawResponse, Transport } from "./transport.ts";

/** What the client needs of an active entity, as it is at each moment. */
export interface ClientSettings {
  readonly properties: RestProperties;
  transport(): Promise<Transport>;
}

/** The requests for one server. Those that wait are in the order of their coming. */
interface Line {
  running: number;
  readonly waiting: Set<() => void>;
}

/** Makes requests, within the limits on connections, queues and time. */
export class Client {
  usage!: RestUsage;
  readonly #lines = new Map<string, Line>();
  readonly #underWay = new Set<AbortController>();

  /** `settings` gives null while the entity is not active. */
  constructor(private readonly context: AdaptorContext, private readonly settings: () => ClientSettings | null) {}

  get size(): number {
    return this.#underWay.size;
  }

  async request(outgoing: Outgoing, cancel?: AbortSignal): Promise<RestResponse> {
    const settings = this.settings();
    if (settings === null) throw failure(outgoing, "stopping", `adaptor entity ${this.context.entity} is not active`);
    const controller = new AbortController();
    cancel?.addEventListener("abort", () => controller.abort(new RestFailure("stopping", "it was cancelled")));
    this.usage.increment("outgoingRequests");
    try {
      const limit = settings.properties.MaxOutgoingRequests;
      if (this.#underWay.size >= limit) throw new RestFailure("overloaded", `${limit} requests are under way`);
      this.#underWay.add(controller);
      return responseOf(outgoing, await this.#exchange(outgoing, settings, controller));
    } catch (error) {
      this.usage.increment("outgoingFailures");
      const cause: unknown = controller.signal.aborted ? controller.signal.reason : error;
      throw failure(outgoing, cause instanceof RestFailure ? cause.reason : "connection", messageOf(cause));
    } finally {
      this.#underWay.delete(controller);
    }
  }

  /** Fails every request. */
  abort(): void {
    const stopped = new RestFailure("stopping", `adaptor entity ${this.context.entity} has stopped`);
    for (const controller of this.#underWay) controller.abort(stopped);
  }

  async #exchange(outgoing: Outgoing, settings: ClientSettings, controller: AbortController): Promise<RawResponse> {
    const { MaxOutgoingConnections, QueueTimeout } = settings.properties;
    const { url: { origin }, timeout } = outgoing;
    const { signal } = controller;
    let overdue = (): RestFailure => new RestFailure("overloaded", `no connection was free within ${QueueTimeout} ms`);
    const timer = this.context.createTimer(() => controller.abort(overdue()));
    const line = this.#lines.get(origin) ?? { running: 0, waiting: new Set() };
    this.#lines.set(origin, line);
    let admitted = false;
    let admit!: () => void;
    try {
      timer.start(QueueTimeout);
      await new Promise<void>((resolve, reject) => {
        line.waiting.add(admit = () => (admitted = true, resolve()));
        signal.addEventListener("abort", () => (line.waiting.delete(admit), reject(signal.reason)));
        advance(line, MaxOutgoingConnections);
      });
      overdue = () => new RestFailure("timeout", `there was no whole response within ${timeout} ms`);
      timer.start(timeout);
      const transport = await (this.settings() ?? settings).transport();
      signal.throwIfAborted();
      return await transport.exchange(outgoing, signal);
    } finally {
      timer.stop();
      if (admitted) line.running--;
      advance(line, (this.settings() ?? settings).properties.MaxOutgoingConnections);
      if (line.running === 0 && this.#lines.get(origin) === line) this.#lines.delete(origin);
    }
  }
}

function advance(line: Line, limit: number): void {
  for (const admit of line.waiting) {
    if (line.running >= limit) return;
    line.waiting.delete(admit);
    line.running++;
    admit();
  }
}

function failure({ description }: Outgoing, reason: FailureReason, cause: string): RestFailure {
  return new RestFailure(reason, `${description} failed: ${cause}`);
}

function responseOf({ operation }: Outgoing, { status, headers, bytes }: RawResponse): RestResponse {
  let subject = "its body ";
  try {
    const response = { status, headers, body: readBody(bytes, headers["content-type"] ?? null) };
    subject = "";
    operation["~wire"].checkResponse?.(response);
    return response;
  } catch (error) {
    throw new RestFailure("invalid-response", `it got status ${status}, but ${subject}${messageOf(error)}`);
  }
}
