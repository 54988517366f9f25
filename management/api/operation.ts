// An operation is declared once. Its route, its OpenAPI entry, its client method and its console commands all come from
// that declaration.

import { z } from "zod";
import type { Call } from "./call.ts";

/** Each role can do all that those before it can. */
export const ROLES = ["view", "operate", "admin"] as const;

export type Role = typeof ROLES[number];

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

/** What a command prints: text as it is, rows as a table, a record as labelled lines, or several of those in turn. */
export type Shown =
  | string
  | readonly Readonly<Record<string, unknown>>[]
  | { readonly record: Readonly<Record<string, unknown>> }
  | { readonly parts: readonly Shown[] };

/**
 * A console command. Its arguments fill the inputs that `args` names, in order; a list or a record that comes last takes
 * all the words that are left. Any other input is a flag, such as `-nodes 101,102`.
 */
export interface Command<I = Record<string, unknown>, O = unknown> {
  /** In lower case. */
  readonly name: string;
  /** By default, the operation's. */
  readonly summary?: string;
  readonly args?: readonly (keyof I & string)[];
  /** Whether its file is the last word, which it needs. By default an upload's is the first, and a download's optional. */
  readonly fileLast?: boolean;
  /** The name that its download gets if the file that is given is a folder. */
  readonly nameInFolder?: string;
  /** Inputs that the command fixes. */
  readonly preset?: Partial<I>;
  /** Further names of flags, each with the input that it sets. */
  readonly flags?: Readonly<Record<string, keyof I & string>>;
  /** For a syntax that `args` cannot express. It gets the words that are not flags. */
  readonly syntax?: { readonly usage: string; parse(words: readonly string[]): Partial<I> };
  /** Whether it shows just the first page. By default, a list that has pages is read whole. */
  readonly onePage?: boolean;
  /** By default, a list or a page is a table, and anything else a record. For a page, it gets every item at once. */
  show?(result: O, input: I): Shown;
}

/** A body that is bytes rather than JSON. The inputs then travel in the path and the query. */
export interface Upload {
  readonly summary: string;
  readonly mediaTypes: readonly string[];
  readonly maxBytes: number;
}

/** The result of an operation that answers with a file. */
export interface Download {
  readonly mediaType: string;
  readonly body: ReadableStream<Uint8Array>;
  /** What its reader should know, such as what it leaves out. */
  readonly note?: string;
}

/** The header that has the note of a `Download`, percent-encoded. */
export const NOTE_HEADER = "Ceratops-Note";

/** The schema of a `Download`. */
export const download: z.ZodType<Download> = z.custom<Download>();

interface Declaration<I extends z.ZodRawShape, O extends z.ZodType, U extends Upload | undefined> {
  /** Under `/api`. Each `{name}` is an input; the others are the query of a GET or DELETE, and otherwise a JSON body. */
  readonly route: `${Method} /${string}`;
  /** The least role that may call it. */
  readonly role: Role;
  readonly summary: string;
  /** By default it works in the namespace that the request names. */
  readonly nodeWide?: boolean;
  /** Each with a `describe`, which is its help. One with `meta({ secret: true })` is kept out of logs. */
  readonly input: I;
  readonly upload?: U;
  /** If it is an array, `run` and `show` deal in the array, and the API gives it as `{ items }`. */
  readonly output: O;
  readonly commands: readonly Command<NoInfer<z.input<z.ZodObject<I>>>, NoInfer<z.output<O>>>[];
  run(input: z.output<z.ZodObject<I>>, call: Call): NoInfer<z.output<O> | Promise<z.output<O>>>;
}

/** An operation that takes `I`, and a file if `U`, and gives `O`. */
export interface Operation<I = Record<string, unknown>, O = unknown, U extends boolean = boolean> {
  readonly method: Method;
  readonly path: string;
  readonly role: Role;
  readonly summary: string;
  readonly nodeWide: boolean;
  readonly input: z.ZodObject;
  readonly upload: Upload | null;
  readonly output: z.ZodType;
  readonly commands: readonly Command[];
  run(input: Record<string, unknown>, call: Call): unknown;
  /** For the compiler alone. */
  readonly "~types"?: { input: I; output: O; upload: U };
}

/** What any JSON result has besides its own fields, if it is partial. */
export const partial = z.object({
  unanswered: z.array(z.object({ node: z.int(), reason: z.string() })).optional()
    .describe("The nodes that did not answer, and that the result leaves out. Absent if all did"),
});

export type Partiality = z.infer<typeof partial>;

/** The schema of all that a JSON response may hold. */
export function responseOf({ output }: Operation): z.ZodType {
  return output instanceof z.ZodObject ? output.extend(partial.shape) : output;
}

/** No result is a bare array, which could never gain a field such as `next`. */
type Result<O extends z.ZodType> = (O extends z.ZodArray ? { items: z.output<O> } : z.output<O>) & Partiality;

function withItems(operation: Operation): Operation {
  return {
    ...operation,
    output: z.object({ items: operation.output }),
    commands: operation.commands.map(({ show, ...command }) => ({
      ...command,
      show: show && ((result, input) => show((result as { items: unknown }).items, input)),
    })),
    run: async (input, call) => ({ items: await operation.run(input, call) }),
  };
}

export function defineOperation<I extends z.ZodRawShape, O extends z.ZodType, U extends Upload | undefined = undefined>(
  declaration: Declaration<I, O, U>,
): Operation<z.input<z.ZodObject<I>>, Result<O>, U extends Upload ? true : false> {
  const { route, role, summary, nodeWide = false, input, upload = null, output, commands, run } = declaration;
  const [method, path] = route.split(" ") as [Method, string];
  const operation: Operation = {
    method,
    path,
    role,
    summary,
    nodeWide,
    input: z.strictObject(input),
    upload,
    output,
    commands: commands as readonly Command[],
    run: run as Operation["run"],
  };
  return (output instanceof z.ZodArray ? withItems(operation) : operation) as Omit<Operation, "~types">;
}

/** The names of the inputs that are parts of an operation's path. */
export function pathInputs({ path }: Operation): string[] {
  return [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => name);
}

/** Whether the inputs that are not in the path go in a JSON body, rather than in the query. */
export function takesJson({ method, upload }: Operation): boolean {
  return method !== "GET" && method !== "DELETE" && upload === null;
}
