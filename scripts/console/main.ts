import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { NODE_DEFAULTS } from "../../management/node_options.ts";
import { readConsoleToken } from "../../management/security/console_token.ts";
import { returnToCaller } from "../caller_folder.ts";
import { askOnce, clientOf } from "./caller.ts";
import { complete } from "./completion.ts";
import { Connection } from "./connection.ts";
import { CONSOLE_HELP, readConsoleFlags } from "./console_flags.ts";
import { History } from "./history.ts";
import { pathOf, withFile } from "./local_files.ts";
import { standardOutput } from "./output.ts";
import { readScript, runScript } from "./script.ts";
import { Session } from "./session.ts";
import { runShell } from "./shell.ts";
import { Terminal } from "./terminal.ts";
import { shellWords } from "./words.ts";

/** Runs one command, a script, or the prompt. */
export async function main(args: string[]): Promise<number> {
  const output = standardOutput();
  // The default data directory is where `start` makes it.
  const defaultDataDir = resolve(NODE_DEFAULTS.dataDir);
  returnToCaller();
  const options = readConsoleFlags(args, (name) => Deno.env.get(name), readConsoleToken, defaultDataDir);
  if (options === null) {
    await output.write(`${CONSOLE_HELP}\n`);
    return 0;
  }
  const { command, file, json } = options;
  const history = new History(Deno.env.get("CERATOPS_HISTORY") || join(homedir(), ".ceratops_history"));
  const onTerminal = Deno.stdin.isTerminal();
  const client = await clientOf(options);

  if (onTerminal && command.length === 0 && file === undefined) {
    const connection: Connection = new Connection(client, (prompt) => terminal.readSecret(prompt));
    using terminal = new Terminal({ history: history.read(), complete: (line) => complete(connection, line) });
    await runShell(new Session(connection, output, history, json), terminal, new URL(options.url).hostname);
    return 0;
  }
  const session = new Session(new Connection(client, onTerminal ? askOnce : null), output, history, json);
  if (command.length > 0) {
    const status = await session.run(shellWords(command)).then(() => 0, (error) => (session.report(error), 1));
    if (status === 0 && command[0].toLowerCase() === "setactivenamespace") {
      output.remark("That lasts only for a script or a prompt. For one command, give -n <namespace> before it\n");
    }
    return status;
  }
  const name = file === undefined || file === "-" ? null : file;
  const text = name === null
    ? await readScript(Deno.stdin.readable, "standard input")
    : await withFile(`Cannot read ${name}`, async () => readScript((await Deno.open(pathOf(name))).readable, name));
  return await runScript(session, text, name ?? "Standard input") ? 0 : 1;
}
