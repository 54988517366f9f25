import { spawn } from "node:child_process";
import process from "node:process";
import type { Tracer } from "../../../actors/definitions/reporting.ts";
import { errorOf, messageOf } from "../../../actors/errors.ts";
import type { ArchiveCommand } from "../config/archive_command.ts";
import type { Reports } from "../reports.ts";
import type { Claim } from "./claim.ts";

/** Files beyond this many wait on disk alone, for the next recovery. */
const MOST_QUEUED = 100_000;
/** Characters that are kept from the end of a command's standard error. */
const KEPT = 1000;
/** Milliseconds for the last of that to arrive. What the command has forked may keep the pipe open for good. */
const LAST_WORDS = 100;
const NODE_SECRETS = /^(CERATOPS_|DATABASE_URL$)/;

/** The sizes of the queue that raise and clear its alarm. */
export interface QueueLimits {
  raise: number;
  clear: number;
}

/** Resolves with null if the command succeeds, and otherwise with what went wrong. */
function run({ program, args }: ArchiveCommand, path: string, signal: AbortSignal): Promise<string | null> {
  return new Promise<string | null>((resolve) => {
    // A group of its own keeps Ctrl-C from it, and lets it be ended with all that it has forked.
    const child = spawn(program, args.map((pieces) => pieces.join(path)), {
      env: Object.fromEntries(Object.entries(Deno.env.toObject()).filter(([name]) => !NODE_SECRETS.test(name))),
      stdio: ["ignore", "ignore", "pipe"],
      detached: true,
    });
    let said = "";
    let patience: ReturnType<typeof setTimeout> | undefined;
    const abandon = (): void => {
      try {
        process.kill(-child.pid!, "SIGTERM");
      } catch {
        // It has just ended.
      }
      child.unref();
      end("was stopped");
    };
    const end = (fault: string | null): void => {
      clearTimeout(patience);
      signal.removeEventListener("abort", abandon);
      child.stderr?.destroy();
      resolve(fault === null || said.trim() === "" ? fault : `${fault}. It said: ${said.trim()}`);
    };
    const judge = (code: number | null, killer: string | null): void =>
      end(code === 0 ? null : code === null ? `was ended by ${killer}` : `exited with status ${code}`);
    signal.addEventListener("abort", abandon);
    child.on("error", (error) => end(`could not start: ${error.message}`));
    child.on("exit", (code, killer) => patience = setTimeout(judge, LAST_WORDS, code, killer));
    child.on("close", judge);
    child.stderr?.setEncoding("utf8").on("data", (text: string) => said = (said + text).slice(-KEPT));
  }).catch((error) => `could not start: ${messageOf(error)}`);
}

/** Runs the archive command on one stream's completed files, one at a time and in order. */
export class Archiver {
  readonly #queue: { claim: Claim; command: ArchiveCommand }[] = [];
  readonly #abandoned = new AbortController();
  #working: Promise<void> = Promise.resolve();
  #failing = false;

  constructor(
    /** The stream's name and a number, for the instances of alarms. */
    private readonly about: string,
    private readonly limits: Readonly<QueueLimits>,
    private readonly reports: Reports,
    private readonly trace: Tracer,
    /** Is told of the first success after a failure. */
    private readonly onMended: () => void,
  ) {}

  /** With the file that the command has now. */
  get size(): number {
    return this.#queue.length;
  }

  add(claim: Claim, command: ArchiveCommand): void {
    if (this.#abandoned.signal.aborted || this.size >= MOST_QUEUED) return claim.leave();
    if (this.#queue.push({ claim, command }) === 1) this.#working = this.#work();
    if (this.size <= this.limits.raise) return;
    const message = `${this.size} files wait for the archive command ${command.program}, which does not keep up`;
    this.reports.raise("archiveQueue", this.about, message);
  }

  /** Resolves once the queue is empty. */
  drained(): Promise<void> {
    return this.#working;
  }

  /** Ends the command that runs, and leaves the queue to a later recovery. */
  abandon(): void {
    if (this.size > 0) this.trace.warning("{} files will be archived when the entity is next active", this.size);
    this.#abandoned.abort();
  }

  async #work(): Promise<void> {
    while (this.size > 0) {
      const [{ claim, command }] = this.#queue;
      try {
        if (this.#abandoned.signal.aborted) claim.leave();
        else await this.#archive(claim, command);
      } catch (error) {
        const message = `Archiving ${claim.path} met an unexpected error: ${messageOf(error)}`;
        this.trace.severe("{}", message, errorOf(error));
        this.reports.raise("archiverFault", this.about, message);
      }
      this.#queue.shift();
      if (this.size < this.limits.clear) this.reports.clear("archiveQueue", this.about);
    }
  }

  async #archive(claim: Claim, command: ArchiveCommand): Promise<void> {
    const fault = await run(command, claim.path, this.#abandoned.signal);
    if (fault === null) {
      this.reports.clear("archiveFailure", this.about);
      await claim.release();
      if (this.#failing) this.onMended();
      this.#failing = false;
      return;
    }
    claim.leave();
    if (this.#abandoned.signal.aborted) return;
    this.#failing = true;
    const message = `Cannot archive ${claim.path}: ${command.program} ${fault}`;
    this.trace.warning("{}", message);
    this.reports.raise("archiveFailure", this.about, message);
  }
}
