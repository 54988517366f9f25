// A runtime on a virtual clock, with a REST entity on a real loopback port.

import { Buffer } from "node:buffer";
import { defineSbb, defineService, link } from "ceratops";
import { Rest, RestAdaptor } from "ceratops/rest";
import type { Sbb } from "../../../actors/definitions/context.ts";
import type { Handler } from "../../../actors/definitions/handler.ts";
import type { RestProvider } from "../../../adaptors/rest/api.ts";
import type { RestProperties } from "../../../adaptors/rest/properties.ts";
import { TestBed } from "../../../facilities/testing/test_runtime.ts";
import { eventually } from "../../support/eventually.ts";

export const id = (name: string) => ({ name, vendor: "Test", version: "1.0" });

type State = { request: string };
type Uses = { readonly http: RestProvider };
export type TestSbb = Sbb<State, Uses>;

export function service(name: string, on: Handler<State, Uses>[], priority = 0) {
  const root = defineSbb({ id: id(name), uses: { http: link(Rest, "http") }, state: () => ({ request: "" }), on });
  return defineService({ root, priority });
}

export async function restBed(properties: Partial<RestProperties> = {}, options?: Parameters<typeof TestBed.start>[0]) {
  const bed = await TestBed.start(options);
  await bed.addAdaptor("http", RestAdaptor, { ListenPort: 0, ...properties });
  const entity = bed.platform.runtime.adaptors.get("http");
  const status = () => entity.host.adaptor.status!() as { url: string; routes: string[]; outgoingUnderWay: number };
  return Object.assign(bed, {
    entity,
    status,
    /** The status and the body. */
    async ask(method: string, path: string, init: RequestInit = {}) {
      const response = await fetch(status().url + path, { method, ...init });
      const text = await response.text();
      const isJson = text !== "" && response.headers.get("content-type") === "application/json";
      return [response.status, isJson ? JSON.parse(text) : text];
    },
    /** Resolves once the entity has this many activities. */
    holds: (count: number) =>
      eventually(() => {
        if (entity.host.activities.size !== count) throw new Error(`It has ${entity.host.activities.size} activities`);
      }),
    connect: () => RawClient.open(status().url),
    counted: () => bed.platform.usage.of({ kind: "adaptor", entity: "http" }).read(),
  });
}

export const json = (body: unknown) => ({
  body: JSON.stringify(body),
  headers: { "content-type": "application/json" },
});

/** A client that sends just the bytes that it is given. */
export class RawClient implements Disposable {
  text = "";
  /** All that came, once the server has closed. */
  readonly ended: Promise<string>;

  private constructor(private readonly socket: Deno.TcpConn) {
    this.ended = (async () => {
      const buffer = Buffer.alloc(65_536);
      for (let count; (count = await socket.read(buffer).catch(() => null)) !== null;) {
        this.text += buffer.toString("latin1", 0, count);
      }
      return this.text;
    })();
  }

  static async open(url: string) {
    return new RawClient(await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(url).port) }));
  }

  async write(text: string) {
    for (let bytes = Buffer.from(text, "latin1"); bytes.length > 0;) {
      bytes = bytes.subarray(await this.socket.write(bytes));
    }
  }

  got(pattern: RegExp) {
    return eventually(() => {
      if (!pattern.test(this.text)) throw new Error(`${pattern} is not in ${JSON.stringify(this.text)}`);
    });
  }

  [Symbol.dispose]() {
    this.socket.close();
  }
}
