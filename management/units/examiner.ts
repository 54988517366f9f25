import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import type * as Examination from "./examination.ts";
import { fault } from "./files.ts";
import { overdue } from "./loading.ts";

type Steps = typeof Examination;

export interface Question {
  readonly step: keyof Steps;
  readonly args: readonly unknown[];
}

export type Answer = { readonly value: unknown } | { readonly failure: string };

/** Milliseconds for a step that runs none of the unit's code. The limits on size keep it far shorter. */
const STEP_DEADLINE = 60_000;

/**
 * Takes units apart and tries them out in another process, one step at a time. A unit that throws, hangs or spins goes
 * with that process, and so does all that it opened. A worker would not do: Deno cannot stop one that spins.
 */
export class Examiner implements AsyncDisposable {
  #child: { readonly process: ChildProcess; readonly ended: Promise<string> } | null = null;

  constructor(private readonly loadDeadline: number) {}

  inspect(...args: Parameters<Steps["inspect"]>): ReturnType<Steps["inspect"]> {
    return this.#ask({ step: "inspect", args }, STEP_DEADLINE, fault("reading it takes too long"));
  }

  unpack(...args: Parameters<Steps["unpack"]>): ReturnType<Steps["unpack"]> {
    return this.#ask({ step: "unpack", args }, STEP_DEADLINE, fault("unpacking it takes too long"));
  }

  rehearse(...args: Parameters<Steps["rehearse"]>): ReturnType<Steps["rehearse"]> {
    return this.#ask({ step: "rehearse", args }, this.loadDeadline, overdue(args[1], this.loadDeadline));
  }

  /** Ends the process. A later step starts another. */
  async [Symbol.asyncDispose](): Promise<void> {
    const child = this.#child;
    this.#child = null;
    child?.process.kill("SIGKILL");
    await child?.ended;
  }

  async #ask<T>(question: Question, deadline: number, late: Error): Promise<T> {
    const { process, ended } = this.#child ??= start();
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    const timer = setTimeout(() => reject(late), deadline);
    process.once("message", (answer: Answer) => {
      if ("failure" in answer) reject(fault(answer.failure));
      else resolve(answer.value as T);
    });
    ended.then((cause) => reject(fault(`the process that tries it out has ended (${cause})`)));
    process.send(question);
    try {
      return await promise;
    } catch (error) {
      await this[Symbol.asyncDispose]();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}

function start(): { process: ChildProcess; ended: Promise<string> } {
  if (Deno.permissions.querySync({ name: "run", command: Deno.execPath() }).state !== "granted") {
    throw fault("a unit is first tried out in a process of its own, and this host lets the node start none");
  }
  const script = fileURLToPath(new URL("./examiner_process.ts", import.meta.url));
  const process = spawn(Deno.execPath(), ["run", "--allow-all", "--quiet", script], {
    stdio: ["ignore", "ignore", "inherit", "ipc"],
    serialization: "advanced",
  });
  const ended = new Promise<string>((resolve) => {
    process.on("error", (error) => resolve(error.message));
    process.on("exit", (status, signal) => resolve(signal ?? `status ${status}`));
  });
  return { process, ended };
}
