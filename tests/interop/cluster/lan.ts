// Hosts on one bridge, each a network namespace. Make it only in a namespace of the test's own, which gets the bridge.

import assert from "node:assert/strict";
import { runCommand, Subprocess } from "../../support/node_process.ts";
import { findProgram } from "../../support/programs.ts";

/** No interface has it, so what is sent there is lost without a word. */
const NOWHERE = "02:00:00:00:00:01";

export interface Host {
  readonly address: string;
  /** The path of its namespace. */
  readonly namespace: string;
}

/** `commands` are for `ip`. */
async function ip(host: Host | null, ...commands: string[]): Promise<void> {
  for (const words of commands) {
    const command = [...host === null ? [] : ["nsenter", `--net=${host.namespace}`], findProgram("ip")!];
    const { code, stderr } = await runCommand(words.split(" "), { command });
    assert.equal(code, 0, `ip ${words}: ${stderr}`);
  }
}

export class Lan implements AsyncDisposable {
  /** This process's own. */
  readonly address = "192.0.2.1";
  readonly #held = new AsyncDisposableStack();
  readonly #cuts: [Host, Host][] = [];

  static async open(): Promise<Lan> {
    assert.deepEqual(Deno.readTextFileSync("/proc/net/route").trim().split("\n").slice(1), [], "There is a network");
    const lan = new Lan();
    await ip(null, "link set lo up", "link add name lan up type bridge", `address add ${lan.address}/24 dev lan`);
    return lan;
  }

  /** `number` is the last part of its address. */
  async add(number: number): Promise<Host> {
    const holder = new Subprocess(["--net", "sh", "-c", "echo made && exec sleep 300"], { command: ["unshare"] });
    await this.#held.use(holder).printed(/made/);
    const host = { address: `192.0.2.${number}`, namespace: `/proc/${holder.pid}/ns/net` };
    await ip(null, `link add name to${number} up master lan type veth peer name eth0 netns ${holder.pid}`);
    await ip(host, "link set lo up", "link set eth0 up", `address add ${host.address}/24 dev eth0`);
    return host;
  }

  /** Drops all that goes between these hosts and those, both ways. */
  async cut(these: readonly Host[], those: readonly Host[]): Promise<void> {
    const cuts = these.flatMap((one) => those.flatMap((other): [Host, Host][] => [[one, other], [other, one]]));
    this.#cuts.push(...cuts);
    await Promise.all(cuts.map(([from, to]) => ip(from, `neighbour replace ${to.address} lladdr ${NOWHERE} dev eth0`)));
  }

  async heal(): Promise<void> {
    await Promise.all(this.#cuts.splice(0).map(([from, to]) => ip(from, `neighbour delete ${to.address} dev eth0`)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#held.disposeAsync();
  }
}
