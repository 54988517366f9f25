// Two SIPp processes, a caller and a callee, whose calls a test steers one by one.

import { Buffer } from "node:buffer";
import { join } from "node:path";
import { eventually } from "../../support/eventually.ts";
import { freePort } from "../../support/free_ports.ts";
import { tempDir } from "../../support/temp_dir.ts";
import { launch, listening } from "../peers/program.ts";
import { calleeScenario, callerScenario, type Cue, type Progress, registerScenario } from "./cued_scenarios.ts";

export type Side = "caller" | "callee";
export const SIDES = ["caller", "callee"] as const;
export const opposite = (side: Side): Side => side === "caller" ? "callee" : "caller";

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Milliseconds after which a step of a call has failed. */
const PATIENCE = 20_000;
const LOOPBACK = "127.0.0.1";

/** Each step resolves once both phones have seen it through. */
export interface Call {
  /** The caller's Call-ID. */
  readonly name: string;
  reinvite(from: Side): Promise<void>;
  hangUp(from: Side): Promise<void>;
}

class Phone implements AsyncDisposable {
  readonly port = freePort();
  /** This phone's Call-ID for each call, by its name. */
  readonly callIds = new Map<string, string>();
  readonly #held = new AsyncDisposableStack();
  readonly #folder = this.#held.use(tempDir()).path;
  readonly #awaited = new Map<string, () => void>();
  #read = 0;

  constructor(private readonly side: Side) {}

