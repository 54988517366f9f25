import { CeratopsError } from "../actors/errors.ts";
import { printable, stackLines } from "../facilities/tracing/trace_line.ts";

interface Command {
  readonly summary: string;
  /** A command is loaded only when it is run, so that none slows the start of another. */
  load(): Promise<{ main(args: string[]): Promise<number> }>;
}

const COMMANDS: Readonly<Record<string, Command>> = {
  start: { summary: "Run a node", load: () => import("./start/main.ts") },
  serve: { summary: "Run a node on a host that gives it one HTTP port", load: () => import("./serve/main.ts") },
  console: { summary: "Manage a node", load: () => import("./console/main.ts") },
  stats: { summary: "List and monitor a node's statistics", load: () => import("./stats/main.ts") },
  cdr: { summary: "List and process binary CDR files", load: () => import("./cdr/main.ts") },
  call: { summary: "Place a call through a node, or many", load: () => import("./call/main.ts") },
  openapi: { summary: "Write the types of an OpenAPI document", load: () => import("./openapi/main.ts") },
  bench: { summary: "Run the benchmarks", load: () => import("./bench/main.ts") },
};

function usage(): string {
  return [
    "Usage: ceratops <command> [flags], or in a clone, deno task <command> [flags]",
    "",
    ...Object.entries(COMMANDS).map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`),
    "",
    "Each command takes --help.",
  ].join("\n");
}

/** Returns the exit status. A command refuses by throwing a `CeratopsError`, which is printed as one line. */
export async function main([name = "--help", ...args]: string[]): Promise<number> {
  try {
    if (["--help", "-h", "help"].includes(name)) {
      console.log(usage());
      return 0;
    }
    if (!Object.hasOwn(COMMANDS, name)) {
      const known = Object.keys(COMMANDS).join(", ");
      throw new CeratopsError("not-found", `There is no command ${JSON.stringify(name)}. The commands are: ${known}`);
    }
    // `deno task start -- --port 1` is a habit from npm, and Deno passes the dashes on.
    return await (await COMMANDS[name].load()).main(args[0] === "--" ? args.slice(1) : args);
  } catch (error) {
    if (error instanceof CeratopsError) console.error("%s", printable(error.message));
    else console.error("%s", error instanceof Error ? stackLines(error).join("\n").trimStart() : error);
    return 1;
  }
}

// A timer or a socket that a service left open must not keep the process alive.
if (import.meta.main) Deno.exit(await main(Deno.args));
