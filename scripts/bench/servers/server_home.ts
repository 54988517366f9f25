import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { CeratopsError } from "../../../actors/errors.ts";
import { Child, type User } from "../child.ts";

/**
 * Each line of its input is the id of the running server, or empty when none runs. The input ends when the home is
 * disposed of, and also when its owner is killed, which no handler in the owner could answer.
 */
const JANITOR = `
  while read -r line; do server=$line; done
  if [ -n "$server" ]; then
    kill -s "$2" "$server"
    kill -s CONT "$server"
    waits=0
    while kill -0 "$server"; do
      [ $((waits += 1)) -gt 250 ] && kill -s KILL "$server" && break
      sleep 0.02
    done
  fi
  rm -rf "$1"
`;

/** A server's scratch folder and its process. Neither outlives the process that made them, however that ends. */
export class ServerHome implements AsyncDisposable {
  readonly path: string;
  readonly #janitor: ChildProcess;
  readonly #cleared: Promise<unknown>;
  #server: Child | null = null;

  /** `lastSignal` ends the server at once, with all that it holds. */
  constructor(private readonly name: string, lastSignal: "QUIT" | "KILL") {
    this.path = Deno.makeTempDirSync({ prefix: `ceratops-${name.toLowerCase()}-` });
    this.#janitor = spawn("/bin/sh", ["-c", JANITOR, "janitor", this.path, lastSignal], {
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
    });
    this.#cleared = once(this.#janitor, "exit");
  }

  /** The server's process, while it runs. */
  get server(): Child | null {
    return this.#server?.running ? this.#server : null;
  }

  run(command: readonly string[], env: Record<string, string> = {}, user?: User): Child {
    if (this.#input.writableEnded) throw new CeratopsError("conflict", `Cannot start ${this.name}: it is disposed of`);
    if (this.server !== null) throw new CeratopsError("conflict", `Cannot start ${this.name}: it is running`);
    const server = this.#server = new Child(this.name, command, this.path, env, user);
    this.#input.write(`${server.pid ?? ""}\n`);
    void server.exited.then(() => this.#input.writableEnded || this.#input.write("\n"));
    return server;
  }

  /** Signals the server, if it runs, and waits for its end. */
  async stop(signal: Deno.Signal): Promise<void> {
    const { server } = this;
    if (server === null) return;
    server.signal(signal);
    if (!await server.endsWithin(60)) throw server.failure(`did not end within a minute of ${signal}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#input.end();
    await Promise.all([this.#cleared, this.#server?.exited]);
  }

  get #input() {
    return this.#janitor.stdin!;
  }
}