  async start(scenario: string): Promise<void> {
    const [xml, log, errors] = ["scenario.xml", "log", "errors"].map((name) => join(this.#folder, name));
    for (const [path, text] of [[xml, scenario], [log, ""], [errors, ""]]) Deno.writeTextFileSync(path, text);
    const process = this.#held.use(launch("sipp", [
      ...["-sf", xml, "-nostdin", "-i", LOOPBACK, "-p", this.port, "-mi", LOOPBACK, "-ci", LOOPBACK],
      ...["-buff_size", 4 << 20, "-default_behaviors", "none", "-timeout", "300s", "-timeout_error"],
      ...["-trace_logs", "-log_file", log, "-trace_err", "-error_file", errors],
    ]));
    await listening(process, "udp", this.port);
    const file = this.#held.use(Deno.openSync(log));
    this.#held.adopt(setInterval(() => this.#follow(file), 10), clearInterval);
  }

  /** Resolves when the phone next logs this of the call. */
  next(progress: Progress, name: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const late = () => reject(new Error(`The ${this.side} of ${name} is not "${progress}".${this.#errorsOf(name)}`));
      const timer = setTimeout(late, PATIENCE);
      this.#awaited.set(`${progress} ${name}`, () => (clearTimeout(timer), resolve()));
    });
  }

  refusals(): string[] {
    return this.#errors().filter((entry) => /SIP\/2\.0 [3-6]\d\d /.test(entry));
  }

  [Symbol.asyncDispose](): Promise<void> {
    for (const release of this.#awaited.values()) release();
    return this.#held.disposeAsync();
  }

  #follow(file: Deno.FsFile): void {
    const bytes = Buffer.alloc(file.statSync().size - this.#read);
    file.seekSync(this.#read, Deno.SeekMode.Start);
    const text = bytes.toString("latin1", 0, file.readSync(bytes) ?? 0);
    this.#read += text.lastIndexOf("\n") + 1;
    for (const line of text.split("\n").slice(0, -1)) {
      const [progress, name, callId] = line.split(" ");
      this.callIds.set(name, callId);
      this.#awaited.get(`${progress} ${name}`)?.();
      this.#awaited.delete(`${progress} ${name}`);
    }
  }

  #errors(): string[] {
    return Deno.readTextFileSync(join(this.#folder, "errors")).split(/(?=\d{4}-\d\d-\d\d\t)/);
  }

  #errorsOf(name: string): string {
    return this.#errors().filter((entry) => entry.includes(`<sip:${name}@`)).slice(0, 1).map((entry) => `\n${entry}`)
      .join("");
  }
}

export class Phones implements AsyncDisposable {
  readonly #held = new AsyncDisposableStack();
  readonly #phones = { caller: this.#held.use(new Phone("caller")), callee: this.#held.use(new Phone("callee")) };
  readonly #socket = this.#held.use(new DisposableStack()).adopt(
    Deno.listenDatagram({ transport: "udp", hostname: LOOPBACK, port: 0 }),
    (socket) => socket.close(),
  );
  #calls = 0;
  #cues = 0;

  private constructor(private readonly proxy: Address) {}

  /** Both phones send everything to `proxy`. */
  static async start(proxy: Address): Promise<Phones> {
    await using failing = new AsyncDisposableStack();
    const phones = failing.use(new Phones(proxy));
    await phones.#phones.caller.start(callerScenario(proxy.host, proxy.port));
    await phones.#phones.callee.start(calleeScenario());
    failing.move();
    return phones;
  }

  /** Registers the callee as `bob`. */
  register(): Promise<void> {
    const contact = `Contact: <sip:bob@${LOOPBACK}:${this.#phones.callee.port}>`;
    return this.#insist(registerScenario([contact, "Supported: path", "Expires: 3600"]));
  }

  /** Waits until a query finds the callee registered. */
  query(): Promise<void> {
    return this.#insist(registerScenario([]));
  }

  /** The failure responses so far. SIPp passes over one and repeats its request, so a step may succeed all the same. */
  refusals(): string[] {
    return SIDES.flatMap((side) => this.#phones[side].refusals());
  }

  /** Calls the callee. */
  async call(): Promise<Call> {
    const name = `call-${++this.#calls}`;
    const step = async (cue: Cue, from: Side, own: Progress, other: Progress) => {
      const seen = [this.#phones[from].next(own, name), this.#phones[opposite(from)].next(other, name)];
      await this.#cue(cue, from, name, "bob");
      const failures = (await Promise.allSettled(seen)).flatMap((each) =>
        "reason" in each ? [each.reason.message] : []
      );
      if (failures.length > 0) throw new Error(`After the ${from}'s ${cue}: ${failures.join("\n")}`);
    };
    await step("DIAL", "caller", "up", "up");
    return {
      name,
      reinvite: (from) => step("OFFER", from, "offered", "answered"),
      hangUp: (from) => step("HANGUP", from, "ended", "ended"),
    };
  }

  /** Calls a service that answers by itself. `ended` resolves when that has hung up. */
  async callService(user: string): Promise<{ name: string; ended: Promise<void> }> {
    const [name, { caller }] = [`call-${++this.#calls}`, this.#phones];
    await Promise.all([caller.next("up", name), this.#cue("DIAL", "caller", name, user)]);
    return { name, ended: caller.next("ended", name) };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#held.disposeAsync();
  }

  /** Plays a scenario until it succeeds, since the proxy may have no node to send it to yet. */
  async #insist(scenario: string): Promise<void> {
    using folder = tempDir();
    const [file, port] = [join(folder.path, "scenario.xml"), freePort()];
    Deno.writeTextFileSync(file, scenario);
    await eventually(async () => {
      await using sipp = launch("sipp", [
        ...[`${this.proxy.host}:${this.proxy.port}`, "-sf", file, "-m", 1, "-nostdin"],
        ...["-i", LOOPBACK, "-p", port, "-mi", LOOPBACK, "-ci", LOOPBACK],
      ]);
      if (await sipp.finished() !== 0) throw new Error(`A REGISTER fails: ${sipp.stderr}`);
    });
  }

  #cue(cue: Cue, side: Side, name: string, user: string): Promise<number> {
    const { port, callIds } = this.#phones[side];
    // SIPp takes a message that is the same as the last for a repeat.
    const lines = [`${cue} sip:${++this.#cues} SIP/2.0`, `Call-ID: ${callIds.get(name) ?? name}`, `CSeq: 0 ${cue}`];
    const text = [...lines, `To: sip:${user}@localhost`, "Content-Length: 0", "", ""].join("\r\n");
    return this.#socket.send(new TextEncoder().encode(text), { transport: "udp", hostname: LOOPBACK, port });
  }
}
