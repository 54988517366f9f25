import { join } from "node:path";
import { CeratopsError } from "../../actors/errors.ts";
import { Child } from "./child.ts";
import { freePort } from "./free_ports.ts";

export { LOOPBACK } from "./free_ports.ts";

/** A scratch folder, and the programs that a suite runs. Disposing of it kills them and removes the folder. */
export class Workspace implements AsyncDisposable {
  readonly #folder = Deno.makeTempDirSync({ prefix: "ceratops-bench-" });
  readonly #children: Child[] = [];
  #paths = 0;
  #disposed: Promise<void> | null = null;

  /** A path in the folder that has not been given before. */
  path(name: string): string {
    return join(this.#folder, `${++this.#paths}-${name}`);
  }

  /** A loopback port that is free for TCP and UDP, and has not been given before. */
  port(): number {
    return freePort();
  }

  /** `name` is what errors call it. */
  spawn(name: string, command: readonly string[], cwd: string = this.#folder, env: Record<string, string> = {}): Child {
    if (this.#disposed !== null) throw new CeratopsError("conflict", `${name} was not started, since the run is over`);
    const child = new Child(name, command, cwd, env);
    this.#children.push(child);
    return child;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= this.#clear();
  }

  async #clear(): Promise<void> {
    for (const child of this.#children) child.signal("SIGKILL");
    await Promise.all(this.#children.map(({ exited }) => exited));
    Deno.removeSync(this.#folder, { recursive: true });
  }
}
