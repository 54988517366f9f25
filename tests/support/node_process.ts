import { spawn } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { freePort } from "./free_ports.ts";
import { tempDir } from "./temp_dir.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** Milliseconds after which a wait fails. Only a hang takes this long. */
const PATIENCE = 30_000;

export interface RunOptions {
  env?: Record<string, string>;
  /** What comes before the arguments. By default, the `ceratops` command line, run by this Deno. */
  command?: string[];
}

/** A command in a process group of its own, with its output collected. `await using` kills what is left of it. */
export class Subprocess implements AsyncDisposable {
  readonly pid: number;
  stdout = "";
  stderr = "";
  /** The exit status, or null if a signal killed it. */
  readonly exited: Promise<number | null>;
  #over = false;
  #onChange = new Set<() => void>();

  constructor(args: string[], options: RunOptions = {}) {
    const [program, ...before] = options.command ?? [Deno.execPath(), "run", "-A", "scripts/main.ts"];
    const child = spawn(program, [...before, ...args], {
      cwd: ROOT,
      env: {
        ...Deno.env.toObject(),
        NO_COLOR: "1",
        PORT: "",
        DATABASE_URL: "",
        CERATOPS_ADMIN_PASSWORD: "",
        ...options.env,
      },
      stdio: ["ignore", "pipe", "pipe"],
      detached: true,
    });
    const changed = () => this.#onChange.forEach((listener) => listener());
    this.pid = child.pid!;
    child.stdout.setEncoding("utf8").on("data", (text) => (this.stdout += text, changed()));
    child.stderr.setEncoding("utf8").on("data", (text) => (this.stderr += text, changed()));
    // A group of its own is out of reach of Ctrl-C, so the end of the test process has to end it.
    const orphaned = () => this.signalGroup("SIGKILL");
    addEventListener("unload", orphaned);
    this.exited = new Promise((resolve, reject) => {
      child.on("error", reject).on("close", (code) => {
        removeEventListener("unload", orphaned);
        this.#over = true;
        changed();
        resolve(code);
      });
    });
  }

  /** Resolves once its output matches. It rejects, showing the output, if the process ends first. */
  async printed(pattern: RegExp): Promise<void> {
    const matches = () => pattern.test(this.stdout) || pattern.test(this.stderr);
    await this.#until(() => matches() || this.#over);
    if (!matches()) throw new Error(`The process did not print ${pattern}:\n${this.stdout}${this.stderr}`);
  }

  /** The exit status. It rejects, showing the output, if the process runs on. */
  async finished(): Promise<number | null> {
    await this.#until(() => this.#over);
    if (!this.#over) throw new Error(`The process did not end:\n${this.stdout}${this.stderr}`);
    return this.exited;
  }

  signal(signal: Deno.Signal): void {
    if (!this.#over) Deno.kill(this.pid, signal);
  }

  /** Signals it and its children, as Ctrl-C in a terminal does. */
  signalGroup(signal: Deno.Signal): void {
    try {
      if (!this.#over) process.kill(-this.pid, signal);
    } catch (error) {
      if ((error as { code?: string }).code !== "ESRCH") throw error;
    }
  }

  stop(signal: Deno.Signal = "SIGTERM"): Promise<number | null> {
    this.signal(signal);
    return this.finished();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.signalGroup("SIGKILL");
    await this.exited;
  }

  #until(condition: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const done = () => {
        clearTimeout(timer);
        this.#onChange.delete(check);
        resolve();
      };
      const check = () => condition() && done();
      const timer = setTimeout(done, PATIENCE);
      this.#onChange.add(check);
      check();
    });
  }
}

/** Runs the command line to its end. */
export async function runCommand(args: string[], options?: RunOptions) {
  await using child = new Subprocess(args, options);
  const code = await child.finished();
  return { code, stdout: child.stdout, stderr: child.stderr };
}

export interface NodeProcessOptions extends RunOptions {
  /** By default, a new directory that goes with the process. */
  dataDir?: string;
  port?: number;
  sipPort?: number;
  snmpPort?: number;
  httpPort?: number;
  /** More flags for `start`. */
  args?: string[];
}

/** A real node on free loopback ports. */
export class NodeProcess extends Subprocess {
  readonly dataDir: string;
  readonly port: number;
  /** For both UDP and TCP. */
  readonly sipPort: number;
  readonly snmpPort: number;
  readonly httpPort: number;
  readonly url: string;
  readonly #temporary: Disposable | null;

  constructor(options: NodeProcessOptions = {}) {
    const temporary = options.dataDir === undefined ? tempDir() : null;
    const { dataDir = temporary!.path, port = freePort(), sipPort = freePort(), args = [] } = options;
    const { snmpPort = freePort(), httpPort = freePort() } = options;
    const ports = ["--port", `${port}`, "--sip-port", `${sipPort}`, "--snmp-port", `${snmpPort}`];
    super(["start", "--data-dir", dataDir, ...ports, "--http-port", `${httpPort}`, ...args], options);
    this.#temporary = temporary;
    this.dataDir = dataDir;
    this.port = port;
    this.sipPort = sipPort;
    this.snmpPort = snmpPort;
    this.httpPort = httpPort;
    this.url = `http://127.0.0.1:${port}`;
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    await super[Symbol.asyncDispose]();
    this.#temporary?.[Symbol.dispose]();
  }
}

/** Starts a node, and resolves once it is ready: `await using node = await startNodeProcess();` */
export async function startNodeProcess(options?: NodeProcessOptions): Promise<NodeProcess> {
  const node = new NodeProcess(options);
  try {
    await node.printed(/ is ready\n[^]*deno task call.*\n/);
    return node;
  } catch (error) {
    await node[Symbol.asyncDispose]();
    throw error;
  }
}
