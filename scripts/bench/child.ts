import { spawn } from "node:child_process";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { CeratopsError } from "../../actors/errors.ts";

/** Characters that are kept from the end of each stream. */
const KEPT = 4000;

/** Whom a program runs as, if not as the caller. */
export interface User {
  readonly uid: number;
  readonly gid: number;
}

/** A program in a process group of its own, so that it can be ended with all that it has forked. */
export class Child {
  readonly pid: number;
  stdout = "";
  stderr = "";
  /** The exit status, or null if a signal ended it or it could not start. */
  readonly exited: Promise<number | null>;
  running = true;

  constructor(
    readonly name: string,
    [program, ...args]: readonly string[],
    cwd: string,
    env: Record<string, string> = {},
    user?: User,
  ) {
    const child = spawn(program, args, {
      cwd,
      // A node reads PORT and DATABASE_URL, and must not take them from the shell that runs the benchmark.
      env: { ...Deno.env.toObject(), NO_COLOR: "1", PORT: "", DATABASE_URL: "", ...env },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
      ...user,
    });
    this.pid = child.pid!;
    child.stdout.setEncoding("utf8").on("data", (text: string) => this.stdout = (this.stdout + text).slice(-KEPT));
    child.stderr.setEncoding("utf8").on("data", (text: string) => this.stderr = (this.stderr + text).slice(-KEPT));
    // What it has forked would keep the pipes open, and the ports.
    child.on("exit", () => this.signal("SIGKILL"));
    this.exited = new Promise<number | null>((resolve) => {
      child.on("close", resolve).on("error", ({ message }) => {
        this.stderr += message;
        resolve(null);
      });
    }).finally(() => this.running = false);
  }

  /** An error that quotes the last thing that the program said. */
  failure(what: string): CeratopsError {
    const said = (this.stderr.trim() || this.stdout.trim()).split("\n").slice(-3).map((line) => line.trim()).join(" ");
    return new CeratopsError("conflict", `${this.name} ${what}${said === "" ? "" : `. It said: ${said}`}`);
  }

  /** Whether it ends within this many seconds. */
  async endsWithin(seconds: number): Promise<boolean> {
    const abort = new AbortController();
    await Promise.race([this.exited, sleep(seconds * 1000, null, { signal: abort.signal })]);
    abort.abort();
    return !this.running;
  }

  /** Its output, once it has succeeded within this many seconds. */
  async output(seconds: number): Promise<string> {
    if (!await this.endsWithin(seconds)) throw this.failure(`did not end within ${seconds} s`);
    if (await this.exited !== 0) throw this.failure("failed");
    return this.stdout;
  }

  /** Asks every few milliseconds until `isReady` says yes. */
  async ready(isReady: () => boolean | Promise<boolean>, seconds = 60): Promise<void> {
    const deadline = performance.now() + seconds * 1000;
    while (!await isReady()) {
      if (!this.running) throw this.failure("ended before it was ready");
      if (performance.now() > deadline) throw this.failure(`was not ready within ${seconds} s`);
      await sleep(5);
    }
  }

  signal(signal: Deno.Signal): void {
    try {
      if (this.running && this.pid !== undefined) process.kill(-this.pid, signal);
    } catch (error) {
      if ((error as { code?: string }).code !== "ESRCH") throw error;
    }
  }

  /** Asks it to end, and kills it if it does not. */
  async stop(): Promise<void> {
    this.signal("SIGTERM");
    if (!await this.endsWithin(5)) this.signal("SIGKILL");
    await this.exited;
  }
}
