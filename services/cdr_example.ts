import { CeratopsError, defineSbb, defineService, initial, link, type ServiceDefinition } from "ceratops";
import { Cdr, type CdrProvider, cdrSchema, CdrWriteError } from "ceratops/cdr";
import { Telnet } from "ceratops/telnet";
import { id } from "./id.ts";

/** Records of one command. */
const MOST = 10_000;

const HELP = `send <number> [stream]      Write that many CDRs, to the default stream if none is named
send-ext <number> [stream]  The same, with an extension field in each
close                       Close the connection
help                        Show this`;

const ExampleRecord = cdrSchema({
  "ceratops/example/record.proto": `
    syntax = "proto2";
    package ceratops.example;

    message ExampleRecord {
      optional int64 time = 1;
      optional string connection = 2;
      optional uint32 sequence = 3;
      extensions 100 to 199;
    }`,
  "ceratops/example/note.proto": `
    syntax = "proto2";
    package ceratops.example;
    import "ceratops/example/record.proto";

    extend ExampleRecord {
      optional string note = 100;
    }`,
}).message<{ time: number; connection: string; sequence: number }>("ceratops.example.ExampleRecord");

interface Batch {
  readonly count: number;
  readonly stream: string | undefined;
  readonly extended: boolean;
  readonly time: number;
  readonly connection: string;
  /** The sequence number of the first record. */
  readonly first: number;
}

/** Writes the records together, so that they share a sync, and says how that went. */
async function send(cdr: CdrProvider, { count, stream, extended, time, connection, first }: Batch): Promise<string> {
  const results = await Promise.allSettled(Array.from({ length: count }, async (_, index) => {
    const extensions = extended ? { "ceratops.example.note": `${index + 1} of ${count}` } : undefined;
    await cdr.writeNow(ExampleRecord.create({ time, connection, sequence: first + index }, extensions), { stream });
  }));
  const errors: unknown[] = results.flatMap((result) => result.status === "rejected" ? [result.reason] : []);
  if (errors.length === 0) return `Wrote ${count} CDR${count === 1 ? "" : "s"}.`;
  const [error] = errors;
  if (!(error instanceof CdrWriteError || error instanceof CeratopsError)) throw error;
  return `Wrote ${count - errors.length} of ${count}. ${error.message}`;
}

const CdrExampleSbb = defineSbb({
  id: id("CdrExample"),
  uses: { cdr: link(Cdr, "cdr") },
  state: () => ({ sent: 0 }),
  on: [
    initial(Telnet.Connected, { by: "activity" }, (_, connection) => {
      connection.writeLine("This is the CDR example. Type help for its commands.");
    }),
    initial(Telnet.Line, { by: "activity" }, async (sbb, { text, connection }) => {
      const [word, number = "", stream, ...rest] = text.trim().split(/\s+/);
      const command = word.toLowerCase();
      if (command === "") return;
      if (command === "help") return connection.writeLine(HELP);
      if (command === "close") return connection.close();
      if (command !== "send" && command !== "send-ext") {
        return connection.writeLine(`There is no command ${JSON.stringify(word)}. Type help for the commands.`);
      }
      const count = /^\d+$/.test(number) ? Number(number) : 0;
      if (count < 1 || count > MOST || rest.length > 0) {
        return connection.writeLine(`Usage: ${command} <number> [stream], with a number from 1 to ${MOST}.`);
      }
      const first = sbb.state.sent + 1;
      sbb.state.sent += count;
      const extended = command === "send-ext";
      const batch = { count, stream, extended, first, time: sbb.now(), connection: connection.id };
      connection.writeLine(await send(sbb.uses.cdr, batch));
    }),
  ],
});

/** Writes binary CDRs when a Telnet client asks it to. Its deadline leaves a slow disk time to say what is wrong. */
export const CdrExample: ServiceDefinition = defineService({ root: CdrExampleSbb, handlerDeadline: 60_000 });
