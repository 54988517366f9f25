import { basename } from "node:path";
import { CeratopsError } from "../../actors/errors.ts";
import { printable, stackLines } from "../../facilities/tracing/trace_line.ts";
import { ApiError } from "../../management/api/api_error.ts";
import type { Download, Partiality } from "../../management/api/operation.ts";
import { getSlee } from "../../management/operations/slee.ts";
import { asFlag, type Invocation, readInvocation } from "./command_input.ts";
import { commandNamed, flagKey, type RemoteCommand } from "./commands.ts";
import type { Connection } from "./connection.ts";
import { jsonLines, linesOf, shownByDefault, unansweredLine } from "./display.ts";
import { helpOn, usageOf } from "./help.ts";
import type { History } from "./history.ts";
import type { Output } from "./output.ts";
import { printDownload, saveDownload, targetOf, uploadFile } from "./transfer.ts";
import type { Word } from "./words.ts";

/** Items in each page of a list that is read whole. A node builds a page on its signalling thread. */
const PAGE_SIZE = 1000;

interface Page {
  readonly items: readonly unknown[];
  readonly next: string | null;
}

/** Runs commands, whether they come from arguments, a script or the prompt. */
export class Session {
  /** Whether `exit` has been run. */
  ended = false;

  constructor(
    readonly connection: Connection,
    readonly output: Output,
    readonly history: History,
    private readonly json: boolean,
  ) {}

  /** Runs one command and prints its result. It rejects if the command fails. */
  async run([first, ...words]: readonly Word[], signal?: AbortSignal): Promise<void> {
    const command = commandNamed(first.text);
    const texts = words.map(({ text }) => text);
    const keys = words.slice(0, texts.includes("--") ? texts.indexOf("--") : undefined)
      .map((word) => flagKey(asFlag(word)?.name ?? ""));
    if (keys.includes("help") || keys.includes("?")) return await this.#print(linesOf(helpOn([command.name])));
    if (command.kind === "remote") return await this.#call(command, readInvocation(command, words), signal);

    const rest = texts.filter((_, index) => keys[index] !== "json");
    const tell = (text: string): Promise<void> =>
      this.#print(this.json || keys.includes("json") ? jsonLines(text) : linesOf(text));
    if (command.kind === "local") return await tell(await command.run(rest));
    if (command.name === "help") return await this.#print(linesOf(helpOn(rest)));
    if (rest.length > (command.name === "setactivenamespace" ? 1 : 0)) {
      throw new CeratopsError(
        "invalid",
        `Cannot run ${command.name}: there are too many arguments. Usage: ${usageOf(command)}`,
      );
    }
    if (command.name === "history") {
      return await tell(
        this.history.read().map((line, index) => `${String(index + 1).padStart(4)}  ${line}`).join("\n"),
      );
    }
    if (command.name === "setactivenamespace") {
      const namespace = rest[0] === "-default" ? "" : rest[0] ?? "";
      await this.connection.call(getSlee, {}, { namespace, signal });
      this.connection.namespace = namespace;
    } else if (command.name !== "getactivenamespace") return void (this.ended = true);
    await tell(`The active namespace is ${this.connection.namespace || "the default one"}`);
  }

  /** Prints why a command failed. */
  report(error: unknown, place = ""): void {
    const refusal = error instanceof CeratopsError || error instanceof ApiError;
    const lines = refusal
      ? linesOf(error.message)
      : error instanceof Error
      ? stackLines(error)
      : linesOf(String(error));
    this.output.remark(`${printable(place)}${lines.join("\n  ")}\n`);
  }

  async #print(lines: readonly string[]): Promise<void> {
    if (lines.length > 0) await this.output.write(`${lines.join("\n")}\n`);
  }

  async #call(command: RemoteCommand, { input, file, json, toAsk }: Invocation, signal?: AbortSignal): Promise<void> {
    const { connection, output } = this;
    const { operation, inputs, declared } = command;
    await connection.logIn(signal);
    for (const name of toAsk) input[name] = await this.#askFor(command, name);
    const fill = (name: string, value: string): void => void (name in inputs && (input[name] ??= value));

    if (command.downloads) {
      if (file !== undefined && file !== "-") fill("fileName", basename(file));
      const { body, note } = await connection.call(operation, input, { signal }) as Download;
      if (note !== undefined) output.remark(`${printable(note)}\n`);
      return await (file === undefined || file === "-"
        ? printDownload(body, output)
        : saveDownload(body, await targetOf(file, declared.nameInFolder), output));
    }
    const paged = "after" in inputs && "limit" in inputs && !declared.onePage;
    const result = operation.upload !== null
      ? await uploadFile(file!, operation.upload, output, (fileName, body) => {
        fill("fileName", fileName);
        fill("url", file!);
        return connection.call(operation, input, { body, signal });
      })
      : paged && input.limit === undefined
      ? await this.#everyPage(command, input, signal)
      : await connection.call(operation, input, { signal });
    for (const each of (result as Partiality).unanswered ?? []) output.remark(unansweredLine(each));
    if (json || this.json) return await this.#print(jsonLines(result));
    await this.#print(linesOf(declared.show?.(result, input) ?? shownByDefault(result)));
    const next = paged ? (result as Page).next : null;
    if (next !== null) output.remark(`There are more. Go on with: -after ${printable(JSON.stringify(next))}\n`);
  }

  async #everyPage({ operation }: RemoteCommand, input: Record<string, unknown>, signal?: AbortSignal): Promise<Page> {
    const items: unknown[] = [];
    for (let after = input.after;;) {
      const page = await this.connection.call(operation, { ...input, limit: PAGE_SIZE, after }, { signal }) as Page;
      items.push(...page.items);
      if (page.next === null) return { ...page, items };
      after = page.next;
    }
  }

  async #askFor(command: RemoteCommand, name: string): Promise<string> {
    const { ask } = this.connection;
    const action = `Cannot run ${command.name}`;
    if (ask === null) {
      throw new CeratopsError(
        "invalid",
        `${action}: there is no terminal to ask for ${name} on. Usage: ${usageOf(command)}`,
      );
    }
    const secret = await ask(`${command.inputs[name].description?.split(". ")[0] ?? name}: `);
    if (secret !== await ask("Once more: ")) throw new CeratopsError("invalid", `${action}: the two entries differ`);
    return secret;
  }
}
