// An imitation of a host like Deno Deploy: one HTTP port, no unstable flag, no FFI, and a folder that does not last.

import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createClient } from "ceratops";
import { freePort } from "./free_ports.ts";
import { ROOT, runCommand, Subprocess } from "./node_process.ts";
import { tempDir } from "./temp_dir.ts";

const PASSWORD = "a password for the tests";

interface InstanceOptions {
  env?: Record<string, string>;
  /** Whether it may start processes. */
  run?: boolean;
}

/** The project's settings, less the list of unstable features. */
function writeConfig(folder: string): string {
  const { imports, compilerOptions } = JSON.parse(readFileSync(join(ROOT, "deno.json"), "utf8"));
  for (const name in imports) imports[name] = new URL(imports[name], pathToFileURL(ROOT)).href;
  copyFileSync(join(ROOT, "deno.lock"), join(folder, "deno.lock"));
  writeFileSync(join(folder, "deno.json"), JSON.stringify({ imports, compilerOptions }));
  return join(folder, "deno.json");
}

export class Instance extends Subprocess {
  readonly url: string;
  readonly client: ReturnType<typeof createClient>;
  readonly #folder: Disposable;

  constructor(databaseUrl: string, { env, run = false }: InstanceOptions = {}) {
    const [folder, port] = [tempDir(), freePort()];
    const permissions = [
      `--allow-net=0.0.0.0:${port},${new URL(databaseUrl).host}`,
      `--allow-write=${folder.path}`,
      ...[
        "--allow-read",
        "--allow-env",
        "--allow-sys",
        "--deny-ffi",
        run ? "--allow-run" : "--deny-run",
        "--no-prompt",
      ],
    ];
    super([], {
      command: [Deno.execPath(), "run", "--config", writeConfig(folder.path), ...permissions, "scripts/serve.ts"],
      env: {
        DATABASE_URL: databaseUrl,
        PORT: `${port}`,
        CERATOPS_ADMIN_PASSWORD: PASSWORD,
        TMPDIR: folder.path,
        ...env,
      },
    });
    this.#folder = folder;
    this.url = `http://127.0.0.1:${port}`;
    this.client = createClient({ url: this.url, password: PASSWORD });
  }

  get sipUrl(): string {
    return `${this.url.replace("http", "ws")}/sip`;
  }

  ready(): Promise<void> {
    return this.printed(/ is ready[^]*\/health\n/);
  }

  /** Runs a console command against it, as an operator elsewhere does. */
  console(...words: string[]) {
    return runCommand(["console", ...words], { env: { CERATOPS_URL: this.url, CERATOPS_ADMIN_PASSWORD: PASSWORD } });
  }

  override async [Symbol.asyncDispose](): Promise<void> {
    await super[Symbol.asyncDispose]();
    this.#folder[Symbol.dispose]();
  }
}
