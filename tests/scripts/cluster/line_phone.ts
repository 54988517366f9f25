import assert from "node:assert/strict";
import type { Client } from "../../../management/client/client.ts";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";

const hostname = "127.0.0.1";

/** The other end of the unit `line.ts`. */
export class LinePhone implements Disposable {
  readonly #socket = Deno.listenDatagram({ transport: "udp", hostname, port: 0 });
  readonly #ports = new Map<number, number>();
  /** The answers that have not been taken. */
  readonly answers: { call: string; outcome: number | string; port: number }[] = [];

  constructor() {
    void (async () => {
      for await (const [bytes] of this.#socket) this.answers.push(JSON.parse(new TextDecoder().decode(bytes)));
    })();
  }

  /** The options that give a node its port. */
  of(node: number) {
    if (!this.#ports.has(node)) this.#ports.set(node, freePort());
    return { env: { LINE_PORT: `${this.#ports.get(node)}` } };
  }

  async install(client: Client) {
    const code = Deno.readTextFileSync(new URL("./units/line.ts", import.meta.url));
    await client.installUnit({ url: "line.ts", fileName: "line.ts" }, code);
    await client.createAdaptorEntity({ adaptor: "Line", entity: "line" });
    await client.bindLink({ entity: "line", link: "line" });
    await client.activateAdaptorEntity({ entity: "line" });
    await client.switchServices({ activate: ["Caller"] });
  }

  async send(node: number, verb: "open" | "step", call: string) {
    const request = JSON.stringify({ verb, call, replyTo: (this.#socket.addr as Deno.NetAddr).port });
    await this.#socket.send(new TextEncoder().encode(request), {
      transport: "udp",
      hostname,
      port: this.#ports.get(node)!,
    });
  }

  /** Sends once. It gives the outcome, and the node that answered. */
  async ask(node: number, verb: "open" | "step", call: string) {
    await this.send(node, verb, call);
    await eventually(() => assert.ok(this.answers.length > 0, `No answer to ${verb} ${call}`));
    const { outcome, port } = this.answers.shift()!;
    return [outcome, [...this.#ports].find(([, each]) => each === port)![0]];
  }

  [Symbol.dispose]() {
    this.#socket.close();
  }
}
